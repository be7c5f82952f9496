"""Look over the first block of paths for rates that no actuary would accept unawares."""

from collections.abc import Iterator

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import HIGHEST_BASE_RATE, Kannisto
from longevity.domain.projection.scenario_block import PathBlock
from longevity.domain.projection.simulation import Simulation

_TOLERATED_SHARE = 0.01
# Over h years, log m may move by 1 + 0.08 h. National populations have kept well within that.
_NOISE, _YEARLY_CHANGE = 1.0, 0.08
# Observed death rates at 110 are about 0.7. A tail of paths may fall far below that, but not the bulk of them.
_EXTREME_AGE, _LOWEST_EXTREME_RATE, _TOLERATED_FLAT_SHARE = 110, 0.1, 0.1
# A few children can stretch a recommended projection past a century. By then the oldest ages hardly touch a value.
_YEARS_THAT_COUNT = 60


def implausible_rates(scenarios: Simulation) -> tuple[str, ...]:
    block = scenarios.block(*scenarios.spans()[0])
    return tuple(text for name in scenarios.laws for text in _problems(scenarios, block, name))


def _problems(scenarios: Simulation, block: PathBlock, name: str) -> Iterator[str]:
    surface, closure = scenarios.model.fit_of(name).surface, scenarios.closure
    youngest, top = int(surface.ages[0]), surface.last_age or 0
    first, last = (block.rates(name, youngest, top, year) for year in scenarios.year_span)
    most = np.exp(_NOISE + _YEARLY_CHANGE * scenarios.projected_years)
    runaway = (last > first * most) | (last < first / most)
    if (share := runaway.any(axis=0).mean()) > _TOLERATED_SHARE:
        yield (
            f"By {scenarios.year_span[1]}, the rates of {name!r} have changed more than {most:,.0f}-fold at some age, "
            f"most often {youngest + runaway.sum(axis=1).argmax()}, on {share:.0%} of the paths looked at. "
            "Choose a steadier model or structure."
        )
    if top < MAX_AGE:
        base = np.arange(top - closure.fit_ages + 1, top + 1.0)
        first_year, last_year = scenarios.year_span
        if scenarios.data:
            last_year = min(last_year, scenarios.valuation_year + _YEARS_THAT_COUNT)
        ends = {year: block.rates(name, youngest, top, year)[-base.size :] for year in (first_year, last_year)}
        found = [
            text
            for year, rates in ends.items()
            for text in _closure_problems(closure, base, rates, f"{name!r} in {year}")
        ]
        yield from found[:1]


def _closure_problems(closure: Kannisto, ages: FloatArray, rates: FloatArray, owner: str) -> Iterator[str]:
    where = f"over the ages {ages[0]:g}-{ages[-1]:g}"
    if (share := (rates > HIGHEST_BASE_RATE).any(axis=0).mean()) > _TOLERATED_SHARE:
        yield (
            f"Mortality of {owner} passes {HIGHEST_BASE_RATE} {where} on {share:.0%} of the paths looked at, and the "
            "closure cannot follow it there. Fit lower ages, or a steadier model."
        )
    rates = np.clip(rates, 1e-300, HIGHEST_BASE_RATE)
    if (share := (closure.line(ages, rates, owner)[1] <= 0).mean()) > _TOLERATED_SHARE:
        yield (
            f"Mortality of {owner} falls with age {where} on {share:.0%} of the paths looked at, and the closure "
            f"carries that on to {MAX_AGE}. Fit other ages, or a smoother model."
        )
    extreme = closure.extend(ages, rates, np.array([float(_EXTREME_AGE)]), owner)
    if (share := (extreme < _LOWEST_EXTREME_RATE).mean()) > _TOLERATED_FLAT_SHARE:
        yield (
            f"Mortality of {owner} rises so little {where} that the closure puts it below {_LOWEST_EXTREME_RATE} at "
            f"{_EXTREME_AGE} on {share:.0%} of the paths looked at, which overstates long lives. Fit higher ages, or a "
            "steadier model."
        )
