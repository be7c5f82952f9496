"""How one more year of data revises a stochastic trend's projection. Its filter says so, and nothing is refitted."""

import numpy as np

from longevity.analytics.projection.innovations import square_roots
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.random_numbers import Random
from longevity.domain.dependence.stochastic_trend import JUMPS, Component, StochasticTrend, TrendProcess
from longevity.domain.projection.simulation import Simulation


def index_revisions(first_year: Simulation, central: Simulation, trend: TrendProcess) -> FloatArray:
    """Path x column of `values`: the change in each index's expected path, once the path's first year is published."""
    horizon = first_year.projected_years

    def surprise(name: str) -> FloatArray:
        column = first_year.tracks[name].column
        return np.asarray(first_year.values[:, column] - central.values[0, column])

    random = Random(first_year.seed)
    normals = square_roots(trend.correlation[None])[0] @ random.standard_normal(
        (len(trend.components), first_year.paths)
    )
    noise = np.sqrt([[component.noise_variance] for component in trend.components]) * normals
    observed = trend.unmixing @ np.array([surprise(name) for name in trend.names]) + noise
    by_component = [revision(*pair, horizon) for pair in zip(trend.components, observed, strict=True)]

    revisions = np.zeros(first_year.values.shape)
    for name, by_year in zip(trend.names, np.tensordot(trend.mixing, by_component, 1), strict=True):
        revisions[:, first_year.tracks[name].columns] = by_year
    spec = first_year.dependence.spec
    if isinstance(spec, StochasticTrend) and spec.jumps:
        revisions[:, first_year.tracks[JUMPS].columns] = np.outer(surprise(JUMPS), spec.fade ** np.arange(horizon))
    return revisions


def revision(component: Component, surprises: FloatArray, years: int) -> FloatArray:
    """Path x year, from the first. Each case gets a Kalman update, and a weight by how likely it made the surprise."""
    persistence = component.persistence
    on_level, on_drift, own = component.state_factors.T
    drift_variance = persistence**2 * (on_drift**2 + own**2) + component.trend_change**2
    level_with_drift = persistence * on_level * on_drift + drift_variance
    level_variance = component.next_year_variances() - component.passing**2
    error_variance = component.next_year_variances() + component.noise_variance

    errors = surprises[:, None] - component.next_year_means()
    log_weights = -(np.log(error_variance) + errors**2 / error_variance) / 2
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    levels = component.next_year_means() + level_variance / error_variance * errors
    drifts = persistence * (component.drift - component.drift.mean()) + level_with_drift / error_variance * errors
    level, drift = (weights * levels).sum(axis=1), (weights * drifts).sum(axis=1)
    return np.asarray(level[:, None] + np.outer(drift, np.append(0, component.drift_sums(years - 1))))
