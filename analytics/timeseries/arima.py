"""Estimate an ARIMA for each index."""

from collections.abc import Mapping

import numpy as np

from longevity.analytics.timeseries.arma import Regression, best_arma, given_arma, level_polynomial
from longevity.analytics.timeseries.correlated import correlated
from longevity.analytics.timeseries.estimation import FittedDynamics, estimate_dynamics, for_each_draw
from longevity.analytics.timeseries.lagged import history
from longevity.analytics.timeseries.univariate import Equation, slow_reversion
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.dependence.processes import Autoregression
from longevity.domain.dependence.specs import ARIMA, Order
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries


@estimate_dynamics.register
def _arima(spec: ARIMA, indices: tuple[Index, ...]) -> FittedDynamics:
    reverting = {index.name: index.mean_reverting for index in indices}
    for name in spec.order if isinstance(spec.order, Mapping) else ():
        if name not in reverting:
            raise InputError(unknown("index", name, reverting), ("order",))

    def estimator(spec: ARIMA, series: YearlySeries) -> FittedDynamics:
        fits = {name: _equation(spec, series.select([name]), reverting[name]) for name in series.names}
        equations, orders, cautions = zip(*fits.values(), strict=True)
        fitted = correlated(equations, spec.replace(order=dict(zip(fits, orders, strict=True))))
        return fitted.warned(*(text for texts in cautions for text in texts))

    return for_each_draw(estimator, spec, indices)


def _equation(spec: ARIMA, series: YearlySeries, reverting: bool) -> tuple[Equation, Order, tuple[str, ...]]:
    [name], seen = series.names, np.flatnonzero(np.isfinite(series.values[:, 0]))
    if seen.size < 5:
        raise InputError(f"{name} has {seen.size} values, too few for an ARIMA. Add years.")
    order = spec.order.get(name) if isinstance(spec.order, Mapping) else spec.order
    differences = order[1] if order else int(not reverting)
    kept = slice(seen[0], seen[-1] + 1)
    values, years = series.values[kept, 0], series.years[kept]
    # Twice differenced, a constant would be a quadratic trend.
    data = Regression.of(values, differences, constant=differences < 2)
    fit = given_arma(data, order, name) if order else best_arma(data, (spec.max_p, spec.max_q), spec.criterion, name)

    lags = -np.append(level_polynomial(fit.ar, differences), [0.0] * (fit.ar.size + differences == 0))[1:]
    last_year, recent, cautions = history(series, lags.size)
    moving = (fit.ma[None, :, None], fit.residuals[: -fit.ma.size - 1 : -1][None, :, None]) if fit.ma.size else ()
    intercept = np.array([[fit.coefficients.sum() * (1 - fit.ar.sum())]])
    process = Autoregression((name,), last_year, intercept, lags[None, :, None, None], recent[None], None, *moving)
    names = ["drift" if differences else "mean"] * fit.coefficients.size
    names += [f"{part} {at + 1}" for part, size in (("ar", fit.ar.size), ("ma", fit.ma.size)) for at in range(size)]
    estimates = zip([*fit.coefficients, *fit.ar, *fit.ma], fit.standard_errors() if names else (), strict=True)
    known = np.isfinite(values[differences:])
    equation = Equation(
        process,
        years[differences:][known],
        fit.residuals[None, known],
        np.array([fit.variance * data.size / (data.size - len(names))]),
        data.size**-0.5 if differences == 1 else 0.0,
        dict(zip(names, estimates, strict=True)),
    )
    if reverting and not differences:
        cautions += slow_reversion(process)
    if reverting and differences:
        cautions += (f"The model takes {name} to be mean-reverting, and this order does not. Forecasts may diverge.",)
    return equation, (fit.ar.size, differences, fit.ma.size), cautions
