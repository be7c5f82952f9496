"""Simulate scenarios."""

import datetime
import functools
from collections.abc import Callable
from typing import Literal

import numpy as np

from longevity.analytics.execution.spreading import on_arrays
from longevity.analytics.mortality.index_noise import noise_is_known
from longevity.analytics.projection.exposures import projected_exposures
from longevity.analytics.projection.history import history_rows, tabulated
from longevity.analytics.projection.history_cautions import history_cautions
from longevity.analytics.projection.innovations import Innovations, other_seed
from longevity.analytics.projection.jump_off import starting_point
from longevity.analytics.projection.paths import PathMaker
from longevity.analytics.projection.plausibility import implausible_rates
from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.analytics.projection.younger_ages import with_younger_ages
from longevity.domain.base.arrays import FloatArray, IntArray, canonical, seal_canonical
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike, end_of_year
from longevity.domain.base.draws import draws_of_paths
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.base.large_arrays import Rows
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.known_values import known_paths
from longevity.domain.projection.measure import Measure, RealWorld
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import JumpOff, Simulation
from longevity.domain.projection.timeline import calendar_years, check_horizon, dating

MOST_VALUES = 2**33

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
    valuation_date: DateLike | None = None,
) -> Simulation:
    """Simulate the indices from the end of the data to `horizon` years after `valuation_date`, by default that end.

    A path depends on the seed and its own number, not on `paths`. With `jump_off="observed"`, each age's
    rates are shifted so that the last fitted year matches the data. The default measure is the real world's.
    """
    return simulation_of(
        dependence,
        paths=at_least(paths, 1, "paths"),
        horizon=horizon,
        seed=at_least(seed, 0, "seed"),
        measure=measure,
        jump_off=jump_off,
        closure=closure,
        valuation_date=valuation_date,
    )


@recorded
def central_projection(
    dependence: DependenceStructure,
    horizon: int,
    *,
    measure: Measure | None = None,
    jump_off: Literal["fitted", "observed"] = "fitted",
    closure: Kannisto | None = None,
    valuation_date: DateLike | None = None,
) -> Simulation:
    """The single path on which every innovation is zero and every parameter is at its estimate."""
    return simulation_of(
        dependence,
        paths=1,
        horizon=horizon,
        seed=None,
        measure=measure,
        jump_off=jump_off,
        closure=closure,
        valuation_date=valuation_date,
    )


@recorded
def under_measure(scenarios: ScenarioSet, measure: Measure) -> ScenarioSet:
    """The same random numbers under another measure."""
    measure = checked(measure, Measure | None, "measure") or RealWorld()

    def shifted(model: Simulation) -> Simulation:
        under_it = model.replace(measure=measure)
        return _checked(under_it.replace(values=_paths_like(under_it, model.paths, model.seed, Innovations)))

    return with_each_model(checked(scenarios, ScenarioSet, "scenarios"), shifted)


@recorded
def check_history(scenarios: ScenarioSet) -> HistoryCheck:
    """Set a scenario set beside its data, as `simulate` does. This is for a stored set whose `history` is None."""
    if not isinstance(checked(scenarios, ScenarioSet, "scenarios"), Simulation):
        raise InputError("A blend has no history of its own, and nor has a basis. See each model's.", ("scenarios",))
    [(model, _)] = models_of(scenarios)
    if not model.populations:
        raise InputError("These scenarios are of yearly series, and have no rates to check.", ("scenarios",))
    rows = history_rows(model)
    return tabulated(rows).replace(cautions=history_cautions(rows, model)).announced(ModelWarning)


def simulation_of(
    dependence: DependenceStructure,
    *,
    paths: int,
    horizon: int,
    seed: int | None,
    measure: Measure | None,
    jump_off: JumpOff,
    closure: Kannisto | None,
    valuation_date: DateLike | None,
    data: tuple[MortalitySurface, ...] | None = None,
) -> Simulation:
    """With the `data` that the model's was selected from, the laws are extended down to age 0."""
    checked(dependence, DependenceStructure, "dependence")
    measure = checked(measure, Measure | None, "measure") or RealWorld()
    closure = checked(closure, Kannisto | None, "closure") or Kannisto()
    check_horizon(horizon)
    dates = dating(dependence.last_year, valuation_date)
    years = calendar_years(dependence.last_year, dates["valuation_date"] or end_of_year(dependence.last_year), horizon)
    maker = PathMaker(dependence, years, measure, youngest_age=0 if data else None)
    require_room_for(paths, maker.columns)
    start = starting_point(dependence.in_projected_terms(), checked(jump_off, JumpOff, "jump_off"))
    if data:
        start = with_younger_ages(start, data)
    scenarios = Simulation(
        dependence=dependence,
        paths=paths,
        horizon=horizon,
        **dates,
        seed=seed,
        measure=measure,
        jump_off=jump_off,
        closure=closure,
        laws=start.laws,
        tracks=maker.tracks,
        values=_index_paths(maker, paths, seed, dependence.draws, Innovations),
        base_rates=start.base_rates,
        data=data,
    )
    # Any other structure has the noise of published rates in its innovations already.
    if dependence.trend and dependence.has_model and noise_is_known(dependence.model):
        scenarios = scenarios.replace(exposures=projected_exposures(scenarios))
    return _checked(scenarios)


def _checked(scenarios: Simulation) -> Simulation:
    if not scenarios.dependence.has_model:
        return scenarios
    rows = history_rows(scenarios)
    cautions = implausible_rates(scenarios) + history_cautions(rows, scenarios)
    return scenarios.replace(history=tabulated(rows), cautions=cautions).announced(ModelWarning)


def require_room_for(paths: int, columns: int) -> None:
    if paths * columns > MOST_VALUES:
        raise InputError(
            f"{paths:,} paths would take {paths * columns * 8 / 2**30:,.0f} GiB of disk. "
            f"Simulate {MOST_VALUES // columns:,} or fewer.",
            ("paths",),
        )


def redrawn(
    model: Simulation, seed: int | None, paths: int | None = None, innovations: InnovationsOf = Innovations
) -> Simulation:
    """The same model and settings on other random numbers. It repeats none of the set's warnings."""
    count = paths or model.paths

    def simulated() -> Simulation:
        values = _paths_like(model, count, seed, innovations)
        national = model.replace(seed=seed, paths=count, values=values, scheme_factors=None, cautions=())
        return with_scheme_on(national, model.scheme)

    return known_paths(lambda: (model.id, seed, count), simulated) if innovations is Innovations else simulated()


def in_the_real_world(scenarios: ScenarioSet) -> ScenarioSet:
    """The same random numbers without a price of risk, and without checking them again."""
    if scenarios.measure == RealWorld():
        return scenarios
    return with_each_model(scenarios, lambda model: redrawn(model.replace(measure=RealWorld()), model.seed))


def extended(model: Simulation, horizon: int) -> Simulation:
    """The same model with at least this horizon, for reading its underlying rates."""
    if model.horizon >= horizon:
        return model
    longer = model.replace(horizon=horizon, exposures=None)
    maker = _path_maker(longer)
    values = _index_paths(maker, model.paths, model.seed, model.dependence.draws, Innovations)
    return with_scheme_on(longer.replace(tracks=maker.tracks, values=values), model.scheme)


def redated(model: Simulation, date: datetime.date, horizon: int) -> Simulation:
    """The same model and random numbers, valued at a later date."""
    later = model.replace(**dating(model.data_year, date), horizon=horizon, exposures=None)
    maker = _path_maker(later)
    values = _index_paths(maker, model.paths, model.seed, model.dependence.draws, Innovations)
    later = with_scheme_on(later.replace(tracks=maker.tracks, values=values), model.scheme)
    return later if model.exposures is None else later.replace(exposures=projected_exposures(later))


def _path_maker(model: Simulation) -> PathMaker:
    return PathMaker(model.dependence, model.projected_years, model.measure, youngest_age=0 if model.data else None)


def _paths_like(model: Simulation, paths: int, seed: int | None, innovations: InnovationsOf) -> FloatArray:
    return _index_paths(_path_maker(model), paths, seed, model.dependence.draws, innovations)


def fresh_seed(calibration: ScenarioSet) -> int:
    return other_seed(calibration.seed, "fresh paths")


def fresh(scenarios: ScenarioSet, calibration: ScenarioSet, paths: int | None = None) -> ScenarioSet:
    """The model of `scenarios`, on paths that are independent of `calibration` and the same for every model."""
    return with_each_model(scenarios, lambda model: redrawn(model, fresh_seed(calibration), paths or scenarios.paths))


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
