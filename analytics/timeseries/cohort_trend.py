"""Take the long-run trend out of a cohort index before it is projected.

A smooth curve in the year of birth `c = t - x` is a sum of curves in `t` and in `x`, so a fit can put it in the cohort
index and its opposite in the period indices. M6 does so to bend its line in age. The fitted rates do not show it, but
a projection that is made index by index would: the fitted cohorts carry their part on as they age, while the period
indices go back to their mean drift, and the two no longer cancel.

So the model is restated, with the same rates in the last fitted year. With `p` the least-squares cubic through `g`:

    g(c)  becomes  g(c) - p(c)
    k(t)  becomes  k(t) + the regression over ages of b0(x) p(t - x) on the period loadings

What that regression leaves goes on at each age by its mean yearly change, as it would under a random walk. For M6, M7
and Plat it is exactly linear in time, so their restated rates equal the fitted ones in every year.
"""

import numpy as np
from scipy.linalg import block_diag

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.dependence.processes import Autoregression, Dynamics
from longevity.domain.models.cohort_trends import cohorts_that_can_hide_a_trend, loadings_on, populations_driven_by
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.parameters import Index, Parameters, birth_years

# In backtests a quadratic leaves much of the fault in M7 and Plat, and a quartic takes real cohort effects with it.
_DEGREE = 3
# No term of a model can have a space in its name.
_SUFFIX = " trend"


def restated(model: FittedModel) -> Parameters | None:
    """The model's parameters without a trend in any cohort index that is to revert, or None if there is none."""
    parameters = model.parameters
    cohorts = cohorts_that_can_hide_a_trend(model)
    for cohort in cohorts:
        owner = next(fit for fit in model.fits if fit.name in populations_driven_by(parameters, cohort))
        parameters = _without_trend(parameters, cohort, owner.name, owner.surface.years[owner.weights.any(axis=0)])
    return parameters.replace(age_effects=()) if cohorts else None


def is_trend(index_name: str) -> bool:
    """Whether it names the straight line that carries on what was taken out of a cohort index."""
    return index_name.endswith(_SUFFIX)


def with_trends(cohort: Dynamics, trends: list[Index]) -> Dynamics:
    """The cohort dynamics, and each straight line as a process without innovations."""
    if not trends:
        return cohort
    draws, nothing = len(cohort.covariance), np.zeros((len(trends), len(trends)))
    lines = []
    for trend in trends:
        last = np.flatnonzero(np.isfinite(trend.values[0]))[-1]
        lines.append(
            Autoregression(
                names=(trend.name,),
                last_year=int(trend.years[last]),
                intercept=np.ones((draws, 1)),
                lags=np.ones((draws, 1, 1, 1)),
                history=trend.values[:, last, None, None],
            )
        )
    return Dynamics(
        processes=(*cohort.processes, *lines),
        covariance=np.array([block_diag(one, nothing) for one in cohort.covariance]),
        drift_covariance=np.array([block_diag(one, nothing) for one in cohort.drift_covariance]),
    )


def _without_trend(parameters: Parameters, cohort: Index, owner: str, years: IntArray) -> Parameters:
    """`owner` is the population that the cohort index was fitted to, in `years`."""
    populations = populations_driven_by(parameters, cohort)
    periods = [
        index
        for index in parameters.on_axis("period")
        if not index.mean_reverting and populations_driven_by(parameters, index) == populations
    ]
    own_law = parameters.laws[owner]
    # Draw x index x year. It is centred, so that an index that summed to zero still does.
    moved = np.linalg.pinv(loadings_on(own_law, periods)) @ _trend_in_predictor(own_law, cohort, years)
    moved -= moved.mean(axis=2, keepdims=True)

    indices = {index.name: index for index in parameters.indices}
    indices[cohort.name] = cohort.replace(values=cohort.values - _polynomial(cohort, cohort.years))
    for column, index in enumerate(periods):
        values = index.values.copy()
        values[:, years - index.first] += moved[:, column]
        indices[index.name] = index.replace(values=values)
    line = _straight_line(cohort)
    laws = dict(parameters.laws)
    for name in populations:
        remainder = _trend_in_predictor(laws[name], cohort, years) - loadings_on(laws[name], periods) @ moved
        laws[name] = _continuing(laws[name], remainder, years, line)
    return parameters.replace(indices=(*indices.values(), line), laws=laws)


def _polynomial(cohort: Index, born: IntArray) -> FloatArray:
    """Each draw's least-squares polynomial, at these years of birth. The draw is the first axis."""
    seen = np.isfinite(cohort.values[0])
    middle, reach = cohort.years.mean(), np.ptp(cohort.years)
    terms = np.polynomial.polynomial.polyfit((cohort.years[seen] - middle) / reach, cohort.values[:, seen].T, _DEGREE)
    return np.asarray(np.polynomial.polynomial.polyval((born - middle) / reach, terms))


def _trend_in_predictor(law: RateLaw, cohort: Index, years: IntArray) -> FloatArray:
    """`b0(x) p(t - x)`, draw x age x year."""
    return loadings_on(law, [cohort]) * _polynomial(cohort, birth_years(np.array(law.ages), years))


def _straight_line(cohort: Index) -> Index:
    """The year of birth, counted from the index's first. At any one age it rises by one each year."""
    values = np.where(np.isfinite(cohort.values), cohort.years - cohort.first, np.nan)
    return Index(name=cohort.name + _SUFFIX, axis="cohort", first=cohort.first, values=values)


def _continuing(law: RateLaw, remainder: FloatArray, years: IntArray, line: Index) -> RateLaw:
    """The law plus, at each age, the straight line through the first and the last year of `remainder`."""
    slope = (remainder[:, :, -1] - remainder[:, :, 0]) / (years[-1] - years[0])
    line_in_last_year = birth_years(np.array(law.ages), years[-1:])[:, 0] - line.first
    shifted = law.shifted(remainder[:, :, -1] - slope * line_in_last_year)
    coefficients = np.concatenate([shifted.coefficients, slope[:, :, None]], axis=2)
    return law.replace(index_names=(*law.index_names, line.name), coefficients=coefficients)
