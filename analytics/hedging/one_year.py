"""Values a year from now: simulate that year's data, refit the model to it, and revalue."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.hedging.refitting import projected_like, refitted_like
from longevity.analytics.hedging.sources import Spliced, present_values
from longevity.analytics.innovations import Innovations, Stream, other_seed
from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import estimate
from longevity.analytics.simulation import redrawn
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.curve import YieldCurve
from longevity.domain.draws import stacked
from longevity.domain.errors import ConvergenceError, InputError, holding_warnings
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.parameters import Parameters
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.surface import MortalitySurface

# Options are revalued on this many later futures, the same for every refit. All else takes the central projection.
_INNER_PATHS = 200


class OneYear(NamedTuple):
    """`values` is contract x refit, discounted to today."""

    values: FloatArray
    clusters: IntArray | None
    cautions: tuple[str, ...]


def one_year_values(contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, refits: int) -> OneYear:
    seed, model = other_seed(scenarios.seed, "one year"), scenarios.model
    first = redrawn(scenarios, seed, refits)
    current = [surface for surface in model.surfaces if surface.year_span[1] == model.last_year]
    expected = {surface.name: _expected_data(surface, first) for surface in current}
    random = np.random.default_rng(seed)
    drawn = {s.name: _noisy(expected[s.name], random) if s.has_counts else expected[s.name] for s in current}
    with holding_warnings():
        # What these fits have to say is passed on below, once.
        typical = refitted_like(model, _extended(model, {name: data.mean(axis=0) for name, data in expected.items()}))
        years = [{name: data[at] for name, data in drawn.items()} for at in range(refits)]
        draws = on_processes(functools.partial(_refit_with, model, typical), years, "Refitting after a year")
        every = typical.replace(parameters=stacked([typical.parameters, *draws]))
        later = projected_like(scenarios, every, paths=refits, horizon=max(1, scenarios.horizon - 1))
    if scenarios.jump_off == "observed":
        later = _from_each_refits_data(later, drawn)

    @functools.cache
    def revalued(contract: Instrument) -> FloatArray:
        futures: Sequence[int | None] = range(_INNER_PATHS) if contract.has_option else [None]
        total = np.zeros(refits)
        for future in futures:
            paths = redrawn(later, seed, innovations=functools.partial(_Shared, future=future))
            total += present_values(contract, map(Spliced, first.blocks(), paths.blocks()), curve)
        return total / len(futures)

    values = [np.sum([units * revalued(part) for part, units in one.single_contracts()], axis=0) for one in contracts]
    new = [text for text in later.dependence.warnings if text not in scenarios.warnings]
    return OneYear(np.array(values), first.refit_of_paths, tuple(new))


def _expected_data(surface: MortalitySurface, scenarios: ScenarioSet) -> FloatArray:
    """Path x age group: next year's deaths at the last year's exposures, or its rates if there are no counts."""
    youngest = int(surface.ages[0])
    rates = scenarios.rates(surface.name, (youngest, surface.last_age or youngest), scenarios.year_span[0])[:, :, 0]
    grouped = surface.at_mid_ages(rates)
    return np.asarray(grouped * surface.counts()[1][:, -1] if surface.has_counts else grouped)


def _noisy(deaths: FloatArray, random: np.random.Generator) -> FloatArray:
    return np.where(np.isnan(deaths), np.nan, random.poisson(np.nan_to_num(deaths)))


def _extended(model: FittedModel, data: Mapping[str, FloatArray]) -> list[MortalitySurface]:
    def longer(surface: MortalitySurface) -> MortalitySurface:
        years, new = np.append(surface.years, model.last_year + 1), data[surface.name]
        if not surface.has_counts:
            return surface.replace(years=years, given_rates=np.column_stack([surface.rate_values, new]))
        deaths, exposures = surface.counts()
        return surface.replace(
            years=years,
            death_values=np.column_stack([deaths, new]),
            exposure_values=np.column_stack([exposures, exposures[:, -1]]),
        )

    return [longer(surface) if surface.name in data else surface for surface in model.surfaces]


def _refit_with(model: FittedModel, typical: FittedModel, year: Mapping[str, FloatArray]) -> Parameters:
    return _refit(typical, _extended(model, year))


def _refit(typical: FittedModel, surfaces: Sequence[MortalitySurface]) -> Parameters:
    data = [Cells(surface, population.weights) for surface, population in zip(surfaces, typical.fits, strict=True)]
    for start in (typical.parameters, None):
        if not (result := estimate(typical.spec, data, typical.options, start)).failures:
            return result.parameters
    # The years that a model cannot fit are likely to be the very tail that is being measured.
    raise ConvergenceError(f"A refit for the one-year VaR failed, and none can be left out. {result.failures[0]}")


def _from_each_refits_data(later: ScenarioSet, drawn: Mapping[str, FloatArray]) -> ScenarioSet:
    """An observed jump-off starts each refit from its own simulated year, and not from the typical one."""
    laws = dict(later.laws)
    for name, data in drawn.items():
        surface, law = later.model.fit_of(name).surface, later.model.parameters.laws[name]
        with np.errstate(all="ignore"):
            rates = data / surface.counts()[1][:, -1] if surface.has_counts else data
            gaps = law.predictor_of(rates) - law.predictor_of(surface.rate_values[:, -1])
        if not np.isfinite(gaps).all():
            raise InputError(
                f'A simulated year of {name!r} has an age without deaths to start from. Use jump_off="fitted".'
            )
        moves = law.replace(coefficients=np.vstack([0 * gaps[:1], gaps])[:, :, None])
        laws[name] = laws[name].shifted(
            moves.on_single_ages(int(surface.ages[0]), surface.last_age or 0).coefficients[:, :, 0]
        )
    return later.replace(laws=laws)


class _Shared(Innovations):
    """The same random numbers on every path: those of one future, or zeros."""

    def __init__(self, seed: int | None, start: int, size: int, draws: IntArray, future: int | None) -> None:
        super().__init__(None if future is None else seed, start, size, draws)
        self._future = future or 0

    def normal(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        random = np.random.default_rng([other_seed(self.seed, "inner"), self._future // 2, stream])
        return (-1.0) ** self._future * random.standard_normal((years, factors.shape[1], 1))
