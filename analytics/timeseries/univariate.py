"""Single-index estimators, each for all parameter draws at once. Series are draw x year, NaN where unobserved."""

from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.dependence.processes import Autoregression
from longevity.domain.models.parameters import Index

FEWEST_OBSERVATIONS = 4
_LARGEST_ROOT, _SPACING = 0.9999, 1e-5
_SLOW_REVERSION = 0.98


class Equation(NamedTuple):
    """One index's process, with its residuals (draw x year) in `years` and their variance by draw.

    `drift_error` is the standard error of the intercept, in standard deviations of the innovations. `terms` holds
    each coefficient of the first draw with its standard error.
    """

    process: Autoregression
    years: IntArray
    residuals: FloatArray
    variance: FloatArray
    drift_error: float
    terms: dict[str, tuple[float, float]]


def _observed(index: Index, fewest: int = FEWEST_OBSERVATIONS) -> tuple[IntArray, FloatArray]:
    seen = np.isfinite(index.values[0])
    if seen.sum() < fewest:
        raise InputError(
            f"The index {index.name} has {seen.sum()} values, and its dynamics take {fewest} or more. "
            "Fit the model to more years."
        )
    return index.years[seen], index.values[:, seen]


def _process(name: str, last_year: int, intercept: FloatArray, lags: FloatArray, history: FloatArray) -> Autoregression:
    return Autoregression((name,), last_year, intercept[:, None], lags[:, :, None, None], history[:, :, None])


def random_walk(index: Index) -> Equation:
    """A step across `h` years has mean `h x drift` and variance `h x variance`."""
    years, values = _observed(index, 3)
    gaps, span = np.diff(years), int(years[-1] - years[0])
    drift = (values[:, -1] - values[:, 0]) / span
    residuals = (np.diff(values) - drift[:, None] * gaps) / np.sqrt(gaps)
    process = _process(index.name, int(years[-1]), drift, np.ones((len(values), 1)), values[:, -1:])
    variance = (residuals**2).sum(axis=1) / (gaps.size - 1)
    terms = {"drift": (drift[0], np.sqrt(variance[0] / span))}
    return Equation(process, years[1:], residuals, variance, span**-0.5, terms)


def mean_reverting(index: Index) -> Equation:
    """AR(1) around a mean."""
    years, values = _observed(index)
    root, mean, residuals, variance = _stationary_ar1(years, values)
    process = _process(index.name, int(years[-1]), mean * (1 - root), root[:, None], values[:, -1:])
    return Equation(process, years[1:], residuals, variance, 0.0, _ar1_terms("mean", mean, root, variance, years.size))


def slow_reversion(process: Autoregression) -> tuple[str, ...]:
    """A caution if the process of a mean-reverting index is close to a random walk."""
    if process.largest_root <= _SLOW_REVERSION:
        return ()
    return (
        f"The index {process.names[0]} is projected as mean-reverting, but barely reverts in the data "
        f"(root {process.largest_root:.3f}). "
        "The populations may be drifting apart, so the risk between them may be understated.",
    )


def smooth_trend(index: Index) -> Equation:
    """ARIMA(1, 1, 0) with drift. The index must have no gaps."""
    years, values = _observed(index, FEWEST_OBSERVATIONS + 1)
    root, drift, residuals, variance = _stationary_ar1(years[1:], np.diff(values))
    lags = np.column_stack([1 + root, -root])
    process = _process(index.name, int(years[-1]), drift * (1 - root), lags, values[:, :-3:-1])
    terms = _ar1_terms("drift", drift, root, variance, years.size - 1)
    return Equation(process, years[2:], residuals, variance, (years.size - 1) ** -0.5, terms)


def _ar1_terms(
    level: str, mean: FloatArray, root: FloatArray, variance: FloatArray, size: int
) -> dict[str, tuple[float, float]]:
    """With their large-sample standard errors."""
    return {
        level: (mean[0], np.sqrt(variance[0] / size) / (1 - root[0])),
        "ar 1": (root[0], np.sqrt((1 - root[0] ** 2) / size)),
    }


def _stationary_ar1(years: IntArray, values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Root, mean, residuals and variance by exact maximum likelihood, which keeps the root inside (-1, 1)."""
    gaps = np.diff(years)

    def profile(root: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        carried = np.column_stack([np.zeros(len(values)), root[:, None] ** gaps])
        spread = np.sqrt((1 - carried**2) / (1 - root[:, None] ** 2))
        surprise = (values - carried * np.roll(values, 1, axis=1)) / spread
        per_mean = (1 - carried) / spread
        mean = (surprise * per_mean).sum(axis=1) / (per_mean**2).sum(axis=1)
        residuals = surprise - mean[:, None] * per_mean
        squares = np.maximum((residuals**2).sum(axis=1), np.finfo(float).tiny)
        return years.size * np.log(squares) / 2 + np.log(spread).sum(axis=1), mean, residuals

    # A grid that is refined around its best point: it serves every draw at once, unlike SciPy's minimisers.
    root = np.zeros(len(values))
    for step in 0.2 / 5.0 ** np.arange(7):
        grid = np.clip(
            root + step * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5])[:, None], -_LARGEST_ROOT, _LARGEST_ROOT
        )
        root = grid[np.argmin([profile(roots)[0] for roots in grid], axis=0), np.arange(len(values))]
    # Comparing heights places a minimum to eight digits only, and other processors would disagree on the rest.
    for _ in range(2):
        below, middle, above = (profile(root + side * _SPACING)[0] for side in (-1, 0, 1))
        bend = below - 2 * middle + above
        move = np.divide(below - above, 2 * bend, out=np.zeros_like(root), where=bend > 0)
        root = np.clip(root + _SPACING * np.clip(move, -2, 2), -_LARGEST_ROOT, _LARGEST_ROOT)
    _, mean, residuals = profile(root)
    return root, mean, residuals[:, 1:], (residuals**2).mean(axis=1)
