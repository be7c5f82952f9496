"""The least-squares search for a threshold VECM's beta and thresholds."""

import itertools
from collections.abc import Sequence

import numpy as np

from longevity.analytics.timeseries.relations import Correction
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.errors import InputError

# The points of beta's first grid by the number of regimes, and of each refinement around its best few.
_GRID, _REFINEMENT, _CONTENDERS = {2: 301, 3: 61}, 9, 3


def regimes_of(deviations: FloatArray, thresholds: Sequence[float]) -> IntArray:
    """A threshold is itself an observed deviation, and its year must stay below it after rounding."""
    slack = 1e-9 * np.abs(deviations).max()
    return np.asarray((deviations[:, None] > np.array(thresholds) + slack).sum(axis=1))


def smallest_regime(parts: Correction, trim: float) -> int:
    """More than `trim` of the years, and enough that the regime does not fit itself exactly."""
    return max(int(trim * len(parts.changes)) + 1, parts.short_run.shape[1] + 1 + parts.changes.shape[1])


class Splitter:
    """Finds the best split of the years, for any relation. Given thresholds leave one split to try."""

    def __init__(self, parts: Correction, regimes: int, trim: float, thresholds: Sequence[float] | None) -> None:
        self._parts, self._thresholds, self.regimes = parts, thresholds, regimes
        years, self._least = len(parts.changes), smallest_regime(parts, trim)
        if years < regimes * self._least:
            raise InputError(
                f"There are too few observations for {regimes} regimes: {years} usable years, and each regime takes "
                f"{self._least}. Use fewer lags or regimes, or more years."
            )
        cuts = np.array([(0, *inner, years) for inner in itertools.combinations(range(years), regimes - 1)])
        self._splits = _segments(cuts[(np.diff(cuts) >= self._least).all(axis=1)])

    def best(self, weights: FloatArray) -> tuple[float, tuple[float, ...]]:
        """The least sum of squares, and its thresholds. It is infinite if no split is allowed."""
        parts = self._parts
        deviations = parts.levels @ weights
        order = np.argsort(deviations)
        cuts, segments, used = self._splits
        if self._thresholds is not None:
            sizes = np.bincount(regimes_of(deviations, self._thresholds), minlength=self.regimes)
            if sizes.min() < self._least:
                return np.inf, tuple(self._thresholds)
            cuts, segments, used = _segments(np.append(0, np.cumsum(sizes))[None])
        regressors = np.linalg.qr(np.column_stack([deviations, parts.short_run]))[0][order]
        data, width = np.hstack([regressors, parts.changes[order]]), regressors.shape[1]
        # Running cross-products give any run of sorted years its regression by one subtraction.
        running = np.cumsum(np.insert(regressors[:, :, None] * data[:, None, :], 0, 0, axis=0), axis=0)
        products = running[segments[:, 1]] - running[segments[:, 0]]
        gram, cross = products[:, :, :width] + 1e-13 * np.eye(width), products[:, :, width:]
        explained = (np.linalg.solve(gram, cross) * cross).sum(axis=(1, 2))
        ranked, inner = deviations[order], cuts[:, 1:-1]
        apart = (ranked[inner] - ranked[inner - 1] > 2e-9 * np.abs(ranked).max()).all(axis=1)
        squares = np.where(apart, np.square(parts.changes).sum() - explained[used].sum(axis=1), np.inf)
        at = squares.argmin()
        return float(squares[at]), tuple(self._thresholds or ranked[inner[at] - 1].tolist())

    def best_beta(self, low: float, high: float, also: float) -> float:
        """Over a grid that includes `also`, refined twice around its best points."""
        tried: dict[float, float] = {}
        grid, step = np.linspace(low, high, _GRID[self.regimes], retstep=True)
        candidates = np.append(grid, also)
        for _ in range(3):
            tried |= {beta: self.best(np.array([1, -beta]))[0] for beta in np.clip(candidates, low, high).tolist()}
            leaders = sorted(tried, key=tried.__getitem__)[:_CONTENDERS]
            offsets, step = np.linspace(-step, step, _REFINEMENT, retstep=True)
            candidates = np.add.outer(leaders, offsets).ravel()
        return leaders[0]


def _segments(cuts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """The cuts, the distinct runs of years between them, and which runs each split uses."""
    runs = np.stack([cuts[:, :-1], cuts[:, 1:]], axis=2)
    segments, used = np.unique(runs.reshape(-1, 2), axis=0, return_inverse=True)
    return cuts, segments, used.reshape(len(cuts), -1)
