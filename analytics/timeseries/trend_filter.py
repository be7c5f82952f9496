"""The Kalman filter of a local linear trend, for a whole grid of variances at once, and their posterior.

A few decades cannot pin three variances down, so no single estimate is taken. Each point of a grid is weighted by its
prior and its likelihood.
"""

from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.dependence.stochastic_trend import Component

# The logarithm of each standard deviation has a Student's t prior, cut off at this many scales from its centre.
_DEGREES_OF_FREEDOM = 6
_REACH = 4.0
_GRID_POINTS = 15
_CASES = 256
_RANKING_YEARS = 20
# With this probability a shock leaves the level changed for good, by about this many usual lasting shocks.
_CHANCE_OF_A_STEP, _SIZE_OF_A_STEP = 0.1, 10


class Prior(NamedTuple):
    """The medians of the three standard deviations, in log m, and that of the first drift around the usual one."""

    lasting: float
    trend_change: float
    passing: float
    first_drift: float
    persistence: float
    # Of the logarithms of the first three.
    scales: tuple[float, float, float] = (0.5, 0.4, 0.7)


class Filtered(NamedTuple):
    """By grid point: the state after the last year, and its covariance. `errors` are year x point, NaN without data."""

    log_likelihood: FloatArray
    level: FloatArray
    drift: FloatArray
    level_variance: FloatArray
    covariance: FloatArray
    drift_variance: FloatArray
    errors: FloatArray


def kalman_filter(
    values: FloatArray,
    noise: FloatArray,
    deviations: FloatArray,
    prior: Prior,
    usual_drift: float,
    step: FloatArray | float = 0.0,
) -> Filtered:
    """`values` are by year, NaN where missing, with the `noise` variances. `deviations` is 3 x point, as in `Prior`.

    The first value fixes the level, and the likelihood is that of the rest given it, without its constant.
    `step` is the standard deviation of one more lasting shock, in the first year after missing ones.
    """
    lasting, trend_change, passing = np.square(deviations)
    persistence = prior.persistence
    first = int(np.isfinite(values).argmax())
    level = np.full(lasting.size, values[first])
    drift = np.full(lasting.size, usual_drift)
    level_variance = passing + noise[first]
    covariance = np.zeros(lasting.size)
    drift_variance = np.full(lasting.size, prior.first_drift**2)
    log_likelihood = np.zeros(lasting.size)
    errors = np.full((values.size, lasting.size), np.nan)
    for year in range(first + 1, values.size):
        # Predict: the drift moves first, and then the level by it.
        drift = usual_drift + persistence * (drift - usual_drift)
        drift_variance = persistence**2 * drift_variance + trend_change
        level = level + drift
        level_variance = level_variance + 2 * persistence * covariance + drift_variance + lasting
        covariance = persistence * covariance + drift_variance
        if np.isnan(values[year]):
            continue
        if np.isnan(values[year - 1]):
            level_variance = level_variance + np.square(step)
        # Update on the year's value.
        error = errors[year] = values[year] - level
        error_variance = level_variance + passing + noise[year]
        log_likelihood -= (np.log(error_variance) + error**2 / error_variance) / 2
        level = level + level_variance / error_variance * error
        drift = drift + covariance / error_variance * error
        drift_variance = drift_variance - covariance**2 / error_variance
        share_left = 1 - level_variance / error_variance
        covariance = covariance * share_left
        level_variance = level_variance * share_left
    return Filtered(log_likelihood, level, drift, level_variance, covariance, drift_variance, errors)


def fitted_component(
    values: FloatArray, noise: FloatArray, prior: Prior, usual_drift: float
) -> tuple[Component, FloatArray]:
    """The component, and its one-step errors by year."""
    steps = np.linspace(-_REACH, _REACH, _GRID_POINTS)
    grid = np.array(np.meshgrid(steps, steps, steps, indexing="ij")).reshape(3, -1)
    log_prior = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(grid**2 / _DEGREES_OF_FREEDOM).sum(axis=0)
    step = np.zeros(log_prior.size)
    if (np.diff(np.flatnonzero(np.isfinite(values))) > 1).any():
        # Each point again, with a step. Without one, a level that stays high after a shock would pass for a new trend.
        grid = np.tile(grid, 2)
        log_prior = np.append(log_prior + np.log1p(-_CHANCE_OF_A_STEP), log_prior + np.log(_CHANCE_OF_A_STEP))
        step = np.append(step, step + _SIZE_OF_A_STEP * prior.lasting)
    medians = np.array([prior.lasting, prior.trend_change, prior.passing])
    deviations = medians[:, None] * np.exp(np.array(prior.scales)[:, None] * grid)
    filtered = kalman_filter(values, noise, deviations, prior, usual_drift, step)

    log_posterior = log_prior + filtered.log_likelihood
    weights = np.exp(log_posterior - log_posterior.max())
    weights /= weights.sum()
    cases = _equally_likely(weights, _long_run_variance(deviations, prior.persistence))

    on_level = np.sqrt(filtered.level_variance[cases])
    on_drift = filtered.covariance[cases] / on_level
    own = np.sqrt(np.maximum(filtered.drift_variance[cases] - on_drift**2, 0))
    component = Component(
        persistence=prior.persistence,
        usual_drift=usual_drift,
        lasting=deviations[0, cases],
        trend_change=deviations[1, cases],
        passing=deviations[2, cases],
        level=_with_mean(filtered.level[cases], weights @ filtered.level),
        drift=_with_mean(filtered.drift[cases], weights @ filtered.drift),
        state_factors=np.column_stack([on_level, on_drift, own]),
        noise_variance=float(noise[np.isfinite(values)][-1]),
    )
    return component, filtered.errors @ weights


def _long_run_variance(deviations: FloatArray, persistence: float) -> FloatArray:
    drift_effects = np.cumsum(persistence ** np.arange(_RANKING_YEARS))
    return np.asarray(np.array([_RANKING_YEARS, drift_effects @ drift_effects, 1]) @ np.square(deviations))


def _equally_likely(weights: FloatArray, ranking: FloatArray) -> np.ndarray:
    """Grid points at even steps through the posterior, in the order of `ranking`."""
    order = np.argsort(ranking, kind="stable")
    return np.asarray(order[np.searchsorted(np.cumsum(weights[order]), (np.arange(_CASES) + 0.5) / _CASES)])


def _with_mean(values: FloatArray, mean: float) -> FloatArray:
    """So that the central projection is the posterior's own, and not that of the cases that were picked."""
    return np.asarray(values + (mean - values.mean()))
