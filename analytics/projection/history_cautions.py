"""Say in words where a projection is out of line with its history, and what to do."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from longevity.analytics.projection.history import YEARS_AHEAD, Row
from longevity.domain.projection.simulation import Simulation

# Each group has one cause as a rule, so only the first of them that fails is reported.
_ALIKE = {"jump": "start", "life_expectancy": "rise", "next_20_years": "rise"}


class _Remedies(NamedTuple):
    """For each kind of fault: in the start, in the first step, in the trend as a whole or at some age, in the risk."""

    start: str
    first_step: str
    trend: str
    improvement: str
    risk: str


def _remedies(scenarios: Simulation) -> _Remedies:
    fading = "If that is a shock's excess fading faster than you expect, give a longer half_life."
    if scenarios.data:
        trend = "Give the projection a long_term_rate or another window, or blend it with another model."
        start = "If the last year was a shock, add it to shock_years. If not, check that year's data."
        risk = "Project these populations apart, or with coherent=False."
        if len(scenarios.populations) == 1:
            risk = "Give the projection another window, or blend it with another model."
        return _Remedies(fading if scenarios.dependence.has_excess else start, start, trend, trend, risk)
    steadier = "Try Plat or LeeCarter with a RandomWalk, or fit other years."
    start = 'Set jump_off="observed", or fit a model that is closer to the data.'
    if scenarios.dependence.trend:
        start = "Fit a model that is closer to the data, such as SmoothAPC."
        start += f" {fading}" if scenarios.dependence.has_excess else ""
    elif scenarios.jump_off == "observed":
        start = steadier
    return _Remedies(
        start=start,
        first_step=f"If the last year was a shock, leave it out with exclude_years. {steadier}",
        trend=steadier,
        improvement="Plat and LeeCarter, with a RandomWalk, keep each age's own trend.",
        risk="Try a RandomWalk, on a model that gives each population an index of its own.",
    )


def history_cautions(rows: list[Row], scenarios: Simulation) -> tuple[str, ...]:
    """For each population and kind of fault, the worst case."""

    def fault(row: Row) -> tuple[str, str]:
        return row.population, _ALIKE.get(row.measure, row.measure)

    failed = sorted((row for row in rows if not row.passed), key=fault)
    worst = [max(alike, key=_excess) for _, alike in itertools.groupby(failed, fault)]
    return tuple(" ".join(_sentences(row, _remedies(scenarios))) for row in worst)


def _excess(row: Row) -> float:
    if row.measure in ("life_expectancy", "next_20_years"):
        return -math.inf
    if row.measure in ("start", "jump") and row.projected > 0:
        return abs(math.log(row.projected / row.observed))
    return abs(row.projected - row.observed)


def _sentences(row: Row, remedies: _Remedies) -> Iterator[str]:
    who = repr(row.population)
    ages = f"age {row.first_age}" if row.first_age == row.last_age else f"ages {row.first_age}-{row.last_age}"
    if not math.isfinite(row.projected):
        yield f"The central projection of {who} has no valid rates within {YEARS_AHEAD} years. {remedies.trend}"
    elif row.measure in ("start", "jump"):
        yield (
            f"Mortality of {who} jumps at the start: at {ages}, the first projected year has "
            f"{row.projected / row.observed:.0%} of the last observed rate."
        )
        yield remedies.start
    elif row.measure == "first_step":
        yield (
            f"Mortality of {who} jumps at the start: at {ages}, the central projection moves by "
            f"{row.projected / row.observed - 1:+.0%} in its first year."
        )
        yield remedies.first_step
    elif row.measure == "rise":
        yield (
            f"Mortality of {who} is projected to rise: at {ages} it is {row.projected / row.observed - 1:.1%} higher "
            f"in {YEARS_AHEAD} years, on the central path. {remedies.trend}"
        )
    elif row.measure == "life_expectancy":
        yield (
            f"The cohort life expectancy of {who} at {ages} is {row.projected:.1f}, below the period figure of "
            f"{row.observed:.1f}, so mortality is projected to rise. {remedies.trend}"
        )
    elif row.measure == "next_20_years":
        yield (
            f"The cohort of {who} at {ages} lives {row.projected:.2f} of the next {YEARS_AHEAD} years, against "
            f"{row.observed:.2f} at the first year's rates, so mortality is projected to rise. {remedies.trend}"
        )
    elif row.measure == "improvement":
        yield (
            f"Mortality of {who} at {ages} improves by {row.projected:.1%} a year over the next {YEARS_AHEAD} years, "
            f"against {row.observed:.1%} observed. {remedies.improvement}"
        )
    elif row.measure == "volatility":
        yield (
            f"The yearly volatility of the mortality of {who} is {row.projected:.1%} in the projection, against "
            f"{row.observed:.1%} observed, so its risk is {'over' if row.projected > row.observed else 'under'}stated."
        )
        yield remedies.risk
    else:
        yield (
            f"The yearly changes in the mortality of {who} and {row.other!r} have a correlation of {row.projected:.2f} "
            f"in the projection, against {row.observed:.2f} observed, so the basis risk between them is "
            f"{'under' if row.projected > row.observed else 'over'}stated."
        )
        yield remedies.risk
