"""Regression with ARIMA errors, by exact maximum likelihood.

statsmodels filters the errors. The regression and the variance are then solved for directly, which makes this far
faster than its ARIMA class: outlier detection fits hundreds of models.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import ConvergenceError, InputError
from longevity.domain.dependence.specs import Criterion, Order

# A root from here on counts as one on the unit circle (Hyndman and Khandakar, 2008).
_LARGEST_ROOT = 0.99


class Regression(NamedTuple):
    """Already differenced. Each column of `gaps` frees one value that was missing and has been filled in."""

    values: FloatArray
    regressors: FloatArray
    gaps: FloatArray
    differences: int

    @classmethod
    def of(
        cls, series: FloatArray, differences: int, constant: bool, effects: FloatArray | None = None
    ) -> "Regression":
        """`series` must begin and end with a value. The constant, if any, is the first regressor."""
        time, seen = np.arange(series.size), np.isfinite(series)
        values = np.diff(np.interp(time, time[seen], series[seen]), differences)
        columns = np.diff(np.zeros((series.size, 0)) if effects is None else effects, differences, axis=0)
        regressors = np.hstack([np.ones((values.size, int(constant))), columns])
        return cls(values, regressors, np.diff(np.eye(series.size)[:, ~seen], differences, axis=0), differences)

    @property
    def size(self) -> int:
        return int(self.values.size - self.gaps.shape[1])


def whitened(columns: FloatArray, ar: FloatArray, ma: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each column's one-step errors scaled to one variance, and the variances that they had."""
    from statsmodels.tsa.innovations.arma_innovations import arma_innovations

    errors, variances = arma_innovations(columns, ar, ma)
    return errors / np.sqrt(variances)[:, None], variances


def _profile(
    data: Regression, ar: FloatArray, ma: FloatArray, coefficients: FloatArray | None = None
) -> tuple[FloatArray, FloatArray, float]:
    """The best coefficients unless they are given, the residuals, and the likelihood's log-determinant."""
    white, variances = whitened(np.column_stack([data.values, data.regressors, data.gaps]), ar, ma)
    determinant = np.log(variances).sum()
    if data.gaps.size:
        basis, triangle = np.linalg.qr(white[:, -data.gaps.shape[1] :])
        white = white - basis @ (basis.T @ white)
        determinant += 2 * np.log(np.abs(np.diag(triangle))).sum()
    values, regressors = white[:, 0], white[:, 1 : 1 + data.regressors.shape[1]]
    if coefficients is None:
        coefficients = np.asarray(np.linalg.lstsq(regressors, values)[0], dtype=np.float64)
    return coefficients, values - regressors @ coefficients, float(determinant)


@dataclass(frozen=True)
class ArmaFit:
    data: Regression
    ar: FloatArray
    ma: FloatArray
    coefficients: FloatArray
    residuals: FloatArray
    log_likelihood: float
    converged: bool

    @property
    def variance(self) -> float:
        return float(self.residuals @ self.residuals / self.data.size)

    @property
    def is_admissible(self) -> bool:
        """Whether a search may choose it.

        A unit MA root undoes a difference, and a unit AR root adds one, so neither is chosen as a rule. But without
        the AR root a persistent series is left with white noise, which jumps to its mean and has the variance of its
        whole history. So a series in levels may have one, and the AR(1) is always a candidate.
        """
        may_persist = self.data.differences == 0 or (self.ar.size, self.ma.size) == (1, 0)
        roots = [*np.roots([1, *self.ma]), *([] if may_persist else np.roots([1, *-self.ar]))]
        return self.converged and all(abs(root) < _LARGEST_ROOT for root in roots)

    def criterion(self, name: Criterion) -> float:
        count = self.ar.size + self.ma.size + self.coefficients.size + 1
        return float(count * (2 if name == "aic" else np.log(self.data.size)) - 2 * self.log_likelihood)

    def standard_errors(self) -> FloatArray:
        """Of the regression, then the AR and the MA coefficients, from the observed information."""
        from statsmodels.tools.numdiff import approx_hess2

        ends = np.cumsum([self.coefficients.size, self.ar.size])
        scale = np.where(np.arange(ends[1] + self.ma.size) < ends[0], np.sqrt(self.variance), 1)
        best = np.concatenate([self.coefficients, self.ar, self.ma])

        def loss(move: FloatArray) -> float:
            coefficients, ar, ma = np.split(best + move * scale, ends)
            return -_log_likelihood(self.data, *_profile(self.data, ar, ma, coefficients)[1:])

        try:
            variances = np.diag(np.linalg.inv(approx_hess2(np.zeros(best.size), loss, 1e-4)))
        except (ValueError, np.linalg.LinAlgError):
            variances = np.zeros(best.size)
        if (variances > 0).all():
            return np.asarray(np.sqrt(variances) * scale)
        # On the edge of the stationary region there is no Hessian. The regression's errors still hold, given the roots.
        white = whitened(np.column_stack([self.data.regressors, self.data.gaps]), self.ar, self.ma)[0]
        given_roots = np.sqrt(self.variance * np.diag(np.linalg.pinv(white.T @ white)))[: ends[0]]
        return np.append(given_roots, np.full(best.size - ends[0], np.nan))


def _log_likelihood(data: Regression, residuals: FloatArray, determinant: float) -> float:
    variance = max(float(residuals @ residuals) / data.size, np.finfo(float).tiny)
    return float(-(data.size * (1 + np.log(2 * np.pi * variance)) + determinant) / 2)


def _stationary(free: FloatArray) -> FloatArray:
    """AR coefficients from unbounded numbers, by way of partial autocorrelations."""
    coefficients = np.zeros(0)
    for partial in 0.9999 * np.tanh(free):
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return coefficients


def fit_arma(data: Regression, p: int, q: int, name: str) -> ArmaFit:
    from scipy.optimize import least_squares

    if data.size < p + q + data.regressors.shape[1] + 3:
        raise InputError(f"{name} has too few years for an ARIMA with p = {p} and q = {q}. Lower them, or add years.")
    scale = float(np.abs(data.values).max()) or 1.0

    def misfit(free: FloatArray) -> FloatArray:
        try:
            _, residuals, determinant = _profile(data, _stationary(free[:p]), -_stationary(free[p:]))
        except ValueError:  # roots so near the unit circle that the filter breaks down
            return np.full(data.values.size, 1e3)
        return np.asarray(residuals / scale * np.exp(determinant / (2 * data.size)))

    free, converged = np.zeros(p + q), True
    if p + q:
        # Mixed models often have a second maximum, with a persistent AR root that an MA root nearly cancels.
        persistent = np.array([1.5] + [0.0] * (p - 1) + [1.0] + [0.0] * (q - 1))
        starts = [free, persistent] if p and q else [free]
        best = min((least_squares(misfit, start, method="lm", ftol=1e-10) for start in starts), key=lambda s: s.cost)
        free, converged = best.x, bool(best.success)
    ar, ma = _stationary(free[:p]), -_stationary(free[p:])
    coefficients, residuals, determinant = _profile(data, ar, ma)
    return ArmaFit(data, ar, ma, coefficients, residuals, _log_likelihood(data, residuals, determinant), converged)


def given_arma(data: Regression, order: Order, name: str) -> ArmaFit:
    fit = fit_arma(data, order[0], order[2], name)
    if not fit.converged:
        raise ConvergenceError(f"The ARIMA{order} of {name} did not converge. Choose a lower order.")
    return fit


def _affordable(data: Regression, most: tuple[int, int]) -> list[tuple[int, int]]:
    room = max((data.size - data.regressors.shape[1]) // 4 - 1, 0)
    orders = itertools.product(*(range(min(order, room) + 1) for order in most))
    return [(p, q) for p, q in orders if p + q <= room]


def _best(fits: Iterable[ArmaFit], criterion: Criterion) -> ArmaFit:
    return min((fit for fit in fits if fit.is_admissible), key=lambda fit: fit.criterion(criterion))


def best_arma(data: Regression, most: tuple[int, int], criterion: Criterion, name: str) -> ArmaFit:
    """The best of all orders with p and q up to `most`."""
    return _best((fit_arma(data, p, q, name) for p, q in _affordable(data, most)), criterion)


def stepwise_arma(data: Regression, most: tuple[int, int], name: str) -> ArmaFit:
    """Hyndman and Khandakar's (2008) search: from four simple orders, move to a neighbour while that lowers BIC."""
    fits: dict[tuple[int, int], ArmaFit] = {}
    allowed, wanted = set(_affordable(data, most)), {(0, 0), (1, 0), (0, 1), (2, 2)}
    while new := sorted(wanted & allowed - fits.keys()):
        fits |= {order: fit_arma(data, *order, name) for order in new}
        best = _best(fits.values(), "bic")
        wanted = {(best.ar.size + p, best.ma.size + q) for p, q in itertools.product((-1, 0, 1), repeat=2)}
    return best


def level_polynomial(ar: FloatArray, differences: int) -> FloatArray:
    """The coefficients of `(1 - ar(L)) (1 - L)^d`."""
    return np.asarray(np.convolve([1, *-ar], np.poly(np.ones(differences))), dtype=float)
