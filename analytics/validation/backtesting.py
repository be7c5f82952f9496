"""Rolling-origin backtests: fit to the past, forecast, and compare with what was then observed."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.mortality.bootstrapping import bootstrap as bootstrapped
from longevity.analytics.mortality.fitting import fit, prepare
from longevity.analytics.projection.recommended import project_by
from longevity.analytics.projection.refitting import projected_from
from longevity.analytics.projection.simulation import MOST_VALUES, simulate
from longevity.analytics.timeseries.dependence import fit_dependence
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import (
    ConvergenceError,
    InputError,
    ModelWarning,
    ProjectionError,
    holding_warnings,
    listing,
)
from longevity.domain.base.naming import by_name
from longevity.domain.base.random_numbers import Random
from longevity.domain.base.ranges import at_least, label
from longevity.domain.dependence.specs import RandomWalk, StructureSpec
from longevity.domain.models.fitted import Bootstrap, FitOptions
from longevity.domain.models.smooth import SmoothAPC
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.recipe import ProjectionRecipe
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.model_checks import Backtest, BacktestSettings, Forecaster

_USUAL_HISTORY, _USUAL_SPACING, _LEAST_HISTORY = 20, 5, 5
# A model that runs away can forecast more than NumPy can draw.
_MOST_DEATHS = 1e15


@recorded
def backtest(
    models: Forecaster | Iterable[Forecaster] | Mapping[str, Forecaster],
    *surfaces: MortalitySurface,
    origins: Iterable[int] | None = None,
    horizon: int = 20,
    window: int | None = None,
    structure: StructureSpec | None = None,
    jump_off: Literal["fitted", "observed"] = "fitted",
    level: float = 0.95,
    paths: int = 1000,
    seed: int = 1,
    clip_cohorts: int = 0,
    exclude_years: Iterable[int] = (),
    refits: int | None = None,
) -> Backtest:
    """Fit each model to the `window` years up to each origin (default: all), and forecast up to `horizon` years.

    `origins` default to every fifth year back from the end that leaves 20 years to fit. Prediction intervals hold
    the Poisson noise of the observed deaths, and with `refits` a semiparametric bootstrap. Excluded years are neither
    fitted nor scored.

    In place of a model, give `project` itself, or any scenario set, such as a blend. Those are made anew at each origin
    by their own method, so `structure`, `jump_off`, `clip_cohorts` and `refits` do not apply to them.
    """
    named = by_name(models, Forecaster, "models", _name_of)
    options = FitOptions(clip_cohorts, checked(exclude_years, tuple[int, ...], "exclude_years"))
    specs = [one if isinstance(one, ModelSpec) else SmoothAPC() for one in named.values()]
    [data, *_] = [prepare(spec, surfaces, options) for spec in specs]
    if not 0 < checked(level, float, "level") < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level}.", ("level",))
    closed = tuple(cells.surface for cells in data)
    _require_ages_covered(named, closed)
    settings = BacktestSettings(
        *(
            backtest_origins(closed, origins, window),
            horizon,
            window,
            structure or RandomWalk(),
            jump_off,
            level,
            paths,
            seed,
        ),
        options,
        None if refits is None else Bootstrap(refits, seed),
    )
    require_room_for_rates(closed, settings.origins, settings.horizon, settings.paths)
    rows, cautions = _run(named, closed, settings)
    cautions = [text for cells in data for text in cells.cautions] + cautions
    return Backtest(Backtest.tabulate(rows), named, surfaces, settings, cautions=tuple(cautions)).announced(
        ModelWarning
    )


def _require_ages_covered(forecasters: Mapping[str, Forecaster], surfaces: Sequence[MortalitySurface]) -> None:
    for (name, forecaster), surface in itertools.product(forecasters.items(), surfaces):
        youngest = forecaster.youngest_ages.get(surface.name, 0) if isinstance(forecaster, ScenarioSet) else 0
        if surface.ages[0] < youngest:
            raise InputError(
                f"The data of {surface.name!r} starts at age {surface.ages[0]}, and {name} at {youngest}. "
                f"Give the data from that age, as in select(ages=({youngest}, {surface.last_age}))."
            )


def _name_of(forecaster: Forecaster) -> str:
    if isinstance(forecaster, ScenarioSet):
        return forecaster.label
    return "project" if isinstance(forecaster, ProjectionRecipe) else forecaster.kind


def backtest_origins(
    surfaces: Sequence[MortalitySurface], given: Iterable[int] | None, window: int | None
) -> tuple[int, ...]:
    first, last = max(s.year_span[0] for s in surfaces), min(s.year_span[1] for s in surfaces)
    history = at_least(window, _LEAST_HISTORY, "window") if window is not None else None
    earliest = first - 1 + (history or (_USUAL_HISTORY if given is None else _LEAST_HISTORY))
    usual = range(last - _USUAL_SPACING, earliest - 1, -_USUAL_SPACING)
    origins = sorted(set(checked(usual if given is None else given, tuple[int, ...], "origins")))
    if not origins or origins[0] < earliest or origins[-1] >= last:
        raise InputError(
            f"The data covers {label((first, last))}, and each origin needs {earliest - first + 1} years up to it and "
            "one after. Give origins or a window that leave that, or select more years.",
            ("origins",),
        )
    return tuple(origins)


def require_room_for_rates(
    surfaces: Sequence[MortalitySurface], origins: Sequence[int], horizon: int, paths: int
) -> None:
    """A forecast's rates for one population are held in memory, on all paths at once."""
    years = min(horizon, max(surface.year_span[1] for surface in surfaces) - min(origins))
    most = MOST_VALUES // (years * max(surface.ages.size for surface in surfaces))
    if paths > most:
        raise InputError(f"A backtest of these ages and years has room for {most:,} paths. Give fewer.", ("paths",))


def _run(
    models: Mapping[str, Forecaster], surfaces: Sequence[MortalitySurface], settings: BacktestSettings
) -> tuple[list[tuple[Any, ...]], list[str]]:
    rows: list[tuple[Any, ...]] = []
    failed: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    cases = list(itertools.product(models, settings.origins))
    work = functools.partial(_scored, dict(models), tuple(surfaces), settings)
    for (name, origin), found in zip(cases, on_processes(work, cases, "Backtesting"), strict=True):
        if isinstance(found, str):
            failed[f"{name} at {origin}"] = found
            continue
        scores, cautions = found
        if cautions:
            doubtful[f"{name} at {origin}"] = cautions[0]
        rows += [(name, *row) for row in scores]
    if not rows:
        raise ConvergenceError(f"No forecast could be scored. {next(iter(failed.values()), 'Choose other origins.')}")
    outcomes = (
        (failed, "gave no forecast and are left out, so the models' averages cover different years"),
        (doubtful, "raised warnings"),
    )
    return rows, [
        f"{len(found)} of the backtest's {len(cases)} fits {what}: {listing(found)}. "
        f"The first: {next(iter(found.values()))}"
        for found, what in outcomes
        if found
    ]


def _scored(
    models: Mapping[str, Forecaster],
    surfaces: Sequence[MortalitySurface],
    settings: BacktestSettings,
    case: tuple[str, int],
) -> tuple[list[tuple[Any, ...]], tuple[str, ...]] | str:
    """The scores of one model at one origin with its warnings, or why there are none."""
    name, origin = case
    try:
        with holding_warnings():
            scenarios = _forecast(models[name], surfaces, origin, settings)
            scores = [(s.name, origin, *row) for s in surfaces for row in _scores(scenarios, s, settings)]
    except (ConvergenceError, ProjectionError) as error:
        return str(error)
    models_made = [model for model, _ in models_of(scenarios)]
    return scores, tuple(text for one in models_made for text in (*one.model.cautions, *one.dependence.cautions))


def _forecast(
    spec: Forecaster, surfaces: Sequence[MortalitySurface], origin: int, settings: BacktestSettings
) -> ScenarioSet:
    start = origin - settings.window + 1 if settings.window else 0
    past = [surface.select(years=(max(start, surface.year_span[0]), origin)) for surface in surfaces]
    horizon = min(settings.horizon, max(surface.year_span[1] for surface in surfaces) - origin)
    if isinstance(spec, ProjectionRecipe):
        return project_by(spec, past, paths=settings.paths, horizon=horizon, seed=settings.seed)
    if isinstance(spec, ScenarioSet):
        data = {surface.name: surface for surface in past}
        return projected_from(spec, data, origin, paths=settings.paths, horizon=horizon)
    excluded = [year for year in settings.options.exclude_years if start <= year <= origin]
    model = fit(spec, *past, clip_cohorts=settings.options.clip_cohorts, exclude_years=excluded)
    if settings.bootstrap:
        model = bootstrapped(model, settings.bootstrap.refits, settings.seed)
    dependence = fit_dependence(settings.structure, model)
    return simulate(dependence, settings.paths, horizon, settings.seed, jump_off=settings.jump_off, closure=Kannisto(2))


def _scores(scenarios: ScenarioSet, surface: MortalitySurface, settings: BacktestSettings) -> Iterator[tuple[Any, ...]]:
    """For each horizon, the figures of a backtest's row."""
    random = Random([settings.seed, scenarios.valuation_year])
    youngest, tails = int(surface.ages[0]), [(1 - settings.level) / 2, (1 + settings.level) / 2]
    rates = scenarios.rates(surface.name, (youngest, surface.last_age or youngest))
    at_origin = surface.select(years=(surface.year_span[0], scenarios.valuation_year))
    for ahead in range(1, min(scenarios.horizon, surface.year_span[1] - scenarios.valuation_year) + 1):
        year = scenarios.valuation_year + ahead
        column = year - surface.year_span[0]
        known = np.isfinite(surface.rate_values[:, column])
        observed = surface.rate_values[known, column]
        if year in settings.options.exclude_years or not observed.any():
            continue
        forecast = at_origin.in_own_groups(rates[:, :, ahead - 1])[:, known]
        errors = np.log(observed[observed > 0] / np.median(forecast, axis=0)[observed > 0])
        exposures = surface.counts()[1][known, column] if surface.has_counts else np.ones(observed.size)
        deaths = surface.counts()[0][known, column] if surface.has_counts else observed
        drawn = random.poisson(np.minimum(forecast * exposures, _MOST_DEATHS)) if surface.has_counts else forecast
        (low, high), (least, most) = np.quantile(drawn, tails, axis=0), np.quantile(drawn.sum(axis=1), tails)
        # A cell without deaths counts as half of one, since it has no logarithm.
        fewest = 0.5 if surface.has_counts else observed[observed > 0].min() / 2
        width = np.log(high[low > 0] / low[low > 0]).mean() if low.any() else np.nan
        yield (
            *(ahead, observed.size, errors.mean(), np.abs(errors).mean(), np.sqrt(np.square(errors).mean())),
            *(((low <= deaths) & (deaths <= high)).mean(), least <= deaths.sum() <= most, width),
            _crps(*(np.log(np.maximum(one, fewest) / exposures) for one in (drawn, deaths))),
        )


def _crps(forecasts: FloatArray, observed: FloatArray) -> float:
    """The mean over ages of `E|X - y| - E|X - X'| / 2` (Gneiting and Raftery, 2007). `forecasts` is path x age."""
    paths = len(forecasts)
    # The mean distance between two different paths, from their order.
    rank_weights = (2 * np.arange(1, paths + 1) - paths - 1) / (paths * (paths - 1))
    return float((np.abs(forecasts - observed).mean(axis=0) - rank_weights @ np.sort(forecasts, axis=0)).mean())
