"""How well hedges do on paths and models that they were not calibrated on."""

import math
from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.risk import Estimate


class HedgeEffectiveness(Analysis, kind="hedge_effectiveness"):
    """The share of each risk measure that a hedge removes, calibrated on one model and judged on fresh paths of each.

    The VaR and the CTE are distances below the mean. Fresh paths are those of each set under `seed`.
    """

    view: ClassVar[str] = "hedge_effectiveness"
    schema: ClassVar[Mapping[str, type]] = {
        "calibrated_on": str,
        "judged_on": str,
        "measure": str,
        "level": float,
        "unhedged": float,
        "hedged": float,
        "effectiveness": float,
        "standard_error": float,
    }
    scenarios: Mapping[str, ScenarioSet]
    seed: int

    @property
    def own(self) -> str:
        """The name of the set that the hedge itself was calibrated on."""
        return next(iter(self.scenarios))

    def _measured(self, measure: str, level: float | None) -> pd.DataFrame:
        rows = self.rows
        if measure not in set(rows["measure"]):
            raise InputError(unknown("measure", measure, rows["measure"].unique()))
        rows = rows[rows["measure"] == measure]
        if level is not None and level not in set(rows["level"]):
            raise InputError(f"The {measure} was measured at {listing(rows['level'].dropna().unique()) or 'no level'}.")
        return rows[rows["level"].isna() | (rows["level"] == (level or rows["level"].max()))]

    def figure(self, measure: str = "variance", level: float | None = None, judged_on: str | None = None) -> Estimate:
        """Of the hedge itself: by default on its own model, and at the highest level."""
        if judged_on not in (None, *self.scenarios):
            raise InputError(unknown("scenario set", judged_on, self.scenarios))
        rows = self._measured(measure, level)
        [row] = rows[(rows["calibrated_on"] == self.own) & (rows["judged_on"] == (judged_on or self.own))].to_dict(
            "records"
        )
        at = None if math.isnan(row["level"]) else row["level"]
        return Estimate(f"{measure}_reduction", at, row["effectiveness"], row["standard_error"])

    def table(self, measure: str = "variance", level: float | None = None) -> pd.DataFrame:
        """Calibrated on x judged on."""
        return self._measured(measure, level).pivot_table("effectiveness", "calibrated_on", "judged_on", sort=False)

    def headline(self) -> dict[str, pd.DataFrame]:
        shown: dict[str, list[object]] = {"judged on": list(self.scenarios)}
        for measure in self.rows["measure"].unique():
            found = [self.figure(measure, judged_on=name) for name in self.scenarios]
            title = _TITLES[measure] + ("" if found[0].level is None else f" {100 * found[0].level:g}")
            shown[title] = [f"{one.value:.1%} ±{one.standard_error:.1%}" for one in found]
        for other, shares in self.table().iloc[1:].iterrows():
            shown[f"variance if calibrated on {other}"] = [f"{share:.1%}" for share in shares]
        return {"Risk removed, on fresh paths (± one standard error)": pd.DataFrame(shown)}

    def _summary(self) -> str:
        return f"calibrated on and judged on {listing(self.scenarios)}"


_TITLES = {"variance": "variance", "value_at_risk": "VaR", "cte": "CTE", "cash_flow_variance": "cash-flow variance"}
