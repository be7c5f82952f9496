"""Choose notionals from a table of outcomes, under the hedge's objective and limits."""

from typing import NamedTuple

import numpy as np

from longevity.analytics.hedging.selection import best_selection
from longevity.analytics.hedging.sizing import SizingProblem
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.results.outcomes import Outcomes

_NEGLIGIBLE_SIZE = 1e-9


class CalibrationTable(NamedTuple):
    """`names` and `unit_costs` are the candidates'. With an `aim`, the hedge tracks those notionals' payoff."""

    outcomes: Outcomes
    names: tuple[str, ...]
    unit_costs: FloatArray
    aim: FloatArray | None = None


class Calibration(NamedTuple):
    notionals: FloatArray
    cautions: tuple[str, ...]


def calibrate(table: CalibrationTable, settings: HedgeSettings) -> Calibration:
    bounds = settings.ranges(table.names)
    problem = SizingProblem(table.outcomes, table.unit_costs, bounds, settings, table.aim)
    if settings.max_instruments:
        sizes, cautions = best_selection(problem, settings.max_instruments, table.names)
    else:
        sizes, cautions = problem.solve(problem.candidates), ()
    if sizes is None:
        raise InputError("No notionals meet the bounds and the budget together. Widen one of them.", ("budget",))
    sizes = np.where(np.abs(sizes) < _NEGLIGIBLE_SIZE, 0.0, sizes)
    notionals = np.clip(sizes * problem.notional_per_size, *bounds.T)
    return Calibration(notionals, (*cautions, *problem.cautions(sizes, table.names)))
