"""Time series: exploration, tests, and the dynamics of indices."""

# Importing these registers their estimators.
from longevity.analytics.timeseries import arima, random_walk, threshold, var, vecm  # noqa: F401
