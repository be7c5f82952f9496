"""Fitted time-series processes. Each is driven by innovations that are passed in."""

from abc import abstractmethod

import numpy as np

from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.draws import by_path
from longevity.domain.errors import InputError
from longevity.domain.records import Record


class Process(Record):
    """The dynamics of the indices called `names`, which were last observed in `last_year`."""

    names: tuple[str, ...]
    last_year: int

    @abstractmethod
    def run(self, innovations: FloatArray, draws: IntArray) -> FloatArray:
        """The levels from `last_year + 1` on. Both arrays are year x index x path."""

    @abstractmethod
    def coefficients(self) -> dict[str, dict[str, float]]:
        """The estimated coefficients of each index's equation, by name."""


class Autoregression(Process, kind="autoregression"):
    """`y(t) = intercept + lags[0] y(t - 1) + lags[1] y(t - 2) + ... + e(t)`, in levels.

    After the draw axis, `lags` is lag x equation x index, and `history` is lag x index, latest first.
    """

    intercept: FloatArray
    lags: FloatArray
    history: FloatArray

    def _check(self) -> None:
        draws, order, size = len(self.intercept), self.lags.shape[1], len(self.names)
        shapes = (self.intercept.shape, self.lags.shape, self.history.shape)
        if shapes != ((draws, size), (draws, order, size, size), (draws, order, size)):
            raise InputError("An autoregression's intercept, lags and history must agree in shape.")

    def run(self, innovations: FloatArray, draws: IntArray) -> FloatArray:
        lags, recent = by_path(self.lags, draws), list(by_path(self.history, draws))
        levels = innovations + by_path(self.intercept, draws)
        # Element by element, not by matrix product: a path then does not depend on its neighbours' number.
        in_use = np.argwhere(self.lags.any(axis=0)).tolist()
        for level in levels:
            for lag, equation, index in in_use:
                level[equation] += lags[lag, equation, index] * recent[lag][index]
            recent = [level, *recent[:-1]]
        return levels

    def coefficients(self) -> dict[str, dict[str, float]]:
        table = {name: {"intercept": float(self.intercept[0, at])} for at, name in enumerate(self.names)}
        for lag, equation, index in np.argwhere(self.lags[0]):
            of = "" if index == equation else f" of {self.names[index]}"
            table[self.names[equation]][f"lag {lag + 1}{of}"] = float(self.lags[0, lag, equation, index])
        return table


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
