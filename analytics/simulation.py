"""Simulate scenarios."""

import functools
from collections.abc import Callable
from typing import Literal

import numpy as np

from longevity.analytics.execution.spreading import on_arrays
from longevity.analytics.innovations import Innovations
from longevity.analytics.paths import PathMaker, completed
from longevity.analytics.plausibility import implausible_rates
from longevity.domain.arrays import FloatArray, IntArray, canonical, seal_canonical
from longevity.domain.calls import recorded
from longevity.domain.closure import Kannisto
from longevity.domain.coercion import checked
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.draws import draws_of_paths
from longevity.domain.errors import InputError, ModelWarning
from longevity.domain.large_arrays import Rows
from longevity.domain.measure import Measure, RealWorld
from longevity.domain.models.fitted import PopulationFit
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.parameters import Parameters
from longevity.domain.ranges import at_least
from longevity.domain.scenario_block import BLOCK_PATHS
from longevity.domain.scenario_set import JumpOff, ScenarioSet

MOST_VALUES = 2**33
LONGEST_HORIZON = 500

InnovationsOf = Callable[[int | None, int, int, IntArray], Innovations]


@recorded
def simulate(
    dependence: DependenceStructure,
    paths: int,
    horizon: int,
    seed: int,
    *,
    measure: Measure | None = None,
    jump_off: Literal["fitted", "observed"] = "fitted",
    closure: Kannisto | None = None,
) -> ScenarioSet:
    """Simulate the indices for `horizon` years after the last year of the data.

    A path depends on the seed and its own number, not on `paths`. With `jump_off="observed"`, each age's
    rates are shifted so that the last fitted year matches the data. The default measure is the real world's.
    """
    return _project(
        dependence, at_least(paths, 1, "paths"), horizon, at_least(seed, 0, "seed"), measure, jump_off, closure
    )


@recorded
def central_projection(
    dependence: DependenceStructure,
    horizon: int,
    *,
    measure: Measure | None = None,
    jump_off: Literal["fitted", "observed"] = "fitted",
    closure: Kannisto | None = None,
) -> ScenarioSet:
    """The single path on which every innovation is zero and every parameter is at its estimate."""
    return _project(dependence, 1, horizon, None, measure, jump_off, closure)


@recorded
def under_measure(scenarios: ScenarioSet, measure: Measure) -> ScenarioSet:
    """The same random numbers under another measure."""
    settings = (scenarios.paths, scenarios.horizon, scenarios.seed, measure, scenarios.jump_off, scenarios.closure)
    return _project(scenarios.dependence, *settings)


def redrawn(
    scenarios: ScenarioSet, seed: int, paths: int | None = None, innovations: InnovationsOf = Innovations
) -> ScenarioSet:
    """The same model and settings on other random numbers. It repeats none of the set's warnings."""
    maker, count = PathMaker(scenarios.dependence, scenarios.horizon, scenarios.measure), paths or scenarios.paths
    values = _paths(maker, count, seed, scenarios.dependence.draws, innovations)
    return scenarios.replace(seed=seed, paths=count, values=values, cautions=())


def _paths(maker: PathMaker, paths: int, seed: int | None, draws: int, innovations: InnovationsOf) -> FloatArray:
    work, starts = functools.partial(_block, maker, paths, seed, draws, innovations), range(0, paths, BLOCK_PATHS)
    with Rows((paths, maker.columns)) as values:
        for start, block in zip(starts, on_arrays(work, starts, "Simulating"), strict=True):
            values.put(start, block)
        return seal_canonical(values.array())


def _block(
    maker: PathMaker, paths: int, seed: int | None, draws: int, innovations: InnovationsOf, start: int
) -> FloatArray:
    block = np.empty((min(BLOCK_PATHS, paths - start), maker.columns))
    used = draws_of_paths(start, start + len(block), 1 if seed is None else draws)
    maker.fill(block, innovations(seed, start, len(block), used))
    return canonical(block)


def _project(
    dependence: DependenceStructure,
    paths: int,
    horizon: int,
    seed: int | None,
    measure: Measure | None,
    jump_off: JumpOff,
    closure: Kannisto | None,
) -> ScenarioSet:
    checked(dependence, DependenceStructure, "dependence")
    measure = checked(measure, Measure | None, "measure") or RealWorld()
    closure = checked(closure, Kannisto | None, "closure") or Kannisto()
    if at_least(horizon, 1, "horizon") > LONGEST_HORIZON:
        raise InputError(f"horizon is a number of years, at most {LONGEST_HORIZON}, not {horizon}.", ("horizon",))
    maker = PathMaker(dependence, horizon, measure)
    if paths * maker.columns > MOST_VALUES:
        raise InputError(
            f"{paths:,} paths would take {paths * maker.columns * 8 / 2**30:,.0f} GiB of disk. "
            f"Simulate {MOST_VALUES // maker.columns:,} or fewer.",
            ("paths",),
        )
    observed = checked(jump_off, JumpOff, "jump_off") == "observed"
    laws, base_rates = _laws(dependence, observed) if dependence.has_model else ({}, {})
    values = _paths(maker, paths, seed, dependence.draws, Innovations)
    scenarios = ScenarioSet(
        dependence,
        paths,
        horizon,
        dependence.last_year,
        seed,
        measure,
        jump_off,
        closure,
        laws,
        maker.tracks,
        values,
        base_rates,
    )
    return scenarios.replace(cautions=implausible_rates(scenarios)).announced(ModelWarning)


def _laws(dependence: DependenceStructure, observed: bool) -> tuple[dict[str, RateLaw], dict[str, FloatArray]]:
    """Each population's law on single ages, and the rates that it gives in the valuation year, draw x age."""
    parameters, laws = completed(dependence), {}
    for fit in dependence.model.fits:
        law = _from_observed(parameters, fit) if observed else parameters.laws[fit.name]
        laws[fit.name] = law.on_single_ages(int(fit.surface.ages[0]), fit.surface.last_age or 0)
    # Outliers that were removed from the last year are not in the level that the paths start from.
    removed = dependence.model.indices.iloc[-1] - dependence.series.values[-1]
    indices = [i.replace(values=i.values - np.nan_to_num(removed.get(i.name, 0))) for i in parameters.indices]
    start = parameters.replace(laws=laws, indices=indices)
    with np.errstate(all="ignore"):
        return laws, {name: law.rates_of(_predictors(start, name, dependence.last_year)) for name, law in laws.items()}


def _predictors(parameters: Parameters, population: str, year: int) -> FloatArray:
    """Draw x age."""
    return np.array(
        [parameters.predictor(population, np.array([year]), draw)[:, 0] for draw in range(parameters.draws)]
    )


def _from_observed(parameters: Parameters, fit: PopulationFit) -> RateLaw:
    """The population's law, shifted to pass through the rates of its last fitted year."""
    surface = fit.surface
    law, last = parameters.laws[fit.name], int(np.flatnonzero(fit.weights.any(axis=0))[-1])
    with np.errstate(all="ignore"):
        seen = law.predictor_of(surface.rate_values[:, last])
    if not np.isfinite(seen).all():
        cells = surface.describe_cells(~np.isfinite(seen)[:, None] & (surface.years == surface.years[last]))
        raise InputError(
            f"{fit.name!r} has no usable observed rate to start from at {cells}. "
            'Use jump_off="fitted", or group the ages.',
            ("jump_off",),
        )
    return law.shifted(seen - _predictors(parameters, fit.name, int(surface.years[last])))
