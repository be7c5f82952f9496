"""The section on the options: side by side, and then each hedge by itself."""

import math
from collections.abc import Iterator

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.assumed_away import assuming
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.risk_margin import REGIMES
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.q_forward import QForward
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.projection.blend import models_of
from longevity.reporting.charts import Drawing
from longevity.reporting.paper.case import Case, same_position, shown_name
from longevity.reporting.paper.decision import MOST_OPTIONS, appraised_options, spread_around
from longevity.reporting.paper.options import (
    answer,
    break_even,
    contents,
    cost_of,
    has_own_price,
    is_priced,
    premium_today,
    quoted,
    removes,
    rows_of,
    workings,
)
from longevity.reporting.paper.parts import Block, Bullets, Part, titled, written
from longevity.reporting.paper.verdict import verdict_on
from longevity.reporting.tables import Table, share
from longevity.reporting.words import amount, capitalised, counted, one_in, plain

REGIME_NAMES = {"solvency_ii": "Solvency II", "solvency_ii_2027": "Solvency II from 2027", "solvency_uk": "Solvency UK"}


def comparisons(case: Case) -> Iterator[Part]:
    for appraisal in (appraisals := case.all(Appraisal)):
        title = titled("Side by side", case.name_of(appraisal), appraisals)
        yield Part(title, [appraisal], list(_side_by_side(appraisal, case)))


def _side_by_side(appraisal: Appraisal, case: Case) -> Iterator[Block]:
    if appraisal != case.appraisal:
        verdict = verdict_on(appraisal, case)
        yield " ".join([verdict.choice, verdict.reason, verdict.firmness, *verdict.points])
    if appraisal != case.appraisal or len(appraisal.ranking) > MOST_OPTIONS:
        yield appraised_options(appraisal)
    yield Drawing(appraisal, "worth")
    yield _prices(appraisal)
    yield _capital(appraisal)


def _prices(appraisal: Appraisal) -> Table:
    is_scheme, rows = appraisal.settings.holder == "scheme", []
    for name, row in rows_of(appraisal).items():
        if name == DOING_NOTHING:
            continue
        ratio = row["cost_per_var_removed" if is_scheme else "return_on_capital"]
        has_ratio = is_priced(appraisal, name) and not math.isnan(ratio)
        rows.append(
            {
                "Option": capitalised(shown_name(name)),
                "Price": capitalised(quoted(appraisal, name) or "not priced"),
                "Breaks even at": capitalised(break_even(appraisal, name)),
                "Cost, as a share of the loss removed" if is_scheme else "Cost of the capital released": (
                    format(ratio, ".0%" if is_scheme else ".2%") if has_ratio else ""
                ),
            }
        )
    note = "At its break-even price, an option is as good as doing nothing."
    if any("Sharpe" in row["Price"] for row in rows):
        note += " A Sharpe ratio is the seller's expected gain, in standard deviations of what it pays."
    return written("The break-even prices", rows, keys=3, note=note)


def _capital(appraisal: Appraisal) -> Table:
    settings, rows = appraisal.settings, []
    for name, row in rows_of(appraisal).items():
        rows.append(
            {
                "Option": capitalised(shown_name(name)),
                "Capital": amount(row["capital"]),
                "Risk margin": amount(row["risk_margin"]),
                "Risk margin released": "" if name == DOING_NOTHING else amount(row["risk_margin_released"]),
                "Funding level": share(row["funding_level"]),
                f"After the {one_in(settings.level)} loss": share(row["funding_level_at_risk"]),
            }
        )
    regime = next(
        (REGIME_NAMES[name] for name, cost in REGIMES.items() if cost == settings.regime), "the study's regime"
    )
    note = (
        f"The risk margin is the cost of holding the capital to the end, at {settings.regime.rate:.2%} under {regime}. "
    )
    if settings.capital == "standard_formula":
        note += "Capital is the standard formula's stress, which shows no basis risk and so flatters an index hedge."
    else:
        note += "Capital is the one-year value at risk."
    if settings.holder == "scheme":
        note += " A scheme holds no such capital: this is how an insurer would see the risk."
    return written("Capital and the risk margin", rows, note=note)


def hedge_part(hedge: Hedge, case: Case) -> Part:
    blocks: list[Block] = [_in_brief(hedge, case), *_price(hedge, case), positions(hedge, case)]
    if len(hedge.effectiveness.scenarios) > 1:
        blocks.append(Drawing(hedge, "effectiveness"))
    # An appraisal's own chart sets its hedges side by side.
    if not case.appraisal_of(hedge):
        level = spread_around(hedge, "hedged").level
        level = level if level in hedge.hedged.risk.levels else None
        blocks.append(Drawing(hedge, "distribution", {"level": level, "as_liability": True}))
    return Part(capitalised(case.hedge_name(hedge)) if case.hedges[1:] else "The hedge", [hedge], blocks)


def _in_brief(hedge: Hedge, case: Case) -> str:
    sentences = [f"It holds {contents(hedge)}.", *workings(hedge)]
    if not (case.valuation and same_position(hedge.unhedged, case.valuation)):
        mean = hedge.unhedged.risk.mean.value
        what = "a liability" if mean < 0 else "an asset"
        sentences.append(f"It hedges {what} of {amount(abs(mean))}, which is not the first page's position.")
    effect = removes(hedge.variance_reduction.value, "variance")
    sentences.append(f"On paths that it was not chosen on, it {effect}{assuming(hedge.assumed_away)}.")
    judged = hedge.effectiveness
    others = (
        judged.table().iloc[0].drop(judged.own).dropna() if not math.isnan(hedge.variance_reduction.value) else None
    )
    if others is not None and len(others):
        among = f", the least favourable of {len(others)} other models," if len(others) > 1 else ""
        sentences.append(f"On {shown_name(str(others.idxmin()))}{among} it {removes(others.min(), 'variance')}.")
    has_trend = any(model.dependence.trend for one in judged.scenarios.values() for model, _ in models_of(one))
    if not has_trend and any(isinstance(contract, QForward) for contract in hedge.instruments_held):
        sentences.append(
            "No model that judged it tells a trend from the noise around it. On history, such models have promised "
            "more of q-forwards than they delivered. Judge it on the recommended projection too."
        )
    if not hedge.settings.sampling:
        sentences.append("The chance in members' own deaths was not added to these figures.")
    return " ".join(sentences)


def _price(hedge: Hedge, case: Case) -> Iterator[Block]:
    if (found := case.appraisal_of(hedge)) is None:
        alone = spread_around(hedge, "unhedged")
        left, points = spread_around(hedge, "hedged", alone.level), []
        if alone.level:
            points.append(
                (f"The {one_in(alone.level)} loss", f"goes from {amount(alone.loss)} to {amount(left.loss)}.")
            )
        cost = f"is {amount(hedge.cost.value)}" if has_own_price(hedge) else "is not known, since it was given no price"
        more = ". No price of risk was set, so a seller may charge more" * (
            hedge.pricing is None and has_own_price(hedge)
        )
        yield Bullets([*points, ("Its expected cost", f"{cost}{more}.")])
        return
    appraisal, name = found
    rows = rows_of(appraisal)
    row, alone_row = rows[name], rows[DOING_NOTHING]

    def change(column: str) -> str:
        return f"goes from {amount(alone_row[column])} to {amount(row[column])}."

    price = "is not known, since it was given no quote."
    if is_priced(appraisal, name):
        price = f"is {cost_of(appraisal, name)}"
        price += f", at {quoted(appraisal, name)}." if name in appraisal.settings.prices else "."
        if premium := premium_today(appraisal, name):
            price += f" With what it is expected to pay, that is a premium of {amount(premium)} today."
    error = row["net_value_standard_error"]
    doubt = "" if math.isnan(error) else f", give or take {amount(error)} of simulation error"
    yield Bullets(
        [
            (f"The {one_in(appraisal.settings.level)} loss", change("value_at_risk")),
            ("The risk margin", change("risk_margin")),
            ("Its expected cost", price),
            ("It is worth", f"{amount(row['break_even_cost'])}{doubt}."),
            ("It breaks even", f"with doing nothing at {break_even(appraisal, name)}."),
            ("Worth its price?", f"{capitalised(answer(appraisal, name))}."),
        ]
    )


def positions(hedge: Hedge, case: Case) -> Table:
    # A quote is for the whole hedge, and takes the place of its contracts' own costs.
    found = case.appraisal_of(hedge)
    is_quoted = found is not None and found[1] in found[0].settings.prices
    has_costs = hedge.unit_costs.any() and not is_quoted
    rows = []
    for held, unit_cost in zip(hedge.portfolio.holdings()[1:], hedge.unit_costs, strict=True):
        contract = held.instrument
        size = amount(held.quantity * contract.notional) if isinstance(contract, Forward) else share(held.quantity)
        rows.append(
            {
                "Contract": capitalised(_terms(contract)).replace("Q-forward", "q-forward"),
                "Holding": size if held.quantity else "none",
                "Expected cost": amount(held.quantity * unit_cost) if has_costs else "",
            }
        )
    note = "A negative holding takes the other side of the contract." * bool((hedge.notionals < 0).any())
    if is_quoted and any(isinstance(contract, Forward) for contract in hedge.instruments_held):
        note += " The fixed rates do not have the quote in them."
    return written("", rows, note=note)


def _terms(contract: Instrument) -> str:
    """Without the dates and the long figures that the appendix has."""
    text = plain(contract.label)
    if isinstance(contract, Forward) and contract.fixed_rate is not None:
        return f"{text}, at a fixed rate of {contract.fixed_rate:.3%}"
    if isinstance(contract, TailHedge):
        limits = {"from": contract.attachment, "to": contract.exhaustion}
        layer = " ".join(f"{word} {amount(limit)}" for word, limit in limits.items() if limit is not None)
        return f"{text}, which pays as that index runs {layer}" if layer else text
    if isinstance(contract, LongevitySwap):
        term = f", for {counted(contract.term, 'year')}" if contract.term else ""
        return text + term + (f", at a premium of {contract.premium:.2%}" if contract.premium else "")
    return plain(contract.terms)
