"""What more or less of a hedge would cost."""

import json
from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.hedging.hedge import Hedge


class Frontier(Analysis, kind="frontier"):
    """The risk that is left at each budget, on fresh paths. The VaR and the CTE are distances below the mean.

    Made by `frontier`. `notionals` is JSON.
    """

    view: ClassVar[str] = "frontiers"
    schema: ClassVar[Mapping[str, type]] = {
        "point": int,
        "budget": float,
        "cost": float,
        "variance_reduction": float,
        "variance_reduction_standard_error": float,
        "standard_deviation": float,
        "level": float,
        "value_at_risk": float,
        "value_at_risk_standard_error": float,
        "cte": float,
        "cte_standard_error": float,
        "notionals": str,
    }
    labels: ClassVar[tuple[str, ...]] = ("point",)
    hedge: Hedge

    @property
    def notionals(self) -> pd.DataFrame:
        """Point x instrument."""
        return pd.DataFrame(map(json.loads, self.columns["notionals"]), pd.Index(self.columns["point"], name="point"))

    def to_frame(self) -> pd.DataFrame:
        return self.rows.drop(columns="notionals").set_index("point")

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"": self.to_frame().drop(columns=["budget", "value_at_risk_standard_error", "cte_standard_error"])}

    def _summary(self) -> str:
        return f"cost against risk at {self.columns['point'].size} budgets"
