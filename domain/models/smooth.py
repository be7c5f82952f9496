"""An age-period-cohort model that is smooth in age and in the year of birth."""

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import at_least
from longevity.domain.models.spec import ModelSpec

_YEARS_OF_AGE_FOR_EACH_TERM = 10


def pension_age_weights(ages: FloatArray) -> FloatArray:
    """How much each age matters to a pension: a bell around 77, on a floor. They sum to one."""
    weights = np.exp(-(((ages - 77) / 13) ** 2) / 2) + 0.01
    return np.asarray(weights / weights.sum())


class SmoothAPC(ModelSpec, kind="smooth_apc"):
    """`log m(x, t) = a(x) + k1(t) + b2(x) k2(t) + ... + g(t - x)`, by penalised Poisson likelihood.

    The loadings `b` are waves in age: the first is level, the second a slope, and each next one has one more turn. So
    `k1` is the level of mortality, and the others let neighbouring ages drift apart together. `terms` is their number:
    by default one for every ten years of age. Penalties keep `a` and `g` smooth, and take the place of constraints.
    """

    terms: int | None = None

    def _check(self) -> None:
        at_least(self.terms or 1, 1, "terms")

    def loadings(self, ages: FloatArray) -> FloatArray:
        """Age x term: cosines, made orthonormal under `pension_age_weights`."""
        years_of_age = ages[-1] - ages[0] + 1
        usual = max(round(years_of_age / _YEARS_OF_AGE_FOR_EACH_TERM), 2)
        terms = min(self.terms or usual, ages.size - 1)
        cosines = np.cos(np.pi * np.outer((ages - ages[0] + 0.5) / years_of_age, np.arange(terms)))
        triangle = np.linalg.qr(cosines * np.sqrt(pension_age_weights(ages))[:, None], mode="r")
        loadings = cosines @ np.linalg.inv(triangle) * np.sign(np.diag(triangle))
        loadings[:, 0] = 1
        return np.asarray(loadings)
