"""Climb from every start, and say what the best climb is worth."""

from typing import NamedTuple

from longevity.analytics.mortality.newton import Problem, Solution, maximise
from longevity.analytics.mortality.ridge import FAR_OUT, Ridge
from longevity.analytics.mortality.starts import first_guess, other_cohort_loadings
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing

# A cohort trend, in log mortality a year. Real improvements are near 0.02, and backtest errors double beyond this.
_IMPLAUSIBLE = 0.04
_SAME_DEVIANCE = 0.01
_HUNT_VILLEGAS = "Set hunt_villegas to true, or add NoTrend on the cohort index to a model of your own."
_SMALLER = "Leave out ages with few deaths, group ages, choose a smaller model, or raise max_iterations."


class Outcome(NamedTuple):
    """The highest maximum, or the highest point if there is none: then `failures` says why."""

    best: Solution
    failures: tuple[str, ...]
    cautions: tuple[str, ...]


def search(problem: Problem, start: FloatArray | None, max_iterations: int) -> Outcome:
    ridge = Ridge.of(problem)
    if start is not None:
        starts = [start]
    else:
        starts = ridge.starts() if ridge else [first_guess(problem, problem.rows)]
        starts += other_cohort_loadings(problem, starts[0])
    attempts = (
        ridge.climb_all(starts, max_iterations) if ridge else [maximise(problem, s, max_iterations) for s in starts]
    )
    best = min(attempts, key=lambda attempt: (not attempt.converged, attempt.deviance))
    names = listing(repr(cells.name) for cells in problem.design.data)
    trend = ridge.trend(best.theta) if ridge else 0.0
    if not best.converged:
        failure = (
            f"The likelihood of {names} has no finite maximum that any start could find: it keeps rising as the "
            f"period and the cohort index take on ever larger opposite trends. {_HUNT_VILLEGAS}"
            if abs(trend) > FAR_OUT and best.iterations < max_iterations
            else f"The fit to {names} did not converge in {best.iterations} steps. {_SMALLER}"
        )
        return Outcome(best, (failure,), ())
    cautions = []
    if (short := best.deviance - min(attempt.deviance for attempt in attempts)) > _SAME_DEVIANCE:
        cautions.append(
            f"The fit to {names} is a local maximum only: another start reached a deviance {short:,.2f} lower without "
            f"converging. {_HUNT_VILLEGAS if ridge else _SMALLER}"
        )
    if abs(trend) > _IMPLAUSIBLE:
        cautions.append(
            f"The cohort index of {names} moves log mortality by {trend:+.2f} a year, and the period index cancels "
            f"much of it. The fit is a maximum, but a poor basis for projection. {_HUNT_VILLEGAS}"
        )
    return Outcome(best, (), tuple(cautions))
