"""Estimate a threshold VECM."""

import numpy as np

from longevity.analytics.timeseries.estimation import FittedDynamics, estimate_dynamics
from longevity.analytics.timeseries.lagged import history, lag_names, least_squares, standard_errors
from longevity.analytics.timeseries.relations import Correction, engle_granger, lagged_differences
from longevity.analytics.timeseries.systems import assembled, fit_system, in_levels
from longevity.analytics.timeseries.threshold_search import Splitter, regimes_of, smallest_regime
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.random_numbers import Random
from longevity.domain.dependence.estimates import REGIME_NAMES, Estimates
from longevity.domain.dependence.specs import ThresholdVECM
from longevity.domain.dependence.threshold import ThresholdProcess
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries

# Stability is tried on this many paths and years. A path is lost at this multiple of anything observed.
_PATHS, _YEARS, _LOST, _TOLERATED = 500, 200, 20, 0.01


@estimate_dynamics.register
def _threshold_vecm(spec: ThresholdVECM, indices: tuple[Index, ...]) -> FittedDynamics:
    return fit_system(_estimate, spec, indices)


def _estimate(spec: ThresholdVECM, series: YearlySeries) -> FittedDynamics:
    lags, notes = lagged_differences(spec, series)
    parts, size = Correction.of(series, lags, "constant"), len(series.names)
    weights, thresholds, about_beta = _search(spec, series, parts)
    deviations = parts.levels @ weights
    regimes, regressors = regimes_of(deviations, thresholds), np.column_stack([deviations, parts.short_run])
    fits, residuals = [], np.empty_like(parts.changes)
    for number, name in enumerate(REGIME_NAMES[spec.regimes]):
        rows = regimes == number
        if rows.sum() < smallest_regime(parts, spec.trim):
            raise InputError(
                f"The {name} regime is singular or too small: it has {rows.sum()} years for {regressors.shape[1]} "
                f"coefficients, and takes {smallest_regime(parts, spec.trim)}. The deviations run from "
                f"{deviations.min():.3g} to {deviations.max():.3g}: move the thresholds inwards, or use fewer lags."
            )
        fits.append(least_squares(regressors[rows], parts.changes[rows], f"the {name} regime"))
        residuals[rows] = fits[-1].residuals
    coefficients = np.array([fit.coefficients for fit in fits])
    matrices = np.array([in_levels(np.outer(one[:, 0], weights), one[:, 2:]) for one in coefficients])
    last_year, recent, about_gaps = history(series, lags + 1)
    arrays = (weights, np.array(thresholds), coefficients[:, :, 1], matrices, recent)
    process = ThresholdProcess(series.names, last_year, *(array[None] for array in arrays))
    estimates = Estimates(
        spec.replace(lags=lags),
        series.names,
        ("z1", "constant", *lag_names(series.names, lags, "change in ")),
        coefficients,
        np.array([standard_errors(fit.errors, residuals, spec.regimes * regressors.shape[1]) for fit in fits]),
        coefficients.size + (size - 1) * (spec.beta is None) + len(thresholds) * (spec.thresholds is None),
        series.names,
        weights[None],
        thresholds,
        regimes,
    )
    thin = [
        f"The {name} regime has {len(fit.residuals)} years for {regressors.shape[1]} coefficients in each equation, so "
        "they are mostly noise. Raise trim, or use fewer lags."
        for name, fit in zip(REGIME_NAMES[spec.regimes], fits, strict=True)
        if len(fit.residuals) < 2 * regressors.shape[1]
    ]
    fitted = assembled(process, estimates, parts.windows, residuals)
    return fitted.warned(*notes, *about_beta, *about_gaps, *thin, *_instability(process, parts, residuals))


def _search(
    spec: ThresholdVECM, series: YearlySeries, parts: Correction
) -> tuple[FloatArray, tuple[float, ...], tuple[str, ...]]:
    splitter = Splitter(parts, spec.regimes, spec.trim, spec.given_thresholds)
    weights, error, cautions = engle_granger(series, spec.beta, (), spec.relation_constant)
    if spec.beta_range and weights.size > 2:
        raise InputError("beta is searched for two series only. Give beta, or leave it to regression.", ("beta_range",))
    if spec.beta is None and weights.size == 2:
        low, high = spec.beta_range or (-weights[1] - 2 * error, -weights[1] + 2 * error)
        beta = splitter.best_beta(low, high, -weights[1])
        weights, cautions = np.array([1, -beta]), () if spec.beta_range else cautions
        if beta in (low, high):
            cautions += (
                f"The best beta, {beta:.4f}, is at the edge of the range searched ({low:.4f} to {high:.4f}). "
                "Try a wider beta_range.",
            )
    return weights, tuple(splitter.best(weights[None])[1][0].tolist()), cautions


def _instability(process: ThresholdProcess, parts: Correction, residuals: FloatArray) -> tuple[str, ...]:
    """Regimes that are each stable can be explosive together, and the reverse, so only simulation can tell."""
    drawn = Random(0).integers(len(residuals), size=(_YEARS, _PATHS))
    with np.errstate(over="ignore", invalid="ignore"):
        paths = process.run(residuals[drawn].swapaxes(1, 2), np.zeros(1, np.int64))
        observed, reached = parts.levels @ process.relation[0], process.relation[0] @ paths[-1]
        near = np.abs(reached - observed.mean()) < _LOST * np.ptp(observed)
        calm = (_LOST * np.abs(parts.changes).max(axis=0) > np.abs(paths[-1] - paths[-2]).T).all(axis=1)
    lost = 1 - (near & calm).mean()
    text = (
        f"The threshold dynamics are explosive: in {_YEARS} simulated years, {lost:.0%} of paths leave the relation or "
        "swing ever wider. Keep the horizon short, use fewer lags, or fit a plain VECM."
    )
    return (text,) if lost > _TOLERATED else ()
