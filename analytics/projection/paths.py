"""Run a dependence structure forward, one block of paths at a time."""

from typing import NamedTuple

import numpy as np

from longevity.analytics.projection.innovations import Innovations, Stream, square_roots
from longevity.analytics.projection.trend_paths import TrendDeviations, jump_paths
from longevity.analytics.timeseries.sources import bridged
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.draws import by_path
from longevity.domain.base.errors import InputError, ProjectionError
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.stochastic_trend import EXCESS, JUMPS, StochasticTrend
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.terms import Axis
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.rate_rules import Track


class _Factors(NamedTuple):
    """Square roots of the covariances of the yearly innovations, and of each path's error in the drift."""

    innovations: FloatArray
    drift: FloatArray

    @classmethod
    def of(cls, dynamics: Dynamics) -> "_Factors":
        return cls(square_roots(dynamics.covariance), square_roots(dynamics.drift_covariance))


class PathMaker:
    """Fills the columns of a scenario set. `tracks` says where each index lies in them.

    With `youngest_age`, cohort indices go on far enough for a law that is extended down to it.
    """

    def __init__(
        self, dependence: DependenceStructure, horizon: int, measure: Measure, youngest_age: int | None = None
    ) -> None:
        self._youngest_age = youngest_age
        self._trend = TrendDeviations(dependence.trend) if dependence.trend else None
        restated = dependence.restated.indices if dependence.restated else ()
        self._shock_indices = [index.name for index in restated if index.name in (EXCESS, JUMPS)]
        self._dependence = dependence = dependence.in_projected_terms()
        self._horizon = horizon
        self._first_year = dependence.last_year + 1
        self._measure_shift = measure.shift(dependence.period)
        self._period_factors = _Factors.of(dependence.period)
        self._cohort_factors = _Factors.of(dependence.cohort) if dependence.cohort else None
        cohort_names = dependence.cohort.names if dependence.cohort else ()
        self._fitted_cohorts = {name: bridged(dependence.model.parameters.index(name)) for name in cohort_names}
        self.tracks: dict[str, Track] = {}
        self.columns = 0
        for name in (*dependence.period.names, *self._shock_indices):
            self._add_track(name, "period", self._first_year, horizon)
        for name in cohort_names:
            self._add_track(name, "cohort", *self._cohorts_needed(name))

    def _add_track(self, name: str, axis: Axis, first: int, length: int) -> None:
        self.tracks[name] = Track(axis=axis, first=first, column=self.columns, length=length)
        self.columns += length

    def _cohorts_needed(self, name: str) -> tuple[int, int]:
        """The first year of birth that the fitted ages meet in the projection, and how many they meet."""
        model = self._dependence.model
        index = self._fitted_cohorts[name]
        surfaces = [fit.surface for fit in model.fits if name in model.parameters.laws[fit.name].index_names]
        oldest_age = max(surface.last_age or 0 for surface in surfaces)
        youngest_age = min(int(surface.ages[0]) for surface in surfaces)
        if self._youngest_age is not None:
            youngest_age = min(youngest_age, self._youngest_age)
        first_cohort = self._first_year - oldest_age
        if first_cohort < index.years[np.isfinite(index.values[0])][0]:
            raise InputError(
                f"The cohort born in {first_cohort} is alive at the fitted ages in {self._first_year}, but {name} has "
                "no value for it. Clip fewer cohorts, or fit more years."
            )
        return first_cohort, self._horizon + oldest_age - youngest_age

    def fill(self, values: FloatArray, innovations: Innovations) -> None:
        """Write the block's paths into `values`, path x column."""
        if self._trend is None or innovations.seed is None:
            periods = self._period_paths(innovations)
        else:
            periods = self._trend_paths(self._trend, innovations)
        for name, paths in (periods | self._shock_paths(innovations) | self._cohort_paths(innovations)).items():
            values[:, self.tracks[name].columns] = paths.T

    def _trend_paths(self, trend: TrendDeviations, innovations: Innovations) -> dict[str, FloatArray]:
        """Year x path: the central projection under the measure, plus each path's deviations from it."""
        shifts = np.tile(by_path(self._measure_shift, innovations.draws), (self._horizon, 1, 1))
        central = self._dependence.period.run(shifts, innovations.draws)
        deviations = trend.draw(innovations, self._horizon)
        return {name: path + deviations[:, at] for at, (name, path) in enumerate(central.items())}

    def _shock_paths(self, innovations: Innovations) -> dict[str, FloatArray]:
        """Year x path: the share that is left of the last year's excess, and the shocks to come."""
        spec = self._dependence.spec
        paths = {}
        if isinstance(spec, StochasticTrend) and EXCESS in self._shock_indices:
            paths[EXCESS] = spec.fade ** np.arange(1.0, self._horizon + 1)[:, None]
        if isinstance(spec, StochasticTrend) and spec.jumps:
            paths[JUMPS] = jump_paths(spec.jumps, spec.fade, innovations, self._horizon)
        return paths

    def _period_paths(self, innovations: Innovations) -> dict[str, FloatArray]:
        """Year x path. A year's shock is its innovation, the measure's shift, and the path's error in the drift."""
        dynamics = self._dependence.period
        factors = self._period_factors
        projected = innovations.draw(Stream.PERIOD, self._horizon, factors.innovations)
        projected += by_path(self._measure_shift, innovations.draws)
        # An index whose last years were excluded, or whose data ends early, must first catch up.
        years_behind = self._first_year - dynamics.first_year
        catching_up = innovations.draw(Stream.BEFORE_VALUATION, years_behind, factors.innovations)
        drift_error = innovations.draw(Stream.PERIOD_DRIFT, 1, factors.drift)
        with np.errstate(over="ignore", invalid="ignore"):
            paths = dynamics.run(np.concatenate([catching_up, projected]) + drift_error, innovations.draws)
        if not all(np.isfinite(path[-1]).all() for path in paths.values()):
            raise ProjectionError("The dynamics are explosive, and the paths overflow. Choose another structure.")
        return {name: path[-self._horizon :] for name, path in paths.items()}

    def _cohort_paths(self, innovations: Innovations) -> dict[str, FloatArray]:
        """Year of birth x path: the fitted cohorts that are still to be met, and then the simulated ones."""
        dynamics = self._dependence.cohort
        factors = self._cohort_factors
        if dynamics is None or factors is None:
            return {}
        end = max(self.tracks[name].first + self.tracks[name].length for name in dynamics.names)
        shocks = innovations.draw(Stream.COHORT, end - dynamics.first_year, factors.innovations)
        shocks += innovations.draw(Stream.COHORT_DRIFT, 1, factors.drift)
        paths = {}
        for name, simulated in dynamics.run(shocks, innovations.draws).items():
            index = self._fitted_cohorts[name]
            track = self.tracks[name]
            fitted = by_path(index.values[:, : end - len(simulated) - index.first], innovations.draws)
            every_cohort = np.concatenate([np.broadcast_to(fitted, (len(fitted), innovations.size)), simulated])
            paths[name] = every_cohort[track.first - index.first :][: track.length]
        return paths
