"""The decision, as the report's first page and the terminal both give it."""

import math
from typing import NamedTuple

from longevity.domain.base.records import Entity
from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.results.valuation import Valuation
from longevity.reporting.paper.assumptions import BASIS_POINTS, assumptions
from longevity.reporting.paper.case import Case, same_position, shown_name
from longevity.reporting.paper.options import (
    NOT_PRICED,
    answer,
    contents,
    cost_of,
    has_own_price,
    is_priced,
    removes,
    rows_of,
)
from longevity.reporting.paper.parts import written
from longevity.reporting.paper.verdict import ONE_MODEL, Verdict, meaning_of_worth, verdict_on
from longevity.reporting.tables import Table, share
from longevity.reporting.words import amount, capitalised, cut, day, one_in, signed

# With doing nothing. More would not fit on the page or the screen.
MOST_OPTIONS = 6
CONTENTS = "What it is"
_USUAL_LEVEL = 0.95
_LONGEST_CONTENTS = 60


class Spread(NamedTuple):
    """`loss` is the value at risk at `level`, from the mean. Without a level, too few paths reach any tail."""

    level: float | None
    loss: float
    standard_deviation: float
    has_sampling: bool


class Decision(NamedTuple):
    """`figures` are by caption, and `position` says the same in sentences. All rest on the objects in `about`."""

    about: list[Entity]
    figures: dict[str, str]
    position: str
    options: Table | None
    verdict: Verdict | None
    assumptions: Table
    is_ranked: bool


def decision_in(case: Case) -> Decision | None:
    """A run with no liability and no hedge has none."""
    if (valuation := case.valuation) is None:
        return None
    spread, options, verdict = spread_of(case, valuation), None, None
    if case.appraisal:
        options, verdict = appraised_options(case.appraisal, MOST_OPTIONS), verdict_on(case.appraisal, case)
    elif case.hedges:
        hedges = [hedge for hedge in case.hedges if same_position(hedge.unhedged, valuation)]
        options, verdict = _unappraised_options(case, hedges), _without_appraisal(case, hedges)
    return Decision(
        about=[case.appraisal] if case.appraisal else [valuation, *case.hedges],
        figures=_figures(case, valuation, spread),
        position=_position(valuation, spread),
        options=options,
        verdict=verdict,
        assumptions=_assumptions(case, valuation),
        is_ranked=case.summary is not None,
    )


def spread_of(case: Case, valuation: Valuation) -> Spread | None:
    """From the figures that the options are judged by, so that the page agrees with its own table."""
    if case.appraisal:
        row = rows_of(case.appraisal)[DOING_NOTHING]
        sampling = case.hedges[0].settings.sampling
        return Spread(case.appraisal.settings.level, row["value_at_risk"], row["standard_deviation"], sampling)
    if case.hedges:
        return spread_around(case.hedges[0], "unhedged")
    if valuation.scenarios.paths == 1:
        return None
    risk = valuation.risk
    level = _usual(risk.levels)
    loss = math.nan if level is None else risk.value_at_risk(level, from_mean=True).value
    return Spread(level, loss, risk.standard_deviation.value, has_sampling=False)


def spread_around(hedge: Hedge, side: str, level: float | None = None) -> Spread:
    """On fresh paths of the hedge's own scenarios, "unhedged" or "hedged"."""
    rows = hedge.to_frame()
    rows = rows[rows["judged_on"] == hedge.effectiveness.own]
    losses = rows[rows["measure"] == "value_at_risk"].set_index("level")[side]
    level = level or _usual(tuple(losses.index))
    variance = rows.loc[rows["measure"] == "variance", side].item()
    return Spread(level, losses.get(level, math.nan), math.sqrt(max(variance, 0)), hedge.settings.sampling)


def _usual(levels: tuple[float, ...]) -> float | None:
    return _USUAL_LEVEL if _USUAL_LEVEL in levels else max(levels, default=None)


def _figures(case: Case, valuation: Valuation, spread: Spread | None) -> dict[str, str]:
    mean = valuation.risk.mean.value
    found = {f"{'Owed' if mean < 0 else 'Held'} at {day(valuation.scenarios.date)}": amount(abs(mean))}
    if spread and spread.level:
        found[f"The {one_in(spread.level)} loss, with no hedge"] = amount(spread.loss)
    elif spread:
        found["Standard deviation, with no hedge"] = amount(spread.standard_deviation)
    if case.appraisal and case.appraisal.settings.assets:
        found["Funding level"] = share(rows_of(case.appraisal)[DOING_NOTHING]["funding_level"])
    elif not math.isnan(valuation.duration):
        found["Duration of the payments"] = f"{valuation.duration:.1f} years"
    return found


def _position(valuation: Valuation, spread: Spread | None) -> str:
    mean = valuation.risk.mean.value
    value = f"{amount(abs(mean))} at {day(valuation.scenarios.date)}"
    text = f"The best estimate of what is owed is {value}." if mean < 0 else f"The position is an asset of {value}."
    if spread is None:
        return f"{text} It rests on one projection of mortality, so the study does not say how wrong it could be."
    if spread.level:
        size = f" ({abs(spread.loss / mean):.1%})" if mean else ""
        worse = "higher" if mean < 0 else "lower"
        text += f" There is a {one_in(spread.level)} chance that mortality makes it at least"
        text += f" {amount(spread.loss)}{size} {worse}."
    else:
        text += f" Mortality gives it a standard deviation of {amount(spread.standard_deviation)}."
    return text


def appraised_options(appraisal: Appraisal, most: int | None = None) -> Table:
    """From the best, and always with doing nothing."""
    rows, is_scheme = rows_of(appraisal), appraisal.settings.holder == "scheme"
    hedges = [name for name in rows if name != DOING_NOTHING][: None if most is None else most - 1]
    cells = []
    for name in (name for name in rows if name in (*hedges, DOING_NOTHING)):
        row, is_hedge = rows[name], name != DOING_NOTHING
        cells.append(
            {
                "Option": capitalised(shown_name(name)),
                CONTENTS: cut(contents(appraisal.options[name]), _LONGEST_CONTENTS) if is_hedge else "keep the risk",
                f"{one_in(appraisal.settings.level)} loss": amount(row["value_at_risk"]),
                "Risk margin": "" if is_scheme else amount(row["risk_margin"]),
                "Worth": amount(row["break_even_cost"]) if is_hedge else "",
                "Cost": cost_of(appraisal, name) if is_hedge else "",
                "Worth less cost": signed(row["net_value"]) if is_hedge and is_priced(appraisal, name) else "",
                "Worth its price?": answer(appraisal, name),
            }
        )
    note = f"{meaning_of_worth(appraisal)} Cost: price less expected payout."
    return written("", cells, keys=2, in_one=True, note=note + _more(len(rows) - len(cells)))


def _more(options: int) -> str:
    return f" The report's section on the hedges has {options} more." if options > 0 else ""


def _unappraised_options(case: Case, hedges: list[Hedge]) -> Table:
    alone = spread_around(hedges[0], "unhedged")

    def risks(spread: Spread) -> dict[str, str]:
        loss = {f"{one_in(spread.level)} loss": amount(spread.loss)} if spread.level else {}
        return loss | {"Standard deviation": amount(spread.standard_deviation)}

    cells = [{"Option": capitalised(DOING_NOTHING), CONTENTS: "keep the risk", **risks(alone)}]
    for hedge in hedges[: MOST_OPTIONS - 1]:
        has_others = len(hedge.effectiveness.scenarios) > 1 and not math.isnan(hedge.variance_reduction.value)
        cells.append(
            {
                "Option": capitalised(case.hedge_name(hedge)),
                CONTENTS: cut(contents(hedge), _LONGEST_CONTENTS),
                **risks(spread_around(hedge, "hedged", alone.level)),
                "Variance removed": share(hedge.variance_reduction.value),
                "On the worst model": share(hedge.lowest_variance_reduction.value) if has_others else "",
                "Cost": amount(hedge.cost.value) if has_own_price(hedge) else NOT_PRICED,
            }
        )
    note = "Each hedge is judged on other paths than those that it was chosen on."
    return written("", cells, keys=2, in_one=True, note=note + _more(len(case.hedges) + 1 - len(cells)))


def _without_appraisal(case: Case, hedges: list[Hedge]) -> Verdict:
    best = min(hedges, key=lambda hedge: spread_around(hedge, "hedged").standard_deviation)
    name, effect = case.hedge_name(best), removes(best.variance_reduction.value, "variance")
    choice = f"Of these, {name} leaves the least risk: it {effect}." if hedges[1:] else f"The hedge {effect}."
    reason = "It has no price in this study."
    if has_own_price(best):
        reason = f"Its expected {'cost' if best.cost.value >= 0 else 'gain'} is {amount(abs(best.cost.value))}."
    tests = [ONE_MODEL]
    if len(best.effectiveness.scenarios) > 1 and not math.isnan(best.variance_reduction.value):
        worst = removes(best.lowest_variance_reduction.value, "variance")
        tests = [f"Models: on the least favourable, {shown_name(best.least_favourable_model)}, it {worst}."]
    return Verdict(choice, reason, "The study has no appraisal, so it does not say if that is worth its price.", tests)


def _assumptions(case: Case, valuation: Valuation) -> Table:
    is_owed, rows = valuation.risk.mean.value < 0, []
    for one in assumptions(valuation, case.summary)[:3]:
        effect = ""
        if one.step:
            effect = signed(-one.change if is_owed else one.change)
            effect += "" if math.isnan(one.share) else f" ({one.share:+.1%})"
        rows.append(
            {
                "Assumption": one.subject,
                "Taken as": cut(one.taken, 56),
                "If instead": one.step,
                "Change in what is owed" if is_owed else "Change in value": effect,
            }
        )
    if case.summary is None:
        return written(
            "", rows, keys=3, in_one=True, note="The study measured no sensitivities, so these are not ranked."
        )
    return written(
        "",
        rows,
        keys=3,
        in_one=True,
        note=f"The effect of a rate of interest or inflation is approximate: {BASIS_POINTS} times that of 0.01%.",
    )
