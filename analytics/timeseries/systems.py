"""What the VAR, the VECM and the threshold VECM have in common."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from longevity.analytics.timeseries.estimation import FittedDynamics, for_each_draw
from longevity.analytics.timeseries.lagged import Windows, crowding, history
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing
from longevity.domain.dependence.estimates import Estimates
from longevity.domain.dependence.processes import Autoregression, Dynamics, Process
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries

_Spec = TypeVar("_Spec", bound=StructureSpec)
# Unit roots come out of the eigenvalue solver only to about this accuracy.
_UNIT_ROOT = 1 + 1e-6


def fit_system(
    estimator: Callable[[_Spec, YearlySeries], FittedDynamics], spec: _Spec, indices: tuple[Index, ...]
) -> FittedDynamics:
    fitted = for_each_draw(estimator, spec, indices)
    if reverting := [index.name for index in indices if index.mean_reverting]:
        return fitted.warned(
            f"The model takes {listing(reverting)} to be mean-reverting, and a {spec.kind} does not hold it to that. "
            "The populations' forecasts may diverge. RandomWalk and ARIMA keep them coherent."
        )
    return fitted


def in_levels(long_run: FloatArray, short_run: FloatArray) -> FloatArray:
    """A VECM's Π and its Γs side by side, as the matrices of a VAR in levels: lag x equation x series."""
    size = len(long_run)
    gammas = short_run.reshape(size, short_run.shape[1] // size, size).swapaxes(0, 1)
    return np.diff([-np.eye(size) - long_run, *gammas, np.zeros((size, size))], axis=0)


def linear_process(
    series: YearlySeries, lags: FloatArray, deterministic: dict[str, FloatArray]
) -> tuple[Autoregression, tuple[str, ...]]:
    """`deterministic` holds each equation's constant and trend, as far as it has them. Also returns cautions."""
    last_year, recent, cautions = history(series, len(lags))
    nothing, elapsed = np.zeros(len(series.names)), last_year - series.first_year + 1
    intercept = deterministic.get("constant", nothing) + elapsed * deterministic.get("trend", nothing)
    trend = deterministic["trend"][None] if "trend" in deterministic else None
    process = Autoregression(series.names, last_year, intercept[None], lags[None], recent[None], trend)
    if (root := process.largest_root) > _UNIT_ROOT:
        cautions += (
            f"The fit is explosive: its largest root is {root:.4f}, so a deviation doubles every "
            f"{np.log(2) / np.log(root):,.0f} years. Model the differences, use fewer lags, or keep the horizon short.",
        )
    return process, cautions


def assembled(process: Process, estimates: Estimates, windows: Windows, residuals: FloatArray) -> FittedDynamics:
    """The covariance is the residuals' cross-product over the number of years."""
    covariance = residuals.T @ residuals / len(residuals)
    drift = covariance / len(residuals) * estimates.chosen.drift_uncertainty
    regimes, _, terms = estimates.coefficients.shape
    dynamics = Dynamics((process,), covariance[None], drift[None])
    return FittedDynamics(dynamics, estimates, windows.years, residuals, crowding(len(residuals), regimes * terms))
