"""An age-period-cohort model that is smooth in age and in the year of birth."""

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import at_least
from longevity.domain.models.spec import ModelSpec

_YEARS_OF_AGE_FOR_EACH_TERM = 10
# Mortality has changed less at the oldest ages, and hardly at all among those of 110.
FULL_EFFECT_UP_TO, _NO_EFFECT_FROM = 85, 110
# A loading of zero would leave a fit to the very oldest ages without information.
_LEAST_EFFECT = 0.1


def pension_age_weights(ages: FloatArray) -> FloatArray:
    """How much each age matters to a pension: a bell around 77, on a floor. They sum to one."""
    weights = np.exp(-(((ages - 77) / 13) ** 2) / 2) + 0.01
    return np.asarray(weights / weights.sum())


class SmoothAPC(ModelSpec, kind="smooth_apc"):
    """`log m(x, t) = a(x) + w(x) (k1(t) + b2(x) k2(t) + ... + g(t - x))`, by penalised Poisson likelihood.

    The loadings `b` are waves in age: the first is level, the second a slope, and each next one has one more turn. So
    `k1` is the level of mortality, and the others let neighbouring ages drift apart together. `terms` is their number:
    by default one for every ten years of age. `w` is 1 up to age 85, and then falls in a line towards 0 at 110.
    Penalties keep `a` and `g` smooth, and take the place of constraints.
    """

    terms: int | None = None

    def _check(self) -> None:
        at_least(1 if self.terms is None else self.terms, 1, "terms")

    def taper(self, ages: FloatArray) -> FloatArray:
        """`w`, which is also the cohort index's loading."""
        return np.maximum(np.interp(ages, (FULL_EFFECT_UP_TO, _NO_EFFECT_FROM), (1.0, 0.0)), _LEAST_EFFECT)

    def loadings(self, ages: FloatArray) -> FloatArray:
        """Age x term: cosines, made orthonormal under `pension_age_weights`, times `w`."""
        years_of_age = ages[-1] - ages[0] + 1
        usual = max(round(years_of_age / _YEARS_OF_AGE_FOR_EACH_TERM), 2)
        terms = min(self.terms or usual, ages.size - 1)
        cosines = np.cos(np.pi * np.outer((ages - ages[0] + 0.5) / years_of_age, np.arange(terms)))
        triangle = np.linalg.qr(cosines * np.sqrt(pension_age_weights(ages))[:, None], mode="r")
        waves = cosines @ np.linalg.inv(triangle) * np.sign(np.diag(triangle))
        waves[:, 0] = 1
        return np.asarray(waves * self.taper(ages)[:, None])
