"""How far each path of a stochastic trend strays from its central projection."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from longevity.analytics.projection.innovations import Innovations, Stream, square_roots
from longevity.domain.base.arrays import FloatArray
from longevity.domain.dependence.stochastic_trend import Component, Jumps, TrendProcess
from longevity.domain.projection.scenario_block import BLOCK_PATHS


class TrendDeviations:
    def __init__(self, process: TrendProcess) -> None:
        self._process = process
        self._factor = square_roots(process.correlation[None])[0]
        # A twin path keeps the shocks of some indices, so it must be told which normals move which index.
        spreads = [component.yearly_spread for component in process.components]
        self._effects = ((process.mixing * spreads) @ self._factor)[None]

    def draw(self, innovations: Innovations, years: int) -> FloatArray:
        """Year x index x path. Each path has its own variances and starting state, and then its own shocks."""
        case_normals = innovations.normal(Stream.TREND_CASE, 1, self._effects)[0]
        state = self._correlated(innovations.normal(Stream.TREND_STATE, 2, self._effects))
        shocks = [
            self._correlated(innovations.normal(stream, years, self._effects))
            for stream in (Stream.PERIOD, Stream.TREND_CHANGE, Stream.PASSING)
        ]
        by_component = [
            _deviations(component, case_normals[at], state[:, at], *(kind[:, at] for kind in shocks))
            for at, component in enumerate(self._process.components)
        ]
        return _mixed(self._process.mixing, np.stack(by_component, axis=1))

    def _correlated(self, normals: FloatArray) -> FloatArray:
        return _mixed(self._factor, normals)


def _mixed(matrix: FloatArray, values: FloatArray) -> FloatArray:
    """`matrix @ values` for each year. Always on a whole block, so that a path does not depend on how many follow."""
    paths = values.shape[2]
    if paths < BLOCK_PATHS:
        values = np.pad(values, ((0, 0), (0, 0), (0, BLOCK_PATHS - paths)))
    return np.asarray((matrix @ values)[:, :, :paths])


def _deviations(
    component: Component,
    case_normals: FloatArray,
    state: FloatArray,
    lasting: FloatArray,
    trend_change: FloatArray,
    passing: FloatArray,
) -> FloatArray:
    """Year x path, from standard normals."""
    cases = component.level.size
    case = np.minimum(ndtr(case_normals) * cases, cases - 1).astype(np.int64)
    on_level, on_drift, own = component.state_factors[case].T
    level = component.level[case] - component.level.mean() + on_level * state[0]
    drift = component.drift[case] - component.drift.mean() + on_drift * state[0] + own * state[1]

    steps = component.lasting[case] * lasting
    deviations = component.passing[case] * passing
    for deviation, step, change in zip(deviations, steps, component.trend_change[case] * trend_change, strict=True):
        drift = component.persistence * drift + change
        level = level + step + drift
        deviation += level
    return np.asarray(deviations)


def jump_paths(jumps: Jumps, fade: float, innovations: Innovations, years: int) -> FloatArray:
    """Year x path. The central projection has none."""
    paths = np.zeros((years, innovations.size))
    if innovations.seed is None:
        return paths
    normals = innovations.normal(Stream.JUMPS, years, np.eye(2)[None])
    happens = ndtr(normals[:, 0]) < jumps.probability
    paths += happens * -jumps.size * log_ndtr(normals[:, 1])
    for year in range(1, years):
        paths[year] += fade * paths[year - 1]
    return paths
