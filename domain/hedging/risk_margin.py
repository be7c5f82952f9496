"""The cost of holding capital until a position has run off."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Figures
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import CostOfCapital
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation

Regime = Literal["solvency_ii", "solvency_ii_2027", "solvency_uk"]
CapitalMethod = Literal["standard_formula", "one_year_var"]
# Articles 37 and 39 of Delegated Regulation (EU) 2015/35, as they stand until and from 30 January 2027, and in the UK.
REGIMES: Mapping[str, CostOfCapital] = {
    "solvency_ii": CostOfCapital(0.06),
    "solvency_ii_2027": CostOfCapital(0.0475, taper=0.96, floor=0.5),
    "solvency_uk": CostOfCapital(0.04, taper=0.9, floor=0.25),
}


class RiskMargin(Analysis, kind="risk_margin"):
    """The capital at the start of each year, before and after a hedge, with its cost and the discount from its end.

    Made by `risk_margin`. The margin is the sum of the products of the three.
    """

    view: ClassVar[str] = "risk_margins"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "year": int,
        **dict.fromkeys(("unhedged_capital", "hedged_capital", "cost_of_capital", "discount_factor"), float),
    }
    subject: Hedge | Valuation
    scenarios: ScenarioSet
    regime: str
    capital: CapitalMethod

    def _margin(self, column: str) -> float:
        return float(self.columns[column] @ (self.columns["cost_of_capital"] * self.columns["discount_factor"]))

    @property
    def unhedged(self) -> float:
        return self._margin("unhedged_capital")

    @property
    def hedged(self) -> float:
        return self._margin("hedged_capital")

    @property
    def released(self) -> float:
        return self.unhedged - self.hedged

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("year")

    def headline(self) -> dict[str, pd.DataFrame]:
        rows = [
            ("capital today", self.columns["unhedged_capital"][0], self.columns["hedged_capital"][0]),
            ("risk margin", self.unhedged, self.hedged),
        ]
        frame = pd.DataFrame(rows, columns=["figure", "unhedged", "hedged"])
        frame["released"] = frame["unhedged"] - frame["hedged"]
        return {"": frame if isinstance(self.subject, Hedge) else frame[["figure", "unhedged"]]}

    def key_figures(self) -> Figures:
        return {name: (getattr(self, name), float("nan")) for name in ("unhedged", "hedged", "released")}

    def _summary(self) -> str:
        margin = rounded(self.unhedged)
        if isinstance(self.subject, Hedge):
            margin += f" without the hedge and {rounded(self.hedged)} with it"
        basis = (
            "the one-year VaR" if self.capital == "one_year_var" else "the standard formula, which has no basis risk"
        )
        return f"{margin}, under {self.regime}, on {basis}"
