"""A process whose equations switch between regimes."""

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.draws import by_path
from longevity.domain.dependence.processes import Process


class ThresholdProcess(Process, kind="threshold_process"):
    """One autoregression in levels for each regime. The regime counts the `thresholds` below `relation · y(t - 1)`.

    After the draw axis, `intercept` is regime x equation, `lags` is regime x lag x equation x index, and `history` is
    lag x index, latest first.
    """

    relation: FloatArray
    thresholds: FloatArray
    intercept: FloatArray
    lags: FloatArray
    history: FloatArray

    def run(self, innovations: FloatArray, draws: IntArray) -> FloatArray:
        relation, thresholds, intercept, lags, history = (
            by_path(array, draws) for array in (self.relation, self.thresholds, self.intercept, self.lags, self.history)
        )
        recent, levels = list(history), innovations.copy()
        for level in levels:
            deviation = sum(weight * value for weight, value in zip(relation, recent[0], strict=True))
            means = intercept
            for lag, index in np.ndindex(lags.shape[1], lags.shape[3]):
                means = means + lags[:, lag, :, index] * recent[lag][index]
            level += np.choose((deviation > thresholds).sum(axis=0), means)
            recent = [level, *recent[:-1]]
        return levels
