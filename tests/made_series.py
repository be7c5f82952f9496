"""Series from known processes."""

import numpy as np
import pandas as pd


def framed(values):
    values = np.asarray(values)
    return pd.DataFrame(values, range(1900, 1900 + len(values)), list("xyzw"[: values.shape[1]]))


def walks(seed, years=80, count=2, drift=-0.5):
    return framed(np.random.default_rng(seed).normal(drift, 1, (years, count)).cumsum(axis=0))


def cointegrated(seed, years=80, pull=lambda z: -0.4 * z):
    """`x - y` is pulled back, and both have one lagged difference."""
    shocks = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.3], [0.3, 0.5]], years)
    levels = np.zeros((years, 2))
    for t in range(2, years):
        change = -0.4 + 0.2 * (levels[t - 1] - levels[t - 2]) + [pull(levels[t - 1, 0] - levels[t - 1, 1]), 0]
        levels[t] = levels[t - 1] + change + shocks[t]
    return framed(levels - levels.mean(axis=0) * (years < 200))


def paths_of(scenarios):
    """Path x year x series."""
    return np.stack([scenarios.index_paths(name) for name in scenarios.dependence.series.names], axis=2)
