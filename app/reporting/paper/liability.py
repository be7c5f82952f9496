"""The sections on what is owed: when it is paid, where its risk comes from, and what moves it."""

import itertools
import math
from collections.abc import Iterator

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.measure import RealWorld
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.plots.findings.values import is_liability
from longevity.plots.values import lacks_sampling_risk
from longevity.reporting.charts import Drawing
from longevity.reporting.paper.case import Case, shown_name
from longevity.reporting.paper.decision import Spread, spread_of
from longevity.reporting.paper.parts import Block, Note, Part, Writers, from_frame, titled, written
from longevity.reporting.paper.stated_level import variances_left
from longevity.reporting.paper.warning_kinds import OFF_THE_BASIS
from longevity.reporting.tables import Table, share
from longevity.reporting.words import amount, capitalised, one_in, plain, signed

# Each source of risk, and what is unknown in it.
SOURCES = {
    "structural": ("Trend", "How national mortality will move"),
    "level": ("Level", "How the scheme's mortality stands against its basis today"),
    "population_basis": ("Population basis", "How the scheme will drift from the nation"),
    "parameter": ("Parameter", "Whether the model has the pace of improvement right"),
    "index_noise": ("Index noise", "Chance in the national deaths that contracts settle on"),
    "model": ("Model", "Which of the blended models is right"),
    "sampling": ("Sampling", "Which members die when"),
}
_PERIODS = (0, 5, 10, 20, 30, 40, math.inf)


def cash_flows(case: Case) -> Iterator[Part]:
    if case.valuation:
        yield Part("", [case.valuation], list(_cash_flows(case.valuation)))


def _cash_flows(valuation: Valuation) -> Iterator[Block]:
    is_owed = valuation.risk.mean.value < 0
    times, flows = valuation.payment_times, valuation.expected_cash_flows * (-1 if is_owed else 1)
    values = flows * valuation.discount_factors
    text = (
        f"The expected {'payments' if is_owed else 'receipts'} add up to {amount(flows.sum())}, of which "
        f"{amount(flows[times <= 1].sum())} falls in the first year. Discounted, they are worth {amount(values.sum())}."
    )
    if not math.isnan(valuation.duration):
        text += f" Their duration, the mean time to payment by value, is {valuation.duration:.1f} years."
    yield text
    yield Drawing(valuation, "cash_flows", {"as_liability": True})
    rows = []
    for start, end in itertools.pairwise(_PERIODS):
        inside = ((times > start) | (start == 0)) & (times <= end)
        if inside.any():
            rows.append(
                {
                    "Years ahead": f"Over {start}" if math.isinf(end) else f"{start + 1} to {end}",
                    "Expected": amount(flows[inside].sum()),
                    "Present value": amount(values[inside].sum()),
                    "Share of the value": share(values[inside].sum() / values.sum()) if values.sum() else "",
                }
            )
    yield written("", rows)


def share_paid_after(valuation: Valuation, years: float) -> float:
    """By present value."""
    values = valuation.expected_cash_flows * valuation.discount_factors
    return float(values[valuation.payment_times > years].sum() / values.sum()) if values.sum() else math.nan


def risk(case: Case) -> Iterator[Part]:
    for appraisal in (appraisals := case.all(Appraisal)):
        title = titled("Where the risk comes from", case.name_of(appraisal), appraisals)
        yield Part(title, [appraisal], list(_by_source(appraisal)))
    if case.valuation and (spread := spread_of(case, case.valuation)):
        blocks: list[Block] = [_tail(case.valuation)]
        if case.hedges:
            blocks.append(Note(_against_the_first_page(case.valuation, spread)))
        if not case.appraisal:
            level = spread.level if spread.level in case.valuation.risk.levels else None
            blocks.append(Drawing(case.valuation, "distribution", {"level": level, "as_liability": True}))
        yield Part("How far the value could move", [case.valuation], blocks)


def _by_source(appraisal: Appraisal) -> Iterator[Block]:
    variances = variances_left(appraisal)
    alone = variances[DOING_NOTHING]
    if not (total := sum(alone.values())):
        return
    largest = max(alone, key=alone.__getitem__)
    yield (
        f"With no hedge, {share(alone[largest] / total)} of the variance is {SOURCES[largest][0].lower()} risk. A "
        "hedge on a national index can remove only the nation's own risks: its trend, and the doubt about the model. "
        "A swap on members' lives removes every source, for the members that it covers."
    )
    rows = [
        {
            "Source": name,
            "What is unknown": meaning,
            "Standard deviation": amount(math.sqrt(alone[source])),
            "Share of the variance": share(alone[source] / total),
        }
        for source, (name, meaning) in SOURCES.items()
        if alone.get(source)
    ]
    yield written("With no hedge", rows, keys=2)
    sources = [source for source in SOURCES if any(left.get(source) for left in variances.values())]
    rows = [
        {"Option": capitalised(shown_name(name))}
        | {SOURCES[source][0]: amount(math.sqrt(left.get(source, 0))) for source in sources}
        | {"Together": amount(math.sqrt(sum(left.values())))}
        for name, left in variances.items()
    ]
    note = "Their squares add up. Each is simulated, so a total can differ a little from the same figure elsewhere."
    yield written("The standard deviation that each option leaves", rows, note=note)


def _tail(valuation: Valuation) -> Table:
    risk, mean = valuation.risk, valuation.risk.mean.value
    side = -1 if mean < 0 else 1
    title = "Owed" if mean < 0 else "Value"
    rows = [{"Outcome": "Best estimate", title: amount(side * mean)}]
    for level in risk.levels:
        rows.append(
            {
                "Outcome": f"{one_in(level)} (the {100 * level:g}% value at risk)",
                title: amount(side * risk.value_at_risk(level).value),
                "Loss": amount(risk.value_at_risk(level, from_mean=True).value),
                "Its simulation error": amount(risk.value_at_risk(level, from_mean=True).standard_error),
                "Mean loss beyond that": amount(risk.cte(level, from_mean=True).value),
            }
        )
    note = f"Over the whole run-off, with no hedge. The standard deviation is {amount(risk.standard_deviation.value)}."
    if not _is_centred(valuation):
        note += f" The best estimate has a simulation error of {amount(risk.mean.standard_error)}."
    elif not any(OFF_THE_BASIS in text for text in valuation.cautions):
        note += " The paths are centred on the basis, so the best estimate is the value on the basis."
    return written("", rows, note=note)


def _is_centred(valuation: Valuation) -> bool:
    """Whether these very paths were made to average to the basis, so that their mean is no sample's."""
    scenarios, books = valuation.scenarios, books_in([valuation.instrument])
    scheme = next((model.scheme for model, _ in models_of(scenarios)), None)
    return (
        scheme is not None
        and (scheme.seed, scenarios.measure) == (scenarios.seed, RealWorld())
        and set(populations_of([valuation.instrument])) <= scheme.follows.keys()
        and not any(book.individual_deaths for book in books)
    )


def _against_the_first_page(valuation: Valuation, spread: Spread) -> str:
    loss = f"a {one_in(spread.level)} loss of {amount(spread.loss)} and " if spread.level else ""
    text = (
        f"The first page and the options are measured on a second set of paths, which gives {loss}a standard deviation "
        f"of {amount(spread.standard_deviation)}. Two sets differ by simulation error, which is "
        f"{amount(valuation.risk.standard_deviation.standard_error)} in this table's standard deviation."
    )
    if spread.has_sampling and lacks_sampling_risk(valuation):
        text += " The second set also has the chance in members' own deaths, which this table lacks."
    return text


def sensitivities(case: Case) -> Iterator[Part]:
    for summary in case.all(ValuationSummary):
        is_owed = is_liability(summary.valuation)
        writers: Writers = {
            "description": ("If instead", str),
            "change": ("Change in what is owed", lambda change: signed(-change))
            if is_owed
            else ("Gain to the holder", signed),
            "share": ("Share", "{:+.2%}".format),
        }
        note = "Each change is made alone, with no hedge. A basis point is 0.01%."
        title = case.title_of("Of the value", summary)
        yield Part(title, [summary], [from_frame("", summary.sensitivities.rows, writers, note=note)])
    for appraisal in (appraisals := [one for one in case.all(Appraisal) if len(one.scenarios) > 1]):
        rows = [
            {"Option": capitalised(shown_name(str(option)))}
            | {f"On {plain(str(name))}": signed(value) for name, value in values.items()}
            for option, values in appraisal.net_values().drop(DOING_NOTHING).iterrows()
        ]
        table = written("Worth less cost, on each model", rows, note="The costs are the same on each.")
        yield Part(titled("Of the choice", case.name_of(appraisal), appraisals), [appraisal], [table])
