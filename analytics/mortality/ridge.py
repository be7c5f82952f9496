"""Climbing the ridge of a Renshaw-Haberman likelihood.

A linear trend can pass between the period and the cohort index at almost no cost, so the likelihood has a
long ridge with several maxima on it. The ridge closes on itself: a cohort trend that runs off to plus
infinity meets the one that comes in from minus infinity. A climb that runs off is resumed on the other side.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from longevity.analytics.mortality.design import Block, Product
from longevity.analytics.mortality.newton import Point, Problem, Solution, maximise
from longevity.analytics.mortality.starts import first_guess, given_loadings, group_means
from longevity.domain.base.arrays import FloatArray

# The multiples of the overall trend that the cohort index starts with.
TREND_SHARES = (0.0, 0.5, 1.0, -1.0, 2.0)
# Cohort trends, in log mortality a year, at which a climb is paused and given up.
FAR_OUT, _ENDLESS = 0.3, 10.0
# A climb may stray beyond its limit for this many steps, and come back.
_PATIENCE = 10


def _slope(block: Block, theta: FloatArray) -> float:
    time = block.labels - block.labels.mean()
    return float(time @ theta[block.where] / (time @ time))


@dataclass(frozen=True)
class Ridge:
    problem: Problem
    period: Block
    period_loading: Block
    cohort: Block
    cohort_term: Product

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """None unless a free period loading meets one cohort index whose trend no constraint holds."""
        design = problem.design
        cohorts = [block for block in design.blocks if block.role == "cohort"]
        periods = [(loading, index) for loading, index in design.scaled_pairs if index.role == "period"]
        if design.level is None or len(cohorts) != 1 or not periods or periods[0][1].owner != cohorts[0].owner:
            return None
        term = next(product for product in design.products if product.term.axis == "cohort")
        ridge = cls(problem, periods[0][1], periods[0][0], cohorts[0], term)
        return ridge if np.linalg.norm(problem.rows @ ridge._trend_row()) < 0.9 else None

    def _trend_row(self) -> FloatArray:
        row = np.zeros(self.problem.design.size)
        row[self.cohort.where] = self.cohort.labels - self.cohort.labels.mean()
        return row / np.linalg.norm(row)

    def _cohort_loading(self, theta: FloatArray) -> FloatArray:
        design, term = self.problem.design, self.cohort_term.term
        if term.is_free:
            return theta[design.block(term.loading_label, self.cohort.owner).where]
        return term.fixed_loading(design.data[0].surface.mid_ages)

    def trend(self, theta: FloatArray) -> float:
        """The yearly change in the predictor that the cohort index brings, averaged over ages."""
        return _slope(self.cohort, theta) * float(self._cohort_loading(theta).mean())

    def with_trend(self, theta: FloatArray, trend: float) -> FloatArray:
        """Give the cohort index this trend, and let the period term keep each age's total as it was."""
        design, moved = self.problem.design, theta.copy()
        assert design.level is not None
        shape, loading = self._cohort_loading(theta), theta[self.period_loading.where]
        if not (shape.mean() and loading.mean()):
            return theta
        extra, slope = (trend - self.trend(theta)) / shape.mean(), _slope(self.period, theta)
        by_age = loading * slope - shape * extra
        new_slope = by_age.mean() / loading.mean()
        if abs(new_slope) > 1e-3 * abs(slope):
            moved[self.period_loading.where] = by_age / new_slope
        for block, change in ((self.cohort, extra), (self.period, new_slope - slope)):
            moved[block.where] += change * (block.labels - block.labels.mean())
        moved -= self.problem.rows.T @ (self.problem.rows @ moved)
        lost = design.predictor(theta) - design.predictor(moved)
        moved[design.level] += group_means(design.level, lost, np.ones_like(lost))
        return moved

    def starts(self) -> list[FloatArray]:
        guess = first_guess(self.problem, np.vstack([self.problem.rows, self._trend_row()]))
        overall = _slope(self.period, guess) * guess[self.period_loading.where].mean()
        return [self.with_trend(guess, share * overall) for share in TREND_SHARES]

    def _climb(self, start: FloatArray, max_iterations: int, limit: float) -> Solution:
        steps_beyond = 0

        def too_far(point: Point) -> bool:
            nonlocal steps_beyond
            steps_beyond = steps_beyond + 1 if abs(self.trend(point.theta)) > limit else 0
            return steps_beyond > _PATIENCE

        return maximise(self.problem, start, max_iterations, too_far)

    def climb_all(self, starts: list[FloatArray], max_iterations: int) -> list[Solution]:
        attempts = [self._climb(theta, max_iterations, FAR_OUT) for theta in starts]
        for attempt in self._contenders(attempts):
            across = self.with_trend(attempt.theta, -np.sign(self.trend(attempt.theta)) * FAR_OUT / 2)
            mirrored = given_loadings(self.problem, across, self.problem.rows)
            attempts.append(self._climb(mirrored, max_iterations, FAR_OUT))
        attempts += [self._climb(one.theta, max_iterations, _ENDLESS) for one in self._contenders(attempts, 0.0)]
        return attempts

    def _contenders(self, attempts: list[Solution], margin: float = 10.0) -> list[Solution]:
        """On each side, the best climb that ran off, if it is within `margin` of the best maximum's deviance."""
        best = min((attempt.deviance for attempt in attempts if attempt.converged), default=np.inf)
        ran_off = {
            trend > 0: attempt
            for attempt in sorted(attempts, key=lambda attempt: -attempt.deviance)
            if abs(trend := self.trend(attempt.theta)) > FAR_OUT and not attempt.converged
        }
        return [attempt for attempt in ran_off.values() if attempt.deviance < best + margin]
