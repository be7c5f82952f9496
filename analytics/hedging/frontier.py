"""The least risk that each budget can buy."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from longevity.analytics.hedging.effectiveness import reductions
from longevity.analytics.hedging.notionals import Calibration, CalibrationTable, calibrate
from longevity.analytics.hedging.tables import Contracts, calibration_table, judging_table
from longevity.analytics.projection.simulation import fresh
from longevity.analytics.valuation.risk import tail_levels, thin_tails
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing
from longevity.domain.base.ranges import at_least
from longevity.domain.hedging.frontier import Frontier
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.projection.known_values import knowing
from longevity.domain.results.outcomes import Outcomes


@recorded
def frontier(
    hedge: Hedge, *, points: int = 11, budgets: Iterable[float] | None = None, level: float = 0.995
) -> Frontier:
    """Calibrate the hedge anew at each budget, and judge each on the same fresh paths.

    By default the budgets run in `points` even steps, from the cost of holding as little as the bounds allow to the
    cost of the hedge without a budget.
    """
    settings = checked(hedge, Hedge, "hedge").settings
    valuer = Valuer(hedge.hedged.scenarios, hedge.hedged.curve)
    [level] = tail_levels([checked(level, float, "level")], valuer.scenarios.paths)
    contracts = Contracts.of(hedge.portfolio.holdings())
    with one_blas_thread(), knowing(hedge.hedged.scenarios):
        table = calibration_table(contracts, hedge.unit_costs, settings, valuer)
        amounts = _even_budgets(table, settings, points) if budgets is None else _checked_budgets(budgets)
        calibrations = [calibrate(table, settings.replace(budget=amount)) for amount in amounts]
        on_fresh_paths = Valuer(fresh(valuer.scenarios, valuer.scenarios), valuer.curve)
        fresh_outcomes = judging_table(contracts, settings.replace(target="present_value"), on_fresh_paths)
        rows = [
            {
                "point": point,
                "budget": amount,
                "cost": notionals @ table.unit_costs,
                "notionals": json.dumps(dict(zip(table.names, notionals.tolist(), strict=True)), ensure_ascii=False),
                **_risk_left(fresh_outcomes.present_values, notionals, level),
            }
            for point, (amount, (notionals, _)) in enumerate(zip(amounts, calibrations, strict=True), start=1)
        ]
    cautions = (*_doubtful_points(calibrations), *thin_tails([level], valuer.scenarios.paths))
    return Frontier(Frontier.tabulate(rows), hedge, cautions=cautions).announced(ModelWarning)


def _even_budgets(table: CalibrationTable, settings: HedgeSettings, points: int) -> list[float]:
    smallest_notionals = np.clip(0, *settings.ranges(table.names).T)
    least = float(smallest_notionals @ table.unit_costs)
    most = float(calibrate(table, settings.replace(budget=None)).notionals @ table.unit_costs)
    if not most > least:
        raise InputError(
            f"The best hedge costs {most:,.0f}, so cost and risk do not trade off. Give the hedge a pricing "
            "measure under which mortality falls faster, such as Wang(-0.2)."
        )
    return _checked_budgets(np.linspace(least, most, at_least(points, 2, "points")))


def _checked_budgets(budgets: Iterable[float]) -> list[float]:
    amounts = sorted(checked(budgets, tuple[float, ...], "budgets"))
    if not amounts:
        raise InputError("Give one budget or more.", ("budgets",))
    return amounts


def _risk_left(outcomes: Outcomes, notionals: FloatArray, level: float) -> dict[str, Any]:
    variance, value_at_risk, cte = reductions(outcomes, notionals, [level])
    return {
        "variance_reduction": variance.share_removed.value,
        "variance_reduction_standard_error": variance.share_removed.standard_error(outcomes.clusters),
        "standard_deviation": np.sqrt(variance.hedged.value),
        "level": level,
        "value_at_risk": value_at_risk.hedged.value,
        "value_at_risk_standard_error": value_at_risk.hedged.standard_error(outcomes.clusters),
        "cte": cte.hedged.value,
        "cte_standard_error": cte.hedged.standard_error(outcomes.clusters),
    }


def _doubtful_points(calibrations: Sequence[Calibration]) -> Iterator[str]:
    points = [point for point, calibration in enumerate(calibrations, start=1) if calibration.cautions]
    if points:
        first_caution = calibrations[points[0] - 1].cautions[0]
        yield f"At the frontier's points {listing(points, 12)}: {first_caution}"
