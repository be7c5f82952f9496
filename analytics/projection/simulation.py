"""Simulate scenarios."""

import functools
from collections.abc import Callable
from typing import Literal

import numpy as np

from longevity.analytics.execution.spreading import on_arrays
from longevity.analytics.projection.history import history_rows, tabulated
from longevity.analytics.projection.history_cautions import history_cautions
from longevity.analytics.projection.innovations import Innovations, other_seed
from longevity.analytics.projection.jump_off import starting_point
from longevity.analytics.projection.paths import PathMaker
from longevity.analytics.projection.plausibility import implausible_rates
from longevity.domain.base.arrays import FloatArray, IntArray, canonical, seal_canonical
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.draws import draws_of_paths
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.base.large_arrays import Rows
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.measure import Measure, RealWorld
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import JumpOff, ScenarioSet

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
        dependence,
        paths=at_least(paths, 1, "paths"),
        horizon=horizon,
        seed=at_least(seed, 0, "seed"),
        measure=measure,
        jump_off=jump_off,
        closure=closure,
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
    return _project(
        dependence, paths=1, horizon=horizon, seed=None, measure=measure, jump_off=jump_off, closure=closure
    )


@recorded
def under_measure(scenarios: ScenarioSet, measure: Measure) -> ScenarioSet:
    """The same random numbers under another measure."""
    return _project(
        scenarios.dependence,
        paths=scenarios.paths,
        horizon=scenarios.horizon,
        seed=scenarios.seed,
        measure=measure,
        jump_off=scenarios.jump_off,
        closure=scenarios.closure,
    )


@recorded
def check_history(scenarios: ScenarioSet) -> HistoryCheck:
    """Set a scenario set beside its data, as `simulate` does. This is for a stored set whose `history` is None."""
    if not checked(scenarios, ScenarioSet, "scenarios").populations:
        raise InputError("These scenarios are of yearly series, and have no rates to check.", ("scenarios",))
    rows = history_rows(scenarios)
    return tabulated(rows).replace(cautions=history_cautions(rows, scenarios.jump_off)).announced(ModelWarning)


def _project(
    dependence: DependenceStructure,
    *,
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
    _require_room(paths, maker.columns)
    start = starting_point(dependence.in_projected_terms(), checked(jump_off, JumpOff, "jump_off"))
    scenarios = ScenarioSet(
        dependence=dependence,
        paths=paths,
        horizon=horizon,
        valuation_year=dependence.last_year,
        seed=seed,
        measure=measure,
        jump_off=jump_off,
        closure=closure,
        laws=start.laws,
        tracks=maker.tracks,
        values=_index_paths(maker, paths, seed, dependence.draws, Innovations),
        base_rates=start.base_rates,
    )
    if not dependence.has_model:
        return scenarios
    rows = history_rows(scenarios)
    cautions = implausible_rates(scenarios) + history_cautions(rows, jump_off)
    return scenarios.replace(history=tabulated(rows), cautions=cautions).announced(ModelWarning)


def _require_room(paths: int, columns: int) -> None:
    if paths * columns > MOST_VALUES:
        raise InputError(
            f"{paths:,} paths would take {paths * columns * 8 / 2**30:,.0f} GiB of disk. "
            f"Simulate {MOST_VALUES // columns:,} or fewer.",
            ("paths",),
        )


def redrawn(
    scenarios: ScenarioSet, seed: int, paths: int | None = None, innovations: InnovationsOf = Innovations
) -> ScenarioSet:
    """The same model and settings on other random numbers. It repeats none of the set's warnings."""
    maker = PathMaker(scenarios.dependence, scenarios.horizon, scenarios.measure)
    paths = paths or scenarios.paths
    values = _index_paths(maker, paths, seed, scenarios.dependence.draws, innovations)
    return scenarios.replace(seed=seed, paths=paths, values=values, history=None, cautions=())


def fresh_seed(calibration: ScenarioSet) -> int:
    return other_seed(calibration.seed, "fresh paths")


def fresh(scenarios: ScenarioSet, calibration: ScenarioSet) -> ScenarioSet:
    """The model of `scenarios`, on paths that are independent of `calibration` and the same for every model."""
    return redrawn(scenarios, fresh_seed(calibration))


def _index_paths(maker: PathMaker, paths: int, seed: int | None, draws: int, innovations: InnovationsOf) -> FloatArray:
    """Path x column, made a block at a time."""
    starts = range(0, paths, BLOCK_PATHS)
    make_block = functools.partial(_block_of_paths, maker, paths, seed, draws, innovations)
    with Rows((paths, maker.columns)) as values:
        for start, block in zip(starts, on_arrays(make_block, starts, "Simulating"), strict=True):
            values.put(start, block)
        return seal_canonical(values.array())


def _block_of_paths(
    maker: PathMaker, paths: int, seed: int | None, draws: int, innovations: InnovationsOf, start: int
) -> FloatArray:
    size = min(BLOCK_PATHS, paths - start)
    block = np.empty((size, maker.columns))
    # The central projection, which has no seed, takes the estimate and no bootstrap refit.
    parameter_draws = draws_of_paths(start, start + size, 1 if seed is None else draws)
    maker.fill(block, innovations(seed, start, size, parameter_draws))
    return canonical(block)
