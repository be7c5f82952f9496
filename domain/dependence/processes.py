"""Fitted time-series processes. Each is driven by innovations that are passed in."""

from abc import abstractmethod

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.draws import by_path
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record


class Process(Record):
    """The dynamics of the indices called `names`, which were last observed in `last_year`."""

    names: tuple[str, ...]
    last_year: int

    @abstractmethod
    def run(self, innovations: FloatArray, draws: IntArray) -> FloatArray:
        """The levels from `last_year + 1` on. Both arrays are year x index x path."""


class Autoregression(Process, kind="autoregression"):
    """`y(t) = intercept + trend s + lags[0] y(t - 1) + ... + e(t) + moving_average[0] e(t - 1) + ...`, in levels.

    `s` counts the years after `last_year`. After the draw axis, `lags` is lag x equation x index. `history`,
    `moving_average` and the past `shocks` are lag x index, latest first.
    """

    intercept: FloatArray
    lags: FloatArray
    history: FloatArray
    trend: FloatArray | None = None
    moving_average: FloatArray | None = None
    shocks: FloatArray | None = None

    def _check(self) -> None:
        draws, order, size = len(self.intercept), self.lags.shape[1], len(self.names)
        shapes = (self.intercept.shape, self.lags.shape, self.history.shape)
        if shapes != ((draws, size), (draws, order, size, size), (draws, order, size)):
            raise InputError("An autoregression's intercept, lags and history must agree in shape.")

    def run(self, innovations: FloatArray, draws: IntArray) -> FloatArray:
        levels = innovations + by_path(self.intercept, draws)
        if self.trend is not None:
            levels += np.arange(1.0, len(levels) + 1)[:, None, None] * by_path(self.trend, draws)
        if self.moving_average is not None and self.shocks is not None:
            weights, past = by_path(self.moving_average, draws), by_path(self.shocks, draws)[::-1]
            shocks = np.concatenate([np.broadcast_to(past, (len(past), *levels.shape[1:])), innovations])
            for lag, weight in enumerate(weights, start=1):
                levels += weight * shocks[len(past) - lag : len(shocks) - lag]
        lags, recent = by_path(self.lags, draws), list(by_path(self.history, draws))
        # Element by element, not by matrix product: a path then does not depend on its neighbours' number.
        for level in levels:
            for lag, index in np.ndindex(lags.shape[0], lags.shape[2]):
                level += lags[lag, :, index] * recent[lag][index]
            recent = [level, *recent[:-1]]
        return levels

    @property
    def largest_root(self) -> float:
        """The largest modulus among the estimate's companion matrix's eigenvalues. Above one is explosive."""
        order, size = self.lags.shape[1:3]
        companion = np.eye(order * size, k=-size)
        companion[:size] = np.hstack(list(self.lags[0]))
        return float(np.abs(np.linalg.eigvals(companion)).max())


class Dynamics(Record, kind="dynamics"):
    """Processes whose Gaussian innovations are correlated. Both covariances are draw x index x index.

    Each path also adds one constant, drawn with `drift_covariance`, to the innovations of all its years.
    """

    processes: tuple[Process, ...]
    covariance: FloatArray
    drift_covariance: FloatArray

    def _check(self) -> None:
        size = len(self.names)
        for matrix in (self.covariance, self.drift_covariance):
            if matrix.shape[1:] != (size, size) or not np.isfinite(matrix).all():
                raise InputError(f"A covariance of {size} indices must be finite and {size} x {size}.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for process in self.processes for name in process.names)

    @property
    def first_year(self) -> int:
        """The first year that any process must simulate."""
        return min(process.last_year for process in self.processes) + 1

    def run(self, innovations: FloatArray, draws: IntArray) -> dict[str, FloatArray]:
        """Each index as year x path, from its own first unobserved year. `innovations` start at `first_year`."""
        paths: dict[str, FloatArray] = {}
        for process in self.processes:
            columns = slice(len(paths), len(paths) + len(process.names))
            levels = process.run(innovations[process.last_year + 1 - self.first_year :, columns], draws)
            paths.update(zip(process.names, levels.swapaxes(0, 1), strict=True))
        return paths
