"""A hedge of the past, and how it turned out."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Entity, Figures
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.hedging.hedge import Hedge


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
