"""Hedges beside doing nothing: what each costs, what it is worth, and which to choose."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.records import Entity, Figures, Record
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import BuyIn, CostOfCapital, Quote
from longevity.domain.hedging.risk_margin import CapitalMethod
from longevity.domain.projection.scenario_set import ScenarioSet

DOING_NOTHING = "do nothing"
Holder = Literal["insurer", "scheme"]
_SHOWN: Mapping[Holder, list[str]] = {
    "insurer": ["cost", "capital_released", "risk_margin_released", "return_on_capital", "break_even_cost"],
    "scheme": ["cost", "value_at_risk", "var_removed", "cost_per_var_removed", "break_even_cost"],
}


class AppraisalSettings(Record, kind="appraisal_settings"):
    """The arguments of `appraise` of the same names, with their defaults filled in."""

    prices: Mapping[str, Quote]
    holder: Holder
    regime: CostOfCapital
    cost_of_capital: CostOfCapital
    capital: CapitalMethod
    level: float
    price_of_var: float
    assets: float | None

    def _check(self) -> None:
        if not 0 < self.price_of_var <= 10:
            raise InputError("price_of_var is the most to pay for removing 1 of VaR, such as 0.5.", ("price_of_var",))
        if self.assets is not None and not 0 < self.assets < float("inf"):
            raise InputError("The assets must be an amount above zero.", ("assets",))


class RiskLeft(Analysis, kind="risk_left"):
    """The variance that each option of an appraisal leaves, by source. With nothing held, "structural" is the trend."""

    view: ClassVar[str] = "risks_left"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {"option": str, "source": str, "variance": float, "standard_error": float}

    def to_frame(self) -> pd.DataFrame:
        """Option x source, as standard deviations. Their squares add up."""
        return self.rows.pivot_table("variance", "option", "source", sort=False).clip(lower=0) ** 0.5

    def _summary(self) -> str:
        return "the variance that each option leaves, by source"


class Appraisal(Analysis, kind="appraisal"):
    """Each option's cost, the risk and the capital that it leaves, and what it is worth, on each scenario set.

    Made by `appraise`. `net_value` is `break_even_cost - cost`, and the ranks follow it. The first set is the hedges'
    own. `ranking_holds` is None if there is no other.
    """

    view: ClassVar[str] = "appraisals"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "scenario_set": str,
        "option": str,
        "rank": int,
        "is_worth_its_price": bool,
        **dict.fromkeys(("cost", "net_value", "net_value_standard_error"), float),
        **dict.fromkeys(("standard_deviation", "value_at_risk", "var_removed", "cost_per_var_removed"), float),
        **dict.fromkeys(("capital", "capital_released", "risk_margin", "risk_margin_released"), float),
        "return_on_capital": float,
        **dict.fromkeys(("break_even_cost", "break_even_premium", "break_even_fee", "break_even_sharpe_ratio"), float),
        **dict.fromkeys(("funding_level", "funding_level_at_risk"), float),
    }
    labels: ClassVar[tuple[str, ...]] = ("scenario_set", "option")
    options: Mapping[str, Hedge | BuyIn]
    scenarios: Mapping[str, ScenarioSet]
    settings: AppraisalSettings
    risk_left: RiskLeft
    verdict: str
    ranking_holds: bool | None = None

    def to_frame(self, scenario_set: str | None = None) -> pd.DataFrame:
        """By option, from the best, on the hedges' own scenarios or on those that are named."""
        name = next(iter(self.scenarios)) if scenario_set is None else scenario_set
        if name not in self.scenarios:
            raise InputError(unknown("scenario set", name, self.scenarios))
        rows = self.rows
        return rows[rows.pop("scenario_set") == name].sort_values("rank").set_index("option")

    @property
    def ranking(self) -> list[str]:
        return list(self.to_frame().index)

    @property
    def best(self) -> str:
        """It is "do nothing" if no option is worth its price."""
        return self.ranking[0]

    def net_values(self) -> pd.DataFrame:
        """Option x scenario set."""
        return self.rows.pivot_table("net_value", "option", "scenario_set", sort=False).loc[self.ranking]

    def headline(self) -> dict[str, pd.DataFrame]:
        funding = [] if self.settings.assets is None else ["funding_level", "funding_level_at_risk"]
        tables = {"": self.to_frame()[[*_SHOWN[self.settings.holder], "net_value", *funding]].reset_index()}
        if len(self.scenarios) > 1:
            tables["Net value on each scenario set"] = self.net_values().reset_index(allow_duplicates=True)
        return tables

    def key_figures(self) -> Figures:
        found: Figures = {}
        for option, row in self.to_frame().drop(DOING_NOTHING).sort_index().iterrows():
            found[f"{option} cost"] = (row["cost"], float("nan"))
            found[f"{option} net_value"] = (row["net_value"], row["net_value_standard_error"])
        return found

    def named_parts(self) -> dict[str, Entity]:
        return {"risk_left": self.risk_left}

    def _summary(self) -> str:
        return self.verdict
