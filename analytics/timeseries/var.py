"""Vector autoregressions, and the choice of their order."""

from typing import Literal

import numpy as np

from longevity.analytics.timeseries.estimation import FittedDynamics, estimate_dynamics
from longevity.analytics.timeseries.lagged import Windows, lag_names, least_squares, side_by_side, standard_errors
from longevity.analytics.timeseries.sources import Source, as_series
from longevity.analytics.timeseries.systems import assembled, fit_system, in_levels, linear_process
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import ModelWarning
from longevity.domain.base.finding import Setting
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.estimates import Estimates
from longevity.domain.dependence.specs import VAR
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.results.exploration import LagSelection

Unrestricted = Literal["none", "constant", "trend"]
TERMS: dict[str, tuple[str, ...]] = {"none": (), "constant": ("constant",), "trend": ("constant", "trend")}


@recorded
def select_lags(data: Source, *, max_lags: int = 5, deterministic: Unrestricted = "constant") -> LagSelection:
    """Compare the VARs of order 1 to `max_lags` by `log det(covariance) + penalty x coefficients / years`."""
    deterministic = checked(deterministic, Unrestricted, "deterministic")
    return lag_criteria(as_series(data), at_least(max_lags, 1, "max_lags"), deterministic).announced(ModelWarning)


def lag_criteria(series: YearlySeries, max_lags: int, deterministic: str) -> LagSelection:
    size, fixed = len(series.names), TERMS[deterministic]
    # As the coefficients approach the number of years, the determinant collapses and the longest lag always wins.
    orders = range(2, min(max_lags, series.years.size) + 1)
    fitting = [p for p in orders if 2 * (size * p + len(fixed)) <= len(Windows.of(series, p).years)]
    most = max(fitting, default=1)
    windows, rows = Windows.of(series, most), []
    years = len(windows.years)
    for lags in range(1, most + 1):
        regressors = np.hstack([windows.deterministic(fixed), side_by_side(windows.values[:, 1 : lags + 1])])
        residuals = least_squares(regressors, windows.values[:, 0], f"a VAR({lags})").residuals
        spread, count = np.linalg.slogdet(residuals.T @ residuals / years)[1], size * regressors.shape[1] / years
        rows.append((lags, spread + 2 * count, spread + np.log(years) * count))
    caution = f"The years allow VAR orders up to {most} to be compared, and not {max_lags}. Lower max_lags to say so."
    settings: dict[str, Setting] = {"max_lags": max_lags, "deterministic": deterministic}
    cautions = (caution,) if most < max_lags else ()
    table = LagSelection(LagSelection.tabulate(rows), "", (series,), settings, cautions=cautions)
    return table.replace(verdict=f"AIC chooses a VAR({table.best('aic')}), and BIC a VAR({table.best('bic')}).")


@estimate_dynamics.register
def _var(spec: VAR, indices: tuple[Index, ...]) -> FittedDynamics:
    return fit_system(_estimate, spec, indices)


def _estimate(spec: VAR, series: YearlySeries) -> FittedDynamics:
    lags = spec.lags
    notes: tuple[str, ...] = ()
    if lags is None:
        table = lag_criteria(series.difference() if spec.differences else series, spec.max_lags, spec.deterministic)
        lags, notes = table.best(spec.criterion), table.cautions
    windows, fixed, size = Windows.of(series, lags + spec.differences), TERMS[spec.deterministic], len(series.names)
    values = windows.changes if spec.differences else windows.values
    regressors = np.hstack([windows.deterministic(fixed), side_by_side(values[:, 1:])])
    fit = least_squares(regressors, values[:, 0], f"a VAR({lags})")
    dynamic, none = fit.coefficients[:, len(fixed) :], np.zeros((size, size))
    matrices = in_levels(none, dynamic) if spec.differences else np.array(np.hsplit(dynamic, lags) if lags else [none])
    process, cautions = linear_process(series, matrices, dict(zip(fixed, fit.coefficients.T, strict=False)))
    estimates = Estimates(
        spec.replace(lags=lags),
        series.names,
        fixed + lag_names(series.names, lags, "change in " if spec.differences else ""),
        fit.coefficients[None],
        standard_errors(fit.errors, fit.residuals, regressors.shape[1])[None],
        fit.coefficients.size,
    )
    return assembled(process, estimates, windows, fit.residuals).warned(*notes, *cautions)
