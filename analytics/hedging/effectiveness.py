"""The share of each risk measure that a hedge removes, `1 - hedged / unhedged`, with its standard error."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from longevity.analytics.valuation.risk import Figure, deviations, tail_figures
from longevity.domain.base.arrays import FloatArray
from longevity.domain.results.outcomes import Outcomes


class JudgingTable(NamedTuple):
    """Outcomes on fresh paths: as present values, and by year if the hedge aims at the cash flows."""

    present_values: Outcomes
    cash_flows: Outcomes | None


class Reduction(NamedTuple):
    """One risk measure before and after a hedge. `level` is NaN for a variance."""

    measure: str
    level: float
    unhedged: Figure
    hedged: Figure

    @property
    def share_removed(self) -> Figure:
        """Its influence is that of a ratio, by the delta method."""
        if not self.unhedged.value > 0:
            return Figure(math.nan, np.full_like(self.unhedged.influence, math.nan))
        share_left = self.hedged.value / self.unhedged.value
        influence = (share_left * self.unhedged.influence - self.hedged.influence) / self.unhedged.value
        return Figure(1 - share_left, influence)


def variance_reduction(unhedged: FloatArray, hedged: FloatArray, measure: str = "variance") -> Reduction:
    """Both are period x path, and the periods' variances are summed."""
    return Reduction(measure, math.nan, _variance(unhedged), _variance(hedged))


def _variance(values: FloatArray) -> Figure:
    squares = np.square(deviations(values)).sum(axis=0)
    return Figure(float(squares.mean()), squares)


def reductions(outcomes: Outcomes, notionals: FloatArray, levels: Iterable[float]) -> list[Reduction]:
    """Of the present value: its variance, and then at each level its VaR and its CTE, as distances below the mean."""
    unhedged = outcomes.unhedged
    hedged = outcomes.hedged(notionals)
    found = [variance_reduction(unhedged, hedged)]
    for level in levels:
        before = tail_figures(unhedged[0], level)
        after = tail_figures(hedged[0], level)
        for measure in ("value_at_risk", "cte"):
            found.append(Reduction(measure, level, before[f"{measure}_from_mean"], after[f"{measure}_from_mean"]))
    return found


def effectiveness_rows(
    notionals: Mapping[str, FloatArray], tables: Iterable[tuple[str, JudgingTable]], levels: tuple[float, ...]
) -> list[dict[str, Any]]:
    """The notionals that each model gave, judged on each model's table. One table is in memory at a time."""
    rows: dict[str, list[dict[str, Any]]] = {calibrated_on: [] for calibrated_on in notionals}
    for judged_on, table in tables:
        for calibrated_on, units in notionals.items():
            rows[calibrated_on] += [
                {"calibrated_on": calibrated_on, "judged_on": judged_on, **row} for row in _judged(table, units, levels)
            ]
    return [row for of_one_model in rows.values() for row in of_one_model]


def _judged(table: JudgingTable, notionals: FloatArray, levels: tuple[float, ...]) -> list[dict[str, Any]]:
    found = reductions(table.present_values, notionals, levels)
    if table.cash_flows is not None:
        yearly = table.cash_flows
        found.append(variance_reduction(yearly.unhedged, yearly.hedged(notionals), "cash_flow_variance"))
    return [
        {
            "measure": reduction.measure,
            "level": reduction.level,
            "unhedged": reduction.unhedged.value,
            "hedged": reduction.hedged.value,
            "effectiveness": reduction.share_removed.value,
            "standard_error": reduction.share_removed.standard_error(table.present_values.clusters),
        }
        for reduction in found
    ]
