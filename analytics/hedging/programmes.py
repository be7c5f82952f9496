"""The quadratic and the linear programme behind a hedge. Values are centred, and scaled to a spread near one."""

import math
from typing import Any, NamedTuple

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.errors import ConvergenceError

_TOLERANCE = 1e-9
# Far beyond any sensible position. It keeps a programme on part of the paths bounded.
_FARTHEST = 1e6
# Where several limits meet, SLSQP can stall. Another scale of the objective takes it there by another way.
_ATTEMPTS = ((1e-16, 1.0), (1e-14, 1.0), (1e-14, 0.01), (1e-14, 10.0), (1e-12, 1.0), (1e-12, 0.001))


class Region(NamedTuple):
    """The points `z` with `rows @ z <= limits` inside `ranges`. Any beyond the positions are helper variables."""

    ranges: FloatArray
    rows: FloatArray
    limits: FloatArray

    def holds(self, point: FloatArray) -> bool:
        inside = (point >= self.ranges[:, 0] - _TOLERANCE) & (point <= self.ranges[:, 1] + _TOLERANCE)
        return bool(inside.all() and (self.rows @ point <= self.limits + _TOLERANCE).all())

    def lowest(self, slope: FloatArray) -> FloatArray | None:
        """Where a linear function is least, or None if the region is empty."""
        from scipy.optimize import linprog

        ranges = np.clip(self.ranges, -_FARTHEST, _FARTHEST)
        found = linprog(slope, self.rows, self.limits, bounds=ranges.tolist())
        return np.asarray(found.x) if found.success else None


def least_squares(gram: FloatArray, slope: FloatArray, region: Region, start: FloatArray) -> FloatArray:
    """The least `x' gram x + 2 slope' x`, from a `start` in the region."""
    from scipy.optimize import minimize

    def gradient(point: FloatArray) -> FloatArray:
        return np.append(2 * (gram @ point[: slope.size] + slope), np.zeros(point.size - slope.size))

    def height(point: FloatArray) -> float:
        return float(point[: slope.size] @ (gram @ point[: slope.size] + 2 * slope))

    limits = {"type": "ineq", "fun": lambda z: region.limits - region.rows @ z, "jac": lambda _: -region.rows}
    point = start
    for tolerance, scale in _ATTEMPTS:
        found = minimize(  # type: ignore[call-overload]
            lambda z, scale=scale: scale * height(z),
            point,
            jac=lambda z, scale=scale: scale * gradient(z),
            bounds=region.ranges,
            constraints=[limits] if region.limits.size else [],
            method="SLSQP",
            options={"ftol": scale * tolerance, "maxiter": 2000},
        )
        point = np.clip(found.x, *region.ranges.T)
        if not region.holds(point):
            point = start
        elif found.success or _is_lowest(point, gradient(point), region):
            return np.asarray(point[: slope.size])
    raise ConvergenceError(f"The search for the notionals failed: {found.message}. Use fewer instruments or limits.")


def _is_lowest(point: FloatArray, gradient: FloatArray, region: Region) -> bool:
    """A convex function lies above its tangent plane, so it can fall no further than that does."""
    corner = region.lowest(gradient)
    return corner is not None and bool(gradient @ (point - corner) < _TOLERANCE)


def tail_mean(values: FloatArray, level: float) -> float:
    """The sum over periods (rows) of the mean of the worst `1 - level` of the paths."""
    share = round(1 - level, 12)
    edge = np.quantile(values, share, axis=1, method="inverted_cdf", keepdims=True)
    return float((edge[:, 0] + np.minimum(values - edge, 0).mean(axis=1) / share).sum())


def least_tail(base: FloatArray, payoffs: FloatArray, level: float, region: Region, start: FloatArray) -> FloatArray:
    """The `x` with the highest `tail_mean(base + x @ payoffs)`. `base` is period x path.

    It solves the dual programme, which has a row for each position and not for each path, and only on the paths that
    have been near the tail. Once those hold the whole tail of the answer, the answer is that of all paths.
    """
    tail_paths = round(1 - level, 12) * base.shape[1]
    paths_to_keep = 2 * math.ceil(tail_paths) + 10 * len(payoffs)
    is_kept = np.zeros(base.shape, bool)
    point = start
    while True:
        worst_first = np.argsort(base + np.tensordot(point, payoffs, 1), axis=1, kind="stable")
        if np.take_along_axis(is_kept, worst_first[:, : math.ceil(tail_paths)], axis=1).all():
            return point
        np.put_along_axis(is_kept, worst_first[:, :paths_to_keep], True, axis=1)
        point = _solve_dual(base, payoffs, is_kept, tail_paths, region)


def _solve_dual(
    base: FloatArray, payoffs: FloatArray, is_kept: BoolArray, tail_paths: float, region: Region
) -> FloatArray:
    """The variables are a weight from 0 to 1 for each kept path, and a multiplier for each limit.

    Each period's weights sum to `tail_paths`. The positions are the multipliers of the equations for their payoffs.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    periods, positions, variables = len(base), len(payoffs), len(region.ranges)
    ranges = np.clip(region.ranges, -_FARTHEST, _FARTHEST)
    limit_rows = np.vstack([region.rows, np.eye(variables), -np.eye(variables)])
    limits = np.concatenate([region.limits, ranges[:, 1], -ranges[:, 0]])

    period_of_weight, _ = np.nonzero(is_kept)
    weights = period_of_weight.size
    payoff_rows = np.vstack([-payoffs[:, is_kept], np.zeros((variables - positions, weights))])
    sum_rows = sparse.csr_array((np.ones(weights), (period_of_weight, np.arange(weights))), (periods, weights))
    equations: Any = [[sparse.csr_array(payoff_rows), sparse.csr_array(limit_rows.T)], [sum_rows, None]]
    found: Any = linprog(  # type: ignore[call-overload]
        np.append(base[is_kept], limits),
        A_eq=sparse.block_array(equations),
        b_eq=np.append(np.zeros(variables), np.full(periods, tail_paths)),
        bounds=np.array([(0, 1)] * weights + [(0, np.inf)] * limits.size),
    )
    if not found.success:
        raise ConvergenceError(f"The CTE's linear programme failed: {found.message} Use fewer instruments.")
    return np.asarray(np.clip(found.eqlin.marginals[:positions], *region.ranges[:positions].T))
