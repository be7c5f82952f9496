"""Measure the excess of a shock that has not passed, and add terms to a model for it and for shocks to come."""

import numpy as np

from longevity.analytics.mortality.index_noise import period_loadings
from longevity.analytics.timeseries.sources import bridged
from longevity.analytics.timeseries.trend_components import has_linear_laws
from longevity.domain.base.arrays import FloatArray
from longevity.domain.dependence.stochastic_trend import EXCESS, JUMPS, StochasticTrend
from longevity.domain.models.fitted import FittedModel, PopulationFit
from longevity.domain.models.parameters import Index, Parameters

# The excess is a curve in age with this many waves, whose sizes have these priors in log m: the level, and the others.
_WAVES = 4
_LEVEL_PRIOR = 1.0
_WAVE_PRIOR = 0.05
# A model's own misfit at an age, which is no part of a shock.
_CELL_ERROR = 0.02
_CALM_YEARS = 3


def with_shock_terms(parameters: Parameters, model: FittedModel, spec: StochasticTrend, has_excess: bool) -> Parameters:
    """`parameters` have the trend's level in the last year. Both new indices are zero there."""
    if not has_linear_laws(model):
        return parameters
    if has_excess:
        loadings = {fit.name: _excess_by_age(parameters, fit, model.last_year) for fit in model.fits}
        parameters = _with_term(parameters, EXCESS, loadings, model.last_year)
    if spec.jumps:
        loadings = {name: spec.jumps.multiples(np.array(law.ages)) for name, law in parameters.laws.items()}
        parameters = _with_term(parameters, JUMPS, loadings, model.last_year)
    return parameters


def _with_term(parameters: Parameters, name: str, loadings: dict[str, FloatArray], year: int) -> Parameters:
    laws = {
        population: law.replace(
            index_names=(*law.index_names, name),
            coefficients=np.concatenate([law.coefficients, loadings[population][None, :, None]], axis=2),
        )
        for population, law in parameters.laws.items()
    }
    return parameters.replace(laws=laws, indices=(*parameters.indices, Index(name, "period", year, np.zeros((1, 1)))))


def _excess_by_age(parameters: Parameters, fit: PopulationFit, year: int) -> FloatArray:
    """The observed predictor less the trend's, smoothed over ages by a regression that is weighted by deaths.

    The misfit that the model has at each age in its last fitted years is taken off first.
    """
    surface, law = fit.surface, parameters.laws[fit.name]
    ages = np.array(law.ages)
    if surface.year_span[1] < year:
        return np.zeros(ages.size)
    gaps = _observed_less_model(parameters, fit)
    earlier = gaps[:, np.flatnonzero(fit.weights[:, :-1].any(axis=0))[-_CALM_YEARS:]]
    misfit = np.nansum(earlier, axis=1) / np.maximum(np.isfinite(earlier).sum(axis=1), 1)
    excess = gaps[:, -1] - misfit

    known = np.isfinite(excess)
    weights = _precisions(fit, -1)[known]
    waves = np.cos(np.pi * np.outer((ages - ages[0]) / (ages[-1] - ages[0]), np.arange(_WAVES)))
    prior = np.diag(1 / np.square([_LEVEL_PRIOR, *[_WAVE_PRIOR] * (_WAVES - 1)]))
    weighted = waves[known].T * weights
    return np.asarray(waves @ np.linalg.solve(weighted @ waves[known] + prior, weighted @ excess[known]))


def indices_in(model: FittedModel, year: int) -> FloatArray:
    """The period indices of a year that the fit left out, by weighted least squares on that year's rates."""
    at_zero = [
        one.replace(values=np.zeros(one.values.shape)) if one.axis == "period" else one
        for one in model.parameters.indices
    ]
    rows, targets = [], []
    for fit in (fit for fit in model.fits if year in fit.surface.years):
        column = year - fit.surface.year_span[0]
        gaps = _observed_less_model(model.parameters.replace(indices=at_zero), fit)[:, column]
        known = np.isfinite(gaps)
        scales = np.sqrt(_precisions(fit, column)[known])
        rows.append(period_loadings(model, fit)[known] * scales[:, None])
        targets.append(gaps[known] * scales)
    design = np.vstack(rows)
    return np.where(design.any(axis=0), np.linalg.lstsq(design, np.concatenate(targets))[0], np.nan)


def _observed_less_model(parameters: Parameters, fit: PopulationFit) -> FloatArray:
    """In the predictor, age x year. It is NaN where either is unknown."""
    whole = parameters.replace(indices=[bridged(one) if one.axis == "cohort" else one for one in parameters.indices])
    with np.errstate(all="ignore"):
        observed = parameters.laws[fit.name].predictor_of(fit.surface.rate_values)
        gaps = observed - whole.predictor(fit.name, fit.surface.years)
    return np.where(np.isfinite(gaps), gaps, np.nan)


def _precisions(fit: PopulationFit, column: int) -> FloatArray:
    """Of one year's log rates, by age: `1 / (1 / deaths + the model's own misfit²)`."""
    if not fit.surface.has_counts:
        return np.full(fit.surface.ages.size, _CELL_ERROR**-2)
    deaths = fit.surface.counts()[0][:, column]
    return np.asarray(deaths / (1 + deaths * _CELL_ERROR**2))
