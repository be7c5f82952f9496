"""Smooth a population's improvements, and split them into a part by age and period and a part by cohort."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import ConvergenceError
from longevity.domain.mortality.surface import MortalitySurface

# For each term, the order of the differences that are penalised. The weights are powers of ten, on the deviance.
_ORDERS = (3, 3, 2, 3)
_AGE_SMOOTHING, _SLOPE_SMOOTHING, _COHORT_SMOOTHING = 7.0, 9.0, 7.0
_MOST_STEPS = 50
_SMALLEST_STEP = 1e-7


class RecentImprovements(NamedTuple):
    """Yearly falls in log q, age x year, from the second year of the data."""

    ages: IntArray
    years: IntArray
    by_age_and_period: FloatArray
    by_cohort: FloatArray


def recent_improvements(surface: MortalitySurface, smoothing: float, left_out: Collection[int]) -> RecentImprovements:
    """Fit `log m(x, t) = a(x) + b(x) (t - mean t) + k(t) + g(t - x)` by penalised Poisson likelihood.

    This is the age-period-cohort-improvement model (Richards, Currie, Kleinow and Ritchie, 2019). `k` has no level or
    trend, and `g` no level, trend or curvature. The fall in log m is `-b(x) - (k(t) - k(t-1))` by age and period, and
    `-(g(t-x) - g(t-x-1))` by cohort.
    """
    ages, years = surface.ages, surface.years
    age_of_cell, year_of_cell = (index.ravel() for index in np.indices((ages.size, years.size)))
    cohort_of_cell = year_of_cell - age_of_cell + ages.size - 1
    cohorts = ages.size + years.size - 1

    # Each term is a basis times its free parameters, so that the constraints hold by themselves.
    bases = (np.eye(ages.size), np.eye(ages.size), _without_polynomial(years.size, 1), _without_polynomial(cohorts, 2))
    centred_years = years - years.mean()
    design = np.hstack(
        [
            bases[0][age_of_cell],
            bases[1][age_of_cell] * centred_years[year_of_cell, None],
            bases[2][year_of_cell],
            bases[3][cohort_of_cell],
        ]
    )
    weights = 10.0 ** np.array([_AGE_SMOOTHING, _SLOPE_SMOOTHING, smoothing, _COHORT_SMOOTHING])
    roughness = [
        np.sqrt(weight) * np.diff(basis, order, axis=0)
        for basis, order, weight in zip(bases, _ORDERS, weights, strict=True)
    ]

    deaths, exposures = (grid.ravel() for grid in surface.counts())
    is_used = np.isfinite(deaths) & (exposures > 0) & ~np.isin(years[year_of_cell], list(left_out))
    with one_blas_thread():
        parameters = _penalised_fit(design[is_used], deaths[is_used], exposures[is_used], roughness, surface.name)
        forces = np.exp(design @ parameters).reshape(ages.size, years.size)[:, 1:]
    by_term = np.split(parameters, np.cumsum([basis.shape[1] for basis in bases])[:-1])
    _, slopes, period, cohort = (basis @ free for basis, free in zip(bases, by_term, strict=True))

    # A table is of q, which falls more slowly than m does: `d log q = d log m x m / (exp(m) - 1)`.
    to_q = forces / np.expm1(forces)
    cohort_by_cell = cohort[cohort_of_cell].reshape(ages.size, years.size)
    return RecentImprovements(
        ages=ages,
        years=years[1:],
        by_age_and_period=to_q * (-slopes[:, None] - np.diff(period)),
        by_cohort=to_q * -np.diff(cohort_by_cell, axis=1),
    )


def _without_polynomial(size: int, degree: int) -> FloatArray:
    """Columns that span all series of this length which hold nothing of a polynomial of this degree."""
    powers = np.vander(np.linspace(-1, 1, size), degree + 1)
    return np.asarray(np.linalg.qr(powers, mode="complete")[0][:, degree + 1 :])


def _penalised_fit(
    design: FloatArray, deaths: FloatArray, exposures: FloatArray, roughness: list[FloatArray], name: str
) -> FloatArray:
    """Newton's method on `deviance + sum of squared roughness`, from a least-squares fit to the log rates."""
    from scipy.linalg import block_diag

    penalty = block_diag(*(term.T @ term for term in roughness))
    expected = deaths + 0.5
    start = design.T @ (expected * np.log(expected / exposures))
    parameters = np.linalg.solve(design.T @ (expected[:, None] * design) + penalty, start)
    for _ in range(_MOST_STEPS):
        expected = exposures * np.exp(design @ parameters)
        gradient = design.T @ (deaths - expected) - penalty @ parameters
        step = np.linalg.solve(design.T @ (expected[:, None] * design) + penalty, gradient)
        parameters += step
        if np.abs(design @ step).max() < _SMALLEST_STEP:
            return np.asarray(parameters)
    raise ConvergenceError(
        f"The improvements of {name!r} could not be fitted. Give a larger population, or more years."
    )
