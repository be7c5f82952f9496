"""Estimate a random walk, and the dynamics of cohort indices."""

from longevity.analytics.timeseries.cohort_trend import is_trend, with_trends
from longevity.analytics.timeseries.correlated import correlated
from longevity.analytics.timeseries.estimation import FittedDynamics, estimate_dynamics
from longevity.analytics.timeseries.sources import bridged
from longevity.analytics.timeseries.univariate import mean_reverting, random_walk, slow_reversion, smooth_trend
from longevity.domain.dependence.specs import ARIMA, RandomWalk
from longevity.domain.models.parameters import Index


@estimate_dynamics.register
def _random_walk(spec: RandomWalk, indices: tuple[Index, ...]) -> FittedDynamics:
    equations = [mean_reverting(index) if index.mean_reverting else random_walk(index) for index in indices]
    reverting = [equation for index, equation in zip(indices, equations, strict=True) if index.mean_reverting]
    slow = [text for equation in reverting for text in slow_reversion(equation.process)]
    return correlated(equations, spec).warned(*slow)


def cohort_dynamics(indices: tuple[Index, ...], drift_uncertainty: bool) -> FittedDynamics:
    random = [index for index in indices if not is_trend(index.name)]
    equations = [(mean_reverting if index.mean_reverting else smooth_trend)(bridged(index)) for index in random]
    orders = {index.name: (1, 0 if index.mean_reverting else 1, 0) for index in random}
    fitted = correlated(equations, ARIMA(orders, drift_uncertainty=drift_uncertainty))
    return fitted._replace(dynamics=with_trends(fitted.dynamics, [one for one in indices if is_trend(one.name)]))
