"""Run a dependence structure forward, one block of paths at a time."""

import numpy as np

from longevity.analytics.innovations import Innovations, Stream, square_roots
from longevity.analytics.timeseries.sources import bridged
from longevity.domain.arrays import FloatArray
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.draws import by_path
from longevity.domain.errors import InputError, ProjectionError
from longevity.domain.measure import Measure
from longevity.domain.models.parameters import Parameters
from longevity.domain.models.terms import Axis
from longevity.domain.scenario_set import Track


class PathMaker:
    """Fills the columns of a scenario set. `tracks` says where each index lies in them."""

    def __init__(self, dependence: DependenceStructure, horizon: int, measure: Measure) -> None:
        self._dependence, self._horizon = dependence, horizon
        self._first_year = dependence.last_year + 1
        self._shift = measure.shift(dependence.period)
        self._period_roots = _roots(dependence.period)
        self._cohort_roots = _roots(dependence.cohort) if dependence.cohort else None
        cohorts = dependence.cohort.names if dependence.cohort else ()
        self._cohorts = {name: bridged(dependence.model.parameters.index(name)) for name in cohorts}
        self.tracks: dict[str, Track] = {}
        self.columns = 0
        for name in dependence.period.names:
            self._add(name, "period", self._first_year, horizon)
        for name in cohorts:
            self._add(name, "cohort", *self._cohorts_needed(name))

    def _add(self, name: str, axis: Axis, first: int, length: int) -> None:
        self.tracks[name] = Track(axis, first, self.columns, length)
        self.columns += length

    def _cohorts_needed(self, name: str) -> tuple[int, int]:
        """The first year of birth that the fitted ages meet in the projection, and how many they meet."""
        model, index = self._dependence.model, self._cohorts[name]
        users = [fit.surface for fit in model.fits if name in model.parameters.laws[fit.name].index_names]
        oldest = max(surface.last_age or 0 for surface in users)
        first = self._first_year - oldest
        if first < index.years[np.isfinite(index.values[0])][0]:
            raise InputError(
                f"The cohort born in {first} is alive at the fitted ages in {self._first_year}, but {name} has no "
                "value for it. Clip fewer cohorts, or fit more years."
            )
        return first, self._horizon + oldest - min(int(surface.ages[0]) for surface in users)

    def fill(self, values: FloatArray, innovations: Innovations) -> None:
        """Write the block's paths into `values`, path x column."""
        series = {name: path[-self._horizon :] for name, path in self._periods(innovations).items()}
        for name, path in (series | self._cohort_paths(innovations)).items():
            track = self.tracks[name]
            values[:, track.column : track.column + track.length] = path.T

    def _periods(self, innovations: Innovations) -> dict[str, FloatArray]:
        dynamics, (root, drift_root) = self._dependence.period, self._period_roots
        projected = innovations.draw(Stream.PERIOD, self._horizon, root) + by_path(self._shift, innovations.draws)
        # An index whose last years were excluded, or whose data ends early, must first catch up.
        before = innovations.draw(Stream.BEFORE_VALUATION, self._first_year - dynamics.first_year, root)
        shocks = np.concatenate([before, projected]) + innovations.draw(Stream.PERIOD_DRIFT, 1, drift_root)
        with np.errstate(over="ignore", invalid="ignore"):
            paths = dynamics.run(shocks, innovations.draws)
        if not all(np.isfinite(path[-1]).all() for path in paths.values()):
            raise ProjectionError("The dynamics are explosive, and the paths overflow. Choose another structure.")
        return paths

    def _cohort_paths(self, innovations: Innovations) -> dict[str, FloatArray]:
        dynamics = self._dependence.cohort
        if dynamics is None or self._cohort_roots is None:
            return {}
        root, drift_root = self._cohort_roots
        end = max(self.tracks[name].first + self.tracks[name].length for name in dynamics.names)
        shocks = innovations.draw(Stream.COHORT, end - dynamics.first_year, root)
        shocks += innovations.draw(Stream.COHORT_DRIFT, 1, drift_root)
        paths = {}
        for name, future in dynamics.run(shocks, innovations.draws).items():
            index, track = self._cohorts[name], self.tracks[name]
            past = by_path(index.values[:, : end - len(future) - index.first], innovations.draws)
            whole = np.concatenate([np.broadcast_to(past, (len(past), future.shape[1])), future])
            paths[name] = whole[track.first - index.first :][: track.length]
        return paths


def _roots(dynamics: Dynamics) -> tuple[FloatArray, FloatArray]:
    return square_roots(dynamics.covariance), square_roots(dynamics.drift_covariance)


def completed(dependence: DependenceStructure) -> Parameters:
    """The model's parameters, with each index carried on by its forecast as far as the valuation year needs it."""
    model, draws = dependence.model, np.arange(dependence.draws)
    indices = {index.name: bridged(index) for index in model.parameters.indices}
    youngest = min(int(surface.ages[0]) for surface in model.surfaces)
    for dynamics, last in ((dependence.period, model.last_year), (dependence.cohort, model.last_year - youngest)):
        if dynamics:
            calm = np.zeros((max(last + 1 - dynamics.first_year, 0), len(dynamics.names), draws.size))
            for name, future in dynamics.run(calm, draws).items():
                index = indices[name]
                past = index.values[:, : last + 1 - len(future) - index.first]
                indices[name] = index.replace(values=np.hstack([past, future.T]))
    return model.parameters.replace(indices=indices.values())
