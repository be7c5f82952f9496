"""Run a dependence structure forward, one block of paths at a time."""

import numpy as np

from longevity.analytics.innovations import Innovations, Stream, square_roots
from longevity.analytics.timeseries.dependence import bridged
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.draws import by_path
from longevity.domain.errors import InputError
from longevity.domain.measure import Measure
from longevity.domain.scenario_set import Track


class PathMaker:
    """Fills the columns of a scenario set. `tracks` says where each index lies in them."""

    def __init__(self, dependence: DependenceStructure, horizon: int, measure: Measure) -> None:
        self._dependence, self._horizon = dependence, horizon
        model = dependence.model
        self._first_year = model.last_year + 1
        self._shift = measure.shift(dependence.period)
        self._period_roots = _roots(dependence.period)
        self._cohort_roots = _roots(dependence.cohort) if dependence.cohort else None
        self._cohorts = {index.name: bridged(index) for index in model.parameters.on_axis("cohort")}
        self.tracks: dict[str, Track] = {}
        self.columns = 0
        for index in model.parameters.indices:
            first, length = self._first_year, horizon
            if index.axis == "cohort":
                users = [fit.surface for fit in model.fits if index.name in model.parameters.laws[fit.name].index_names]
                oldest = max(surface.last_age or 0 for surface in users)
                first, length = (first - oldest, length + oldest - min(int(surface.ages[0]) for surface in users))
                if first < index.years[np.isfinite(index.values[0])][0]:
                    raise InputError(
                        f"The cohort born in {first} is alive at the fitted ages in {self._first_year}, but "
                        f"{index.name} has no value for it. Clip fewer cohorts, or fit more years."
                    )
            self.tracks[index.name] = Track(index.axis, first, self.columns, length)
            self.columns += length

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
        return dynamics.run(shocks, innovations.draws)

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


def expected_cohorts(dependence: DependenceStructure, draws: IntArray) -> dict[str, FloatArray]:
    """Each cohort index over all its years, draw x cohort, with the clipped young cohorts at their forecast."""
    dynamics, parameters = dependence.cohort, dependence.model.parameters
    if dynamics is None:
        return {}
    indices = {name: bridged(parameters.index(name)) for name in dynamics.names}
    end = max(int(index.years[-1]) for index in indices.values()) + 1
    calm = np.zeros((end - dynamics.first_year, len(indices), draws.size))
    filled = {}
    for name, future in dynamics.run(calm, draws).items():
        index = indices[name]
        whole = np.hstack([index.values[draws, : end - len(future) - index.first], future.T])
        filled[name] = whole[:, : index.years.size]
    return filled
