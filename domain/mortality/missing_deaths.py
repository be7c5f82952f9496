"""Signs that a scheme's records lack deaths, or the pensions of the dead."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.dates import end_of_month
from longevity.domain.mortality.spells import INSTANT, Spells
from longevity.domain.mortality.surface import PANDEMIC_YEARS

# Mortality rises by about this much with each year of age, which is all that the check needs to know of it.
_AGEING = 0.1
_MONTHS_COMPARED_WITH, _FEWEST_COMPARED_WITH = 60, 6
# A mild summer has 85% of the usual deaths.
_SUSPICIOUS_SHARE = 0.7
# Twice the log-likelihood ratio. Chance alone reaches it in about one file in a thousand.
_BEYOND_CHANCE = 14
_OLDEST_LIKELY = 110


class _Shortfall(NamedTuple):
    months: int
    deaths: float
    expected: float


def missing_deaths(spells: Spells, start: float, end: float, owner: str) -> Iterator[str]:
    """Deaths are reported late, and those of long ago are often purged. Either makes mortality look light."""
    first, last = math.floor(12 * start + INSTANT), math.ceil(12 * end - INSTANT)
    edges = np.arange(first, last + 1) / 12
    month_of_death = np.floor(12 * (spells.exit[spells.died] + INSTANT)).astype(np.int64) - first
    deaths = np.bincount(month_of_death.clip(0, last - first - 1), minlength=last - first).astype(float)
    at_risk = _exposure_weighted_by_age(spells, edges)
    is_usual = ~np.isin(np.floor(edges[:-1] + INSTANT), PANDEMIC_YEARS)

    if late := _shortfall(deaths[::-1], at_risk[::-1], is_usual[::-1]):
        until = end_of_month(last - late.months)
        yield (
            f"{owner} has {late.deaths:,.0f} deaths in its final {late.months} month(s), where the months before "
            f"suggest {late.expected:,.0f}. If they are still to be reported, mortality is understated. "
            f'Give end="{until}".'
        )
    if early := _shortfall(deaths, at_risk, is_usual):
        since = end_of_month(first + early.months) + datetime.timedelta(days=1)
        yield (
            f"{owner} has {early.deaths:,.0f} deaths in its first {early.months} month(s), where the months after "
            f"suggest {early.expected:,.0f}. If those who died then are not in the file, mortality is understated. "
            f'Give the day from which it has every death, such as start="{since}".'
        )


def _exposure_weighted_by_age(spells: Spells, edges: FloatArray) -> FloatArray:
    """Between each two edges: the integral of `exp(0.1 age)` over the spells, up to a constant."""
    weights = np.exp(-_AGEING * (spells.birth - spells.birth.min()))

    def up_to_each_edge(times: FloatArray) -> FloatArray:
        """The sum of `weight x (exp(0.1 edge) - exp(0.1 time))` over the times before it."""
        next_edge = np.searchsorted(edges, times).clip(max=edges.size - 1)
        begun = np.bincount(next_edge, weights, edges.size).cumsum()
        offsets = np.bincount(next_edge, weights * np.exp(_AGEING * (times - edges[0])), edges.size).cumsum()
        return np.asarray(begun * np.exp(_AGEING * (edges - edges[0])) - offsets)

    return np.diff(up_to_each_edge(spells.entry) - up_to_each_edge(spells.exit)).clip(min=0)


def _shortfall(deaths: FloatArray, at_risk: FloatArray, is_usual: BoolArray) -> _Shortfall | None:
    """The run of first months whose deaths fall furthest short of those that follow, if any is suspicious."""
    found, strongest = None, float(_BEYOND_CHANCE)
    for months in range(1, deaths.size - _FEWEST_COMPARED_WITH + 1):
        others = months + np.flatnonzero(is_usual[months:])[:_MONTHS_COMPARED_WITH]
        if others.size < _FEWEST_COMPARED_WITH:
            others = np.arange(months, deaths.size)[:_MONTHS_COMPARED_WITH]
        counts = np.array([deaths[:months].sum(), deaths[others].sum()])
        risks = np.array([at_risk[:months].sum(), at_risk[others].sum()])
        if not (risks > 0).all():
            continue
        expected = counts[1] * risks[0] / risks[1]
        if counts[0] < _SUSPICIOUS_SHARE * expected:
            if_alike = counts.sum() * risks / risks.sum()
            evidence = 2 * counts @ np.log(np.where(counts > 0, counts / if_alike, 1))
            if evidence > strongest:
                found, strongest = _Shortfall(months, counts[0], expected), evidence
    return found


def deaths_without_pensions(spells: Spells, owner: str) -> Iterator[str]:
    if spells.annual_amount is None or not spells.died.any() or spells.died.all():
        return
    has_none = spells.annual_amount == 0
    if has_none[spells.died].mean() > 2 * has_none[~spells.died].mean() + 0.02:
        yield (
            f"{owner} has a pension of zero for {has_none[spells.died].mean():.0%} of the dead, so mortality by "
            "amounts is understated. Give each their last pension, or weigh by lives."
        )


def is_too_old(spells: Spells) -> BoolArray:
    """Still alive at an age that makes an unrecorded death likelier."""
    return np.asarray(~spells.died & (spells.exit - spells.birth > _OLDEST_LIKELY))
