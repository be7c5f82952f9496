"""The error that chance in a year's deaths puts into that year's period indices.

With the age terms and the cohort effects taken as known, a year's indices solve `Z'(deaths - expected) = 0`. For a fit
by likelihood `Z` is the loadings `X`, and their covariance is the inverse of the information `X'WX`, where `W` is the
Poisson or binomial variance of each cell's deaths. Fits in stages or by least squares have the sandwich
`(Z'WX)⁻¹ Z'WZ (Z'WX)⁻ᵀ`. Errors of different years are independent.
"""

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.models.coherent import LiLee
from longevity.domain.models.fitted import FittedModel, PopulationFit
from longevity.domain.models.links import LINKS
from longevity.domain.models.relative import RelativeModel
from longevity.domain.models.smooth import SmoothAPC
from longevity.domain.models.spec import FamilyModel


def noise_is_known(model: FittedModel) -> bool:
    is_linear = isinstance(model.spec, FamilyModel | RelativeModel | SmoothAPC)
    return is_linear and all(surface.has_counts for surface in model.surfaces)


def noise_covariance(model: FittedModel) -> FloatArray | None:
    """Year x index x index, for the rows and columns of `model.indices`. It is zero where an index was not fitted.

    None if a population has no counts of deaths, or if the model's rates are not linear in its indices.
    """
    if not noise_is_known(model):
        return None
    indices = model.parameters.on_axis("period")
    first_year = min(index.first for index in indices)
    years = max(int(index.years[-1]) for index in indices) + 1 - first_year
    is_gap = np.array([index.mean_reverting for index in indices])
    slopes, scores = np.zeros((2, years, len(indices), len(indices)))
    for fit in model.fits:
        loadings, variances = period_loadings(model, fit), death_variances(model, fit)
        # A book's deaths have no say in its reference's indices.
        is_book = isinstance(model.spec, RelativeModel) and fit is not model.fits[0]
        instruments = loadings * is_gap if is_book else loadings
        slope_weights = score_weights = variances
        if isinstance(model.spec, FamilyModel) and model.spec.by_least_squares:
            slope_weights = fit.weights.astype(float)
            score_weights = np.divide(1, variances, out=np.zeros_like(variances), where=variances > 0)
        rows = fit.surface.years - first_year
        slopes[rows] += _weighted_products(slope_weights, instruments, loadings)
        scores[rows] += _weighted_products(score_weights, instruments, instruments)
    if isinstance(model.spec, LiLee):
        # The common factor is fitted before the populations' own terms exist.
        slopes *= ~np.outer(~is_gap, is_gap)
    inverse = np.linalg.pinv(slopes, rcond=1e-13)
    return np.asarray(inverse @ scores @ inverse.swapaxes(1, 2))


def period_loadings(model: FittedModel, fit: PopulationFit) -> FloatArray:
    """Age x period index: zero for an index that does not drive this population."""
    law, indices = model.parameters.laws[fit.name], model.parameters.on_axis("period")
    loadings = np.zeros((len(law.ages), len(indices)))
    for column, index in enumerate(indices):
        if index.name in law.index_names:
            loadings[:, column] = law.coefficients[0, :, 1 + law.index_names.index(index.name)]
    return loadings


def death_variances(model: FittedModel, fit: PopulationFit) -> FloatArray:
    """Age x year: the variance of the deaths at the fitted rates, or zero in a cell without weight."""
    link = LINKS[model.link]
    lives = np.where(fit.weights, link.lives(*fit.surface.counts()), np.nan)
    return np.nan_to_num(link.variance(lives * link.mean_of_rate(model.fitted_values(fit)), lives))


def _weighted_products(weights: FloatArray, left: FloatArray, right: FloatArray) -> FloatArray:
    """`left' diag(weights) right` for each year, which is a column of `weights`."""
    return np.asarray((left.T * weights.T[:, None, :]) @ right)
