"""Regressions of several series on their own past."""

from typing import NamedTuple

import numpy as np

from longevity.analytics.timeseries.sources import as_indices, bridged
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.mortality.series import YearlySeries

# Past this share of the years, the coefficients soak up a visible part of the residuals' variance.
_CROWDED = 1 / 3


class Windows(NamedTuple):
    """Each year that has all its lags: `values` is year x lag x series, from lag 0. `time` is 1 in the first year."""

    years: IntArray
    time: FloatArray
    values: FloatArray

    @classmethod
    def of(cls, series: YearlySeries, depth: int) -> "Windows":
        rows = np.arange(depth, len(series.values))
        values = series.values[rows[:, None] - np.arange(depth + 1)]
        whole = np.isfinite(values).all(axis=(1, 2))
        return cls(series.years[rows[whole]], rows[whole] + 1.0, values[whole])

    @property
    def changes(self) -> FloatArray:
        return self.values[:, :-1] - self.values[:, 1:]

    def deterministic(self, names: tuple[str, ...]) -> FloatArray:
        return np.asarray(self.time[:, None] ** np.array([("constant", "trend").index(name) for name in names]))


def side_by_side(lags: FloatArray) -> FloatArray:
    """Year x lag x series as year x column."""
    return lags.reshape(len(lags), lags.shape[1] * lags.shape[2])


def lag_names(names: tuple[str, ...], lags: int, prefix: str = "") -> tuple[str, ...]:
    return tuple(f"{prefix}{name} lag {lag}" for lag in range(1, lags + 1) for name in names)


class LeastSquares(NamedTuple):
    """`coefficients` is equation x regressor. `errors` are the standard errors under unit variance."""

    coefficients: FloatArray
    residuals: FloatArray
    errors: FloatArray


def require_years(years: int, regressors: int, spare: int, what: str) -> None:
    if years < regressors + spare:
        raise InputError(
            f"There are too few observations for {what}: {years} usable years, for {regressors} coefficients in each "
            f"equation. It takes {regressors + spare} or more. Use fewer lags or fewer series, or more years."
        )


def least_squares(regressors: FloatArray, targets: FloatArray, what: str, spare: int | None = None) -> LeastSquares:
    """`spare` is how many more years than coefficients it takes: by default, enough for a full covariance."""
    require_years(len(regressors), regressors.shape[1], targets.shape[1] if spare is None else spare, what)
    lengths = np.linalg.norm(regressors, axis=0)
    left, sizes, right = np.linalg.svd(regressors / np.where(lengths > 0, lengths, 1), full_matrices=False)
    if sizes.size and sizes[-1] <= 1e-10 * sizes[0]:
        raise InputError(
            f"The regressors of {what} are singular: a series is constant, or repeats a mix of the others or of its "
            "own lags. Leave it out, or use fewer lags."
        )
    inverse = right.T / sizes / lengths[:, None]
    coefficients = inverse @ (left.T @ targets)
    return LeastSquares(coefficients.T, targets - regressors @ coefficients, np.linalg.norm(inverse, axis=1))


def standard_errors(errors: FloatArray, residuals: FloatArray, regressors: int) -> FloatArray:
    """Equation x regressor."""
    return np.outer(np.sqrt(np.square(residuals).sum(axis=0) / (len(residuals) - regressors)), errors)


def crowding(years: int, regressors: int) -> tuple[str, ...]:
    text = (
        f"Each equation has {regressors} coefficients for {years} years. The fit flatters itself: the variance of its "
        f"innovations is too low by about {regressors / years:.0%}. Use fewer lags or fewer series, or more years."
    )
    return (text,) if regressors > _CROWDED * years else ()


def history(series: YearlySeries, order: int) -> tuple[int, FloatArray, tuple[str, ...]]:
    """The last year that all series have, their `order` values up to it (latest first), and a note on any gap."""
    last = int(np.flatnonzero(np.isfinite(series.values).all(axis=1))[-1])
    rows = last - np.arange(order)
    filled = np.column_stack([bridged(index).values[0, rows] for index in as_indices(series)])
    cautions = []
    if (gaps := series.years[rows][np.isnan(series.values[rows]).any(axis=1)]).size:
        cautions.append(
            f"The projection of {listing(series.names)} starts from lags that include {listing(sorted(gaps))}, which "
            "have no value. A straight line across the gap stands in for them."
        )
    if np.isfinite(series.values[last + 1 :]).any():
        cautions.append(
            f"Not every series has values after {series.years[last]}, so the others' later values are not used, and "
            "are simulated anew. Use RandomWalk or ARIMA, which keep them."
        )
    return int(series.years[last]), filled, tuple(cautions)
