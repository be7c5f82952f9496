"""Fitting mortality models, and judging them."""

# Importing these registers their estimators.
from longevity.analytics.mortality import family, heligman_pollard, smooth, staged  # noqa: F401
