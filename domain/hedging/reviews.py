"""Tables on one hedge: the risk that it leaves, what more or less would cost, its capital, and its past."""

import json
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.analyses.analysis import Analysis
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.figures import rounded
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.shock import Shock
from longevity.domain.records import Entity, Figures
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation

SOURCES = ("structural", "population_basis", "parameter", "sampling")


class RiskSplit(Analysis, kind="risk_split"):
    """The variance that a hedge leaves, by source, for the scheme as it is and at other sizes.

    Made by `split_risk`. At each size, the sources add up to the row "total". `share_of_unhedged` is 1 less the
    variance reduction in that row.
    """

    view: ClassVar[str] = "risk_splits"
    schema: ClassVar[Mapping[str, type]] = {
        "policies": int,
        "is_actual_size": bool,
        "source": str,
        "variance": float,
        "standard_error": float,
        "share": float,
        "share_of_unhedged": float,
    }
    hedge: Hedge
    scenarios: ScenarioSet

    def to_frame(self) -> pd.DataFrame:
        """By source, for the scheme as it is."""
        rows = self.rows
        return rows[rows.pop("is_actual_size")].drop(columns="policies").set_index("source")

    def by_size(self) -> pd.DataFrame:
        """Policies x source: the share of the remaining variance, and then the variance reduction."""
        rows = self.rows
        shares = rows.pivot(index="policies", columns="source", values="share")[list(SOURCES)]
        left = rows[rows["source"] == "total"].set_index("policies")["share_of_unhedged"]
        return shares.rename_axis(columns=None).assign(variance_reduction=1 - left)

    def headline(self) -> dict[str, pd.DataFrame]:
        shares = self.by_size().map(lambda share: "" if np.isnan(share) else f"{share:.1%}")
        return {"": shares.reset_index().astype({"policies": float})}

    def key_figures(self) -> Figures:
        rows = self.to_frame()
        return {f"{name} variance": (row["variance"], row["standard_error"]) for name, row in rows.iterrows()}

    def _summary(self) -> str:
        policies = self.rows.query("is_actual_size")["policies"].iloc[0]
        spread = np.sqrt(self.to_frame()["variance"]["total"])
        return f"a standard deviation of {rounded(spread)} is left at {policies:,} policies; its variance by source"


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


class Capital(Analysis, kind="capital"):
    """The loss in each stress and each value at risk, before and after a hedge. A negative loss is a gain.

    Made by `capital`. `saved` counts a gain as no capital.
    """

    view: ClassVar[str] = "capital"
    schema: ClassVar[Mapping[str, type]] = {
        "measure": str,
        "level": float,
        "unhedged": float,
        "unhedged_standard_error": float,
        "hedged": float,
        "hedged_standard_error": float,
        "saved": float,
        "saved_standard_error": float,
    }
    subject: Hedge | Valuation
    scenarios: ScenarioSet
    shocks: Mapping[str, Shock]
    refits: int

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("measure")

    def headline(self) -> dict[str, pd.DataFrame]:
        hedged = isinstance(self.subject, Hedge)
        figures = ["hedged", "saved", "saved_standard_error"] if hedged else ["unhedged_standard_error"]
        return {"": self.rows[["measure", "level", "unhedged", *figures]]}

    def _summary(self) -> str:
        return "the loss that capital must cover; a negative one is a gain"


class Replay(Analysis, kind="replay"):
    """A hedge made in a past year, and each year's cash flows as then expected and as they turned out.

    Made by `replay`. Years after `end` are not observed: they are as `outlook`, the model refitted then, expects.
    Surprises are discounted to the start, and a negative one is a loss.
    """

    view: ClassVar[str] = "replays"
    schema: ClassVar[Mapping[str, type]] = {
        "year": int,
        "is_observed": bool,
        "unhedged_expected": float,
        "unhedged_actual": float,
        "unhedged_surprise": float,
        "hedged_expected": float,
        "hedged_actual": float,
        "hedged_surprise": float,
    }
    hedge: Hedge
    end: int
    outlook: DependenceStructure

    @property
    def start(self) -> int:
        return self.hedge.hedged.scenarios.valuation_year

    @property
    def surprise(self) -> pd.DataFrame:
        """Unhedged and hedged x the part paid, the part revalued, their total, and how unlikely that had seemed.

        `percentile` is the share of the starting year's simulated paths that did worse.
        """
        rows, parts = self.rows, {}
        for name, valuation in (("unhedged", self.hedge.unhedged), ("hedged", self.hedge.hedged)):
            surprises, foreseen = rows[f"{name}_surprise"], valuation.present_values - valuation.risk.mean.value
            parts[name] = {
                "paid": surprises[rows["is_observed"]].sum(),
                "revalued": surprises[~rows["is_observed"]].sum(),
                "total": surprises.sum(),
                "foreseen_standard_deviation": valuation.risk.standard_deviation.value,
                "percentile": (foreseen < surprises.sum()).mean(),
            }
        return pd.DataFrame(parts).T.rename_axis("position")

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("year")

    def headline(self) -> dict[str, pd.DataFrame]:
        positions = self.hedge.headline()[""]
        return {f"The hedge of {self.start}": positions, "Surprise, discounted to then": self.surprise.reset_index()}

    def key_figures(self) -> Figures:
        return {f"{name} surprise": (total, np.nan) for name, total in self.surprise["total"].items()}

    def named_parts(self) -> dict[str, Entity]:
        return {"hedge": self.hedge} | {f"hedge.{name}": part for name, part in self.hedge.named_parts().items()}

    def _summary(self) -> str:
        totals = self.surprise["total"]
        return (
            f"from {self.start} to {self.end}, a surprise of {rounded(totals['unhedged'])} unhedged and "
            f"{rounded(totals['hedged'])} hedged, on a liability of {rounded(-self.hedge.unhedged.risk.mean.value)}"
        )
