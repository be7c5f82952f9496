"""How one year of a scheme's own deaths revises its level.

The year shows `s = x + e`: `x` is the logarithm of the true level and drift, and `e` the chance in the deaths, with the
variance `1 / effective deaths`. Credibility then moves the estimate by `cov(x, s) / var(s)` times `s`.
"""

from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.projection.simulation import Simulation


class YearOfDeaths(NamedTuple):
    """`excess` is by path: the deaths above those that its true rates expect, in standard deviations."""

    effective_deaths: float
    excess: FloatArray


def revised_factors(truth: Simulation, year: YearOfDeaths) -> FloatArray | None:
    """As `scheme_factors`: the true ones in the year that starts at the valuation date, and their estimate after it."""
    risk, paths = truth.scheme_risk, truth.scheme_paths(0, truth.paths)
    if risk is None or paths is None:
        return None
    this_year = truth.valuation_year + 1
    covariance = risk.level.covariance(paths.populations) + risk.drift_variances(this_year, this_year)
    true_logs = np.log([paths.in_year(name, this_year) for name in paths.populations]).mean(axis=0)
    true_logs -= true_logs.mean()

    surprise = true_logs + year.excess / np.sqrt(year.effective_deaths)
    gains = covariance.mean(axis=1) / (covariance.mean() + 1 / year.effective_deaths)
    factors = np.ones(paths.factors.shape)
    factors[:, : gains.size] = np.exp(np.outer(surprise, gains))
    factors[:, paths.column_of(this_year)] = np.exp(true_logs - gains.mean() * surprise)
    return factors
