"""Estimate a stochastic trend."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.analytics.mortality.index_noise import noise_covariance
from longevity.analytics.mortality.shock_years import shock_years_with_the_pandemic
from longevity.analytics.timeseries.estimation import FittedDynamics
from longevity.analytics.timeseries.shock_terms import indices_in, with_shock_terms
from longevity.analytics.timeseries.trend_components import PRIORS, Decomposition, Role, decomposed, has_linear_laws
from longevity.analytics.timeseries.trend_filter import fitted_component
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.dependence.estimates import Estimates
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.stochastic_trend import Component, StochasticTrend, TrendProcess
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.parameters import Parameters
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.mortality.surface import PANDEMIC_YEARS

FEWEST_YEARS = 10
_YEARS_AT_EACH_END = 3
# The share of the central drift's distance from a long-term rate that is left after a year: half after five.
_CONVERGENCE = 0.87
# Correlations between different terms rest on little, and count by this much.
_TRUST_ACROSS_FAMILIES = 0.5


class FittedTrend(NamedTuple):
    """`parameters` are the model's as they are projected: with filtered levels, and with terms for shocks."""

    period: FittedDynamics
    parameters: Parameters | None


class _Aftermath(NamedTuple):
    """The data ends `years` after a shock. `in_shock` is each component's value in the shock's last year."""

    years: int
    in_shock: FloatArray


def fit_trend(spec: StochasticTrend, series: YearlySeries, model: FittedModel | None) -> FittedTrend:
    _require_suitable(spec, model)
    shock_years = _shock_years(spec, series, model)
    cautions = list(_shock_found_at_the_end(shock_years, int(series.years[-1]))) if spec.shock_years is None else []
    spec = spec.replace(shock_years=shock_years)
    years_since_shock = spec.years_since_shock(int(series.years[-1]))
    values = np.where(np.isin(series.years, spec.shock_years or ())[:, None], np.nan, series.values)
    noise = noise_covariance(model) if model else None
    if noise is None:
        cautions += [_UNKNOWN_NOISE] if model else []
        noise = np.zeros((len(values), len(series.names), len(series.names)))

    calm = series.replace(values=values)
    _require_enough_years(calm)
    parts = decomposed(calm, model, noise, spec.coherent)
    aftermath = _aftermath(series, model, parts, years_since_shock) if years_since_shock else None
    components, errors = _components(spec, values, noise, parts, aftermath)
    process = TrendProcess(
        names=series.names,
        last_year=int(series.years[-1]),
        components=tuple(components),
        mixing=parts.mixing,
        unmixing=parts.unmixing,
        correlation=_correlation(errors, parts.families),
        level_signs=parts.level_signs,
    )
    spreads = parts.mixing * [component.yearly_spread for component in components]
    covariance = spreads @ process.correlation @ spreads.T
    residuals = _combined(errors, parts.mixing)
    has_residual = np.isfinite(residuals).any(axis=1)
    period = FittedDynamics(
        dynamics=Dynamics((process,), covariance[None], np.zeros_like(covariance)[None]),
        estimates=_estimates(spec, process, noise),
        years=series.years[has_residual],
        residuals=residuals[has_residual],
        cautions=tuple(cautions),
    )
    if model is None:
        return FittedTrend(period, None)
    parameters = _ending_at(model.parameters, series, parts.mixing @ [one.level.mean() for one in components])
    return FittedTrend(period, with_shock_terms(parameters, model, spec, has_excess=years_since_shock is not None))


_UNKNOWN_NOISE = (
    "The Poisson noise in this model's indices is not known, so it counts among the passing shocks, and index "
    "contracts settle without it. Fit a model of the age-period-cohort family to deaths and exposures."
)


def _require_suitable(spec: StochasticTrend, model: FittedModel | None) -> None:
    if model and model.bootstrap:
        raise InputError(
            "A stochastic trend allows for the noise of the fit itself, and a bootstrap would count it twice. "
            "Give the model without its bootstrap."
        )
    if not (model and has_linear_laws(model)):
        for key in ("jumps", "long_term_rate"):
            if getattr(spec, key) is not None:
                raise InputError(f"{key} needs a model of the age-period-cohort family. Leave it out.", (key,))


def _shock_years(spec: StochasticTrend, series: YearlySeries, model: FittedModel | None) -> tuple[int, ...]:
    outside = [year for year in spec.shock_years or () if year > series.years[-1]]
    if outside:
        raise InputError(f"The data ends before the shock years {listing(outside)}. Take them out.", ("shock_years",))
    years = set(spec.shock_years or ())
    if model:
        years |= set(model.options.exclude_years)
        if spec.shock_years is None:
            years |= set(shock_years_with_the_pandemic(model))
    return tuple(sorted(year for year in years if year >= series.first_year))


def _shock_found_at_the_end(shock_years: tuple[int, ...], last_year: int) -> Iterator[str]:
    """A shock is told from a lasting rise by its return, which cannot be seen at the end of the data."""
    first = last_year + 1
    while first - 1 in shock_years and first - 1 not in PANDEMIC_YEARS:
        first -= 1
    if first <= last_year:
        yield (
            f"The data ends in what is taken for a shock ({listing(range(first, last_year + 1), most=10)}), so its "
            "excess fades, and the trend goes on from the years before. The data cannot yet show that it will pass. "
            f"If it may last, compare with shock_years={[year for year in shock_years if year < first]}, on a model "
            f"that keeps those last years. To confirm the shock, give shock_years={list(shock_years)}."
        )


def _require_enough_years(calm: YearlySeries) -> None:
    for name, values in zip(calm.names, calm.values.T, strict=True):
        if np.isfinite(values).sum() < FEWEST_YEARS:
            raise InputError(
                f"{name} has {np.isfinite(values).sum()} years without a shock, and a stochastic trend takes "
                f"{FEWEST_YEARS}. Add years."
            )


def _combined(values: FloatArray, matrix: FloatArray) -> FloatArray:
    """`matrix` applied to each year's row. A sum is NaN only if one of its own terms is."""
    is_missing = np.isnan(values) @ (matrix.T != 0)
    return np.where(is_missing, np.nan, np.nan_to_num(values) @ matrix.T)


def _aftermath(series: YearlySeries, model: FittedModel | None, parts: Decomposition, years: int) -> _Aftermath:
    indices = series.values[-1 - years]
    if model and has_linear_laws(model) and np.isnan(indices).any():
        indices = indices_in(model, int(series.years[-1 - years]))
    return _Aftermath(years, _combined(indices[None], parts.unmixing)[0])


def _components(
    spec: StochasticTrend, values: FloatArray, noise: FloatArray, parts: Decomposition, aftermath: _Aftermath | None
) -> tuple[list[Component], FloatArray]:
    """With their one-step errors, year x component."""
    noise_variances = np.einsum("ci,yij,cj->cy", parts.unmixing, noise, parts.unmixing)
    by_component = _combined(values, parts.unmixing)
    components, errors = [], []
    for at, role in enumerate(parts.roles):
        series, variances = by_component[:, at], noise_variances[at]
        if aftermath:
            excess = _excess_left(series, variances, role, aftermath.years, aftermath.in_shock[at], spec.fade)
            # Nobody knows how fast it really fades.
            series, variances = series - excess, variances + (excess / 2) ** 2
        component, own_errors = fitted_component(series, variances, PRIORS[role], _usual_drift(series, role))
        if spec.long_term_rate is not None:
            target = float(np.log1p(-spec.long_term_rate)) if role == "level" else 0.0
            component = component.replace(target_drift=target, convergence=_CONVERGENCE)
        components.append(component if spec.drift_uncertainty else _taken_as_known(component))
        errors.append(own_errors)
    return components, np.column_stack(errors)


def _excess_left(
    series: FloatArray, noise: FloatArray, role: Role, years: int, in_shock: float, fade: float
) -> FloatArray:
    """By year: `k` years after the shock, `fade^k` of its last excess over the earlier trend, as far as that shows."""
    before = series[: -1 - years]
    earlier_trend, _ = fitted_component(before, noise[: -1 - years], PRIORS[role], _usual_drift(before, role))
    gaps = np.nan_to_num(np.append(in_shock, series[-years:]) - earlier_trend.central(1 + years))
    expected = gaps[0] * fade ** np.arange(1, years + 1)
    excess = np.zeros(series.size)
    excess[-years:] = np.clip(gaps[1:], np.minimum(expected, 0), np.maximum(expected, 0))
    return excess


def _usual_drift(series: FloatArray, role: Role) -> float:
    """The mean drift of the whole period. Gaps between populations and fine shapes in age have none."""
    if role not in ("level", "slope", "series"):
        return 0.0
    years = np.flatnonzero(np.isfinite(series))
    first, last = years[:_YEARS_AT_EACH_END], years[-_YEARS_AT_EACH_END:]
    return float((series[last].mean() - series[first].mean()) / (last.mean() - first.mean()))


def _taken_as_known(component: Component) -> Component:
    """One case, with the mean variances and the mean state."""
    deviations = {name: np.sqrt([np.mean(getattr(component, name) ** 2)]) for name in _DEVIATIONS}
    state = {name: np.array([getattr(component, name).mean()]) for name in ("level", "drift")}
    return component.replace(**deviations, **state, state_factors=np.zeros((1, 3)))


_DEVIATIONS = ("lasting", "trend_change", "passing")


def _correlation(errors: FloatArray, families: list[str]) -> FloatArray:
    """That of the one-step errors. The first two have the error of the starting drift in them, and are left out."""
    errors = np.nan_to_num(errors[np.isfinite(errors).any(axis=1)][2:])
    lengths = np.linalg.norm(errors, axis=0)
    unit = errors / np.where(lengths > 0, lengths, 1)
    correlation = unit.T @ unit * np.where(np.equal.outer(families, families), 1, _TRUST_ACROSS_FAMILIES)
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)


def _estimates(chosen: StochasticTrend, process: TrendProcess, noise: FloatArray) -> Estimates:
    """In each index's own units: the state at the end of the data, and the yearly standard deviations."""
    components, mixing = process.components, process.mixing
    state_variances = np.array([np.square(one.state_factors).mean(axis=0) for one in components])
    variances = {"level": state_variances[:, 0], "drift": state_variances[:, 1:].sum(axis=1)}
    columns, errors = {}, {}
    for name, within_cases in variances.items():
        columns[name] = mixing @ [getattr(one, name).mean() for one in components]
        errors[name] = np.sqrt(mixing**2 @ (within_cases + [getattr(one, name).var() for one in components]))
    for name in _DEVIATIONS:
        spreads = mixing * [getattr(one, name).mean() for one in components]
        columns[name] = np.sqrt(np.diag(spreads @ process.correlation @ spreads.T))
        errors[name] = np.sqrt(mixing**2 @ [getattr(one, name).var() for one in components])
    noise_variances = np.diagonal(noise, axis1=1, axis2=2)
    columns["noise"] = np.sqrt(noise_variances.sum(axis=0) / np.maximum((noise_variances > 0).sum(axis=0), 1))
    errors["noise"] = np.full(len(mixing), np.nan)
    return Estimates(
        chosen=chosen,
        equations=process.names,
        terms=tuple(columns),
        coefficients=np.column_stack(list(columns.values()))[None],
        standard_errors=np.column_stack(list(errors.values()))[None],
        n_parameters=len(_DEVIATIONS) * len(components),
    )


def _ending_at(parameters: Parameters, series: YearlySeries, levels: FloatArray) -> Parameters:
    """With each period index at its filtered level in the last year, which is where the paths start."""
    indices = list(parameters.indices)
    for at, index in enumerate(indices):
        if index.axis == "period":
            values = index.at(np.arange(index.first, series.years[-1] + 1))
            values[-1] = levels[series.names.index(index.name)]
            indices[at] = index.replace(values=values[None])
    return parameters.replace(indices=indices)
