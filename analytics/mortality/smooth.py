"""Estimate the smooth age-period-cohort model.

First all parameters are fitted together, with a prior on each: that says how much of a slow change in the shape of
mortality belongs to the cohorts. Then each year's indices are fitted again without their prior, so that they hold that
year's noise and no other's, as a time-series model expects.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import Estimation, estimate, require_same_years
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.laws import LogLaw
from longevity.domain.models.parameters import AgeEffect, Index, Parameters
from longevity.domain.models.smooth import SmoothAPC

# Prior standard deviations, in log m: of a's third differences, of a shape index's yearly step, and of the innovation
# of g, which follows an AR(1).
_AGE_ROUGHNESS = 0.003
_SHAPE_STEP = 0.003
_COHORT_STEP = 0.012
_COHORT_ROOT = 0.97
# No cell is known better than this, so that the priors still count in a large country.
_CELL_ERROR = 0.01
# In the second fit a shape index has only this wide prior around the first, for a year with hardly any deaths.
_SHAPE_LEEWAY = 0.5
_TOLERANCE = 1e-9
_LONGEST_STEP = 2.0


@estimate.register
def _smooth(spec: SmoothAPC, data: Sequence[Cells], options: FitOptions, start: Parameters | None) -> Estimation:
    require_same_years(data)
    return functools.reduce(Estimation.joined, (_Fit(spec, cells).run(options.max_iterations) for cells in data))


class _Fit:
    """The parameters are laid out as `a` by age, each `k` by fitted year, and `g` by year of birth."""

    def __init__(self, spec: SmoothAPC, cells: Cells) -> None:
        self._cells = cells
        surface = cells.surface
        self._loadings = spec.loadings(surface.mid_ages)
        self._cohort_loading = spec.taper(surface.mid_ages)
        self._fitted_years = np.flatnonzero(cells.weights.any(axis=0))
        self._age, self._year = np.nonzero(cells.weights[:, self._fitted_years])
        births = cells.cohorts[self._age, self._fitted_years[self._year]]
        self._first_cohort = int(births.min())
        self._cohort = births - self._first_cohort
        self._deaths, self._exposures = (grid[self._age, self._fitted_years[self._year]] for grid in surface.counts())
        without_deaths = np.bincount(self._year, self._deaths) == 0
        if without_deaths.any():
            raise InputError(
                f"{cells.name!r} has no deaths in {surface.years[self._fitted_years[without_deaths][0]]}. "
                "Exclude that year, or fit a larger population."
            )

    def run(self, max_iterations: int) -> Estimation:
        from scipy import linalg, sparse

        ages, terms = self._loadings.shape
        years = self._fitted_years.size
        by_age, by_cohort = _indicators(self._age), _indicators(self._cohort, self._cohort_loading[self._age])
        by_year = sparse.hstack([_indicators(self._year, loading[self._age]) for loading in self._loadings.T]).tocsr()

        design = sparse.hstack([by_age, by_year, by_cohort]).tocsr()
        penalty = linalg.block_diag(self._age_penalty(), *self._period_penalties(), _cohort_penalty(by_cohort.shape[1]))
        crude = np.log((np.bincount(self._age, self._deaths) + 0.5) / np.bincount(self._age, self._exposures))
        start = np.append(crude, np.zeros(design.shape[1] - ages))
        joint, steps, converged = self._maximise(design, 0.0, penalty, start, _capped, max_iterations)
        a, smoothed_k, g = np.split(joint, [ages, ages + terms * years])

        leeway = np.diag(np.repeat(np.arange(terms) > 0, years) / _SHAPE_LEEWAY**2)
        change, more_steps, also_converged = self._maximise(
            by_year, design @ joint, leeway, 0 * smoothed_k, np.ones_like, max_iterations
        )
        failure = f"The fit to {self._cells.name!r} did not converge. Leave out ages with few deaths, or group ages."
        return Estimation(
            data=(self._cells,),
            link="log",
            parameters=self._parameters(a, (smoothed_k + change).reshape(terms, years), g),
            n_parameters=self._effective_parameters(design, penalty, joint),
            iterations=steps + more_steps,
            failures=() if converged and also_converged else (failure,),
        )

    def _age_penalty(self) -> FloatArray:
        """Groups are too far apart to be smoothed."""
        ages = len(self._loadings)
        third_differences = np.diff(np.eye(ages), 3, axis=0)
        if self._cells.surface.has_age_groups:
            return np.zeros((ages, ages))
        # Below 30, infancy and the accident hump are not smooth.
        third_differences = third_differences[self._cells.surface.ages[:-3] >= 30]
        return third_differences.T @ third_differences / _AGE_ROUGHNESS**2

    def _period_penalties(self) -> list[FloatArray]:
        """Every index sums to zero, and each but the level follows a random walk."""
        years = self._fitted_years.size
        sum_to_zero = np.full((years, years), 10.0)
        steps = np.diff(np.eye(years), axis=0) / np.sqrt(np.diff(self._fitted_years))[:, None]
        return [sum_to_zero, *[sum_to_zero + steps.T @ steps / _SHAPE_STEP**2] * (self._loadings.shape[1] - 1)]

    def _maximise(
        self,
        design: Any,
        offset: FloatArray | float,
        penalty: FloatArray,
        start: FloatArray,
        weights_of: Callable[[FloatArray], FloatArray],
        max_iterations: int,
    ) -> tuple[FloatArray, int, bool]:
        """Newton steps to where `X' w (deaths - expected) = penalty @ theta`."""
        from scipy import linalg

        weights = weights_of(self._deaths)
        theta = start
        for steps in range(1, max_iterations + 1):
            expected = self._exposures * np.exp(offset + design @ theta)
            score = design.T @ (weights * (self._deaths - expected)) - penalty @ theta
            step = linalg.cho_solve(linalg.cho_factor(_information(design, weights * expected) + penalty), score)
            largest_move = np.abs(design @ step).max()
            theta = theta + step / max(largest_move / _LONGEST_STEP, 1)
            if largest_move < _TOLERANCE:
                return theta, steps, True
        return theta, max_iterations, False

    def _effective_parameters(self, design: Any, penalty: FloatArray, theta: FloatArray) -> int:
        """Every period parameter, and for `a` and `g` their part of the trace of the smoother."""
        information = _information(design, _capped(self._deaths) * self._exposures * np.exp(design @ theta))
        shares = np.diag(np.linalg.solve(information + penalty, information)).copy()
        ages, terms = self._loadings.shape
        shares[ages : ages + terms * self._fitted_years.size] = 1
        return round(float(shares.sum() - terms))

    def _parameters(self, a: FloatArray, k: FloatArray, g: FloatArray) -> Parameters:
        surface, name = self._cells.surface, self._cells.name
        every_year = np.full((len(k), surface.years.size), np.nan)
        every_year[:, self._fitted_years] = k
        indices = [
            Index(f"{name}.k{term}", "period", int(surface.years[0]), values[None])
            for term, values in enumerate(every_year, start=1)
        ]
        indices.append(Index(f"{name}.g", "cohort", self._first_cohort, g[None], mean_reverting=True))
        coefficients = np.column_stack([a, self._loadings, self._cohort_loading])
        law = LogLaw(tuple(surface.mid_ages.tolist()), tuple(index.name for index in indices), coefficients[None])
        level = AgeEffect(f"{name}.a", tuple(surface.ages.tolist()), a[None])
        return Parameters(age_effects=(level,), indices=tuple(indices), laws={name: law})


def _capped(deaths: FloatArray) -> FloatArray:
    """A cell's weight, such that the variance of its log rate is `1 / deaths + _CELL_ERROR²`."""
    return 1 / (1 + deaths * _CELL_ERROR**2)


def _indicators(columns: IntArray, values: FloatArray | None = None) -> Any:
    from scipy import sparse

    entries = np.ones(columns.size) if values is None else values
    return sparse.csr_array((entries, (np.arange(columns.size), columns)))


def _information(design: Any, weights: FloatArray) -> FloatArray:
    return np.asarray((design.T @ design.multiply(weights[:, None])).toarray())


def _cohort_penalty(cohorts: int) -> FloatArray:
    """The precision matrix of a stationary AR(1)."""
    innovations = np.eye(cohorts) - _COHORT_ROOT * np.eye(cohorts, k=-1)
    innovations[0, 0] = np.sqrt(1 - _COHORT_ROOT**2)
    return innovations.T @ innovations / _COHORT_STEP**2
