"""Damped Newton steps on all parameters at once: the one fitter of the age-period-cohort family."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from longevity.analytics.mortality.design import Design
from longevity.analytics.mortality.identification import ConstrainedSystem, with_scales
from longevity.domain.base.arrays import FloatArray

# Converged: the gain that a full step promises, and the step relative to its block, are both below these.
GAIN_TOLERANCE = 1e-8
STEP_TOLERANCE = 1e-6
_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e6


class Family(Protocol):
    """A likelihood with its canonical link. The domain's links are such."""

    def mean(self, predictor: FloatArray) -> FloatArray: ...

    def variance(self, expected: FloatArray, lives: FloatArray) -> FloatArray: ...

    def deviance(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray: ...


class Point(NamedTuple):
    theta: FloatArray
    expected: FloatArray
    deviance: float


class Solution(NamedTuple):
    theta: FloatArray
    deviance: float
    converged: bool
    iterations: int


@dataclass(frozen=True)
class Problem:
    """`observed` has mean `lives x mean(offset + predictor)`. `crude` is a first guess at the predictor."""

    design: Design
    rows: FloatArray
    family: Family
    observed: FloatArray
    lives: FloatArray
    offset: FloatArray | float
    crude: FloatArray

    def at(self, theta: FloatArray) -> Point:
        with np.errstate(all="ignore"):
            expected = self.lives * self.family.mean(self.design.predictor(theta) + self.offset)
            deviance = float(self.family.deviance(self.observed, expected, self.lives).sum())
        return Point(theta, expected, deviance if np.isfinite(deviance) else np.inf)


def maximise(
    problem: Problem, start: FloatArray, max_iterations: int, give_up: Callable[[Point], bool] | None = None
) -> Solution:
    """Climb from `start`, which must meet the constraints.

    Only an undamped step on a positive definite observed information can end in convergence, so the end is
    a maximum, and not a saddle or a ridge on which progress has slowed.
    """
    design, point, damping = problem.design, problem.at(start), 0.0
    rounding = 16 * np.finfo(float).eps * float(np.abs(problem.observed).sum() + problem.lives.sum())
    iteration = 0
    while iteration < max_iterations and damping < _MOST_DAMPING and np.isfinite(point.deviance):
        if give_up and give_up(point):
            break
        iteration += 1
        slopes, residuals = design.slopes(point.theta), problem.observed - point.expected
        weights = problem.family.variance(point.expected, problem.lives)
        gradient, information = design.gather(slopes, residuals), design.information(slopes, weights)
        system = ConstrainedSystem(information, with_scales(design, problem.rows, point.theta))
        hessian = design.observed_information(information, residuals) if design.free else information
        exact = system.factorise(hessian, damping)
        if not exact and not system.factorise(information, damping + _LEAST_DAMPING):
            damping = max(100 * damping, _LEAST_DAMPING)
            continue
        step = system.solve(gradient)
        gain = float(gradient @ step)
        if exact and not damping and gain < GAIN_TOLERANCE and _has_vanished(design, step, point.theta):
            end = problem.at(point.theta + step)
            return Solution(end.theta, end.deviance, True, iteration)
        # Products of loadings and indices curve the valleys. A second solve bends the step along them.
        bend = -system.solve(design.gather(slopes, weights * design.bend(step))) if design.free else 0.0
        for share in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 32):
            trial = problem.at(point.theta + share * step + share**2 * bend)
            if trial.deviance <= point.deviance - 0.1 * share * gain + rounding:
                point = trial
                break
        if point is not trial or share < 1 / 4:
            damping = max(30 * damping, 1e-8)
        elif share == 1:
            damping = damping / 30 if damping > _LEAST_DAMPING else 0.0
    return Solution(point.theta, point.deviance, False, iteration)


def _has_vanished(design: Design, step: FloatArray, theta: FloatArray) -> bool:
    starts = [block.start for block in design.blocks]
    sizes = np.maximum.reduceat(np.abs(theta), starts)
    return bool((np.maximum.reduceat(np.abs(step), starts) <= STEP_TOLERANCE * sizes + 1e-10).all())
