"""The least-squares search for a threshold VECM's beta and thresholds."""

import itertools
from collections.abc import Sequence

import numpy as np

from longevity.analytics.timeseries.quadratic_forms import quadratic_forms
from longevity.analytics.timeseries.relations import Correction
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError

# The points of beta's first grid by the number of regimes, and of each refinement around its best few.
_GRID, _REFINEMENT, _CONTENDERS = {2: 301, 3: 61}, 9, 3
# The regressions that are solved together.
_SYSTEMS = 4096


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
        self._basis = np.linalg.qr(parts.short_run)[0]
        cuts = np.array([(0, *inner, years) for inner in itertools.combinations(range(years), regimes - 1)])
        self._splits = _segments(cuts[(np.diff(cuts) >= self._least).all(axis=1)])

    def best(self, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row of `weights`, the least sum of squares and its thresholds. Infinite if no split will do."""
        deviations = self._parts.levels @ weights.T
        if self._thresholds is None:
            together = max(1, _SYSTEMS // len(self._splits[1]))
            batches = np.split(deviations, range(together, len(weights), together), axis=1)
            found = [self._best_of(batch, *self._splits) for batch in batches]
            return np.concatenate([one[0] for one in found]), np.concatenate([one[1] for one in found])
        squares = np.full(len(weights), np.inf)
        for at, one in enumerate(deviations.T):
            sizes = np.bincount(regimes_of(one, self._thresholds), minlength=self.regimes)
            if sizes.min() >= self._least:
                [squares[at]] = self._best_of(one[:, None], *_segments(np.append(0, np.cumsum(sizes))[None]))[0]
        return squares, np.tile(self._thresholds, (len(weights), 1))

    def _best_of(
        self, deviations: FloatArray, cuts: IntArray, segments: IntArray, used: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """`deviations` is year x relation."""
        order, basis, changes = np.argsort(deviations, axis=0), self._basis, self._parts.changes
        rest = np.take_along_axis(deviations - basis @ (basis.T @ deviations), order, axis=0)
        data, width = np.concatenate([basis.T[:, order], rest[None], changes.T[:, order]]), basis.shape[1] + 1
        systems = np.empty((width, len(data), len(segments), deviations.shape[1]))
        running = np.zeros((len(data), len(deviations) + 1, deviations.shape[1]))
        # Running cross-products give any run of sorted years its regression by one subtraction.
        for at in range(width):
            np.cumsum(data[at] * data[at:], axis=1, out=running[at:, 1:])
            np.subtract(running[at:, segments[:, 1]], running[at:, segments[:, 0]], out=systems[at, at:])
        explained = quadratic_forms(systems)[used].sum(axis=1)
        ranked, inner = np.take_along_axis(deviations, order, axis=0), cuts[:, 1:-1]
        apart = (ranked[inner] - ranked[inner - 1] > 2e-9 * np.abs(ranked).max(axis=0)).all(axis=1)
        squares = np.where(apart, np.square(changes).sum() - explained, np.inf)
        return squares.min(axis=0), np.take_along_axis(ranked.T, inner[squares.argmin(axis=0)] - 1, axis=1)

    def best_beta(self, low: float, high: float, also: float) -> float:
        """Over a grid that includes `also`, refined twice around its best points."""
        tried: dict[float, float] = {}
        grid, step = np.linspace(low, high, _GRID[self.regimes], retstep=True)
        candidates = np.append(grid, also)
        for _ in range(3):
            betas = np.clip(candidates, low, high)
            squares = self.best(np.column_stack([np.ones(betas.size), -betas]))[0]
            tried |= dict(zip(betas.tolist(), squares.tolist(), strict=True))
            leaders = sorted(tried, key=tried.__getitem__)[:_CONTENDERS]
            offsets, step = np.linspace(-step, step, _REFINEMENT, retstep=True)
            candidates = np.add.outer(leaders, offsets).ravel()
        return leaders[0]


def _segments(cuts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """The cuts, the distinct runs of years between them, and which runs each split uses."""
    runs = np.stack([cuts[:, :-1], cuts[:, 1:]], axis=2)
    segments, used = np.unique(runs.reshape(-1, 2), axis=0, return_inverse=True)
    return cuts, segments, used.reshape(len(cuts), -1)
