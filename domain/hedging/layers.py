"""The layers that a tail hedge could have."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Figures
from longevity.domain.hedging.assumed_away import assuming
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.tail_hedge import TailHedge


class Layers(Analysis, kind="layers"):
    """A tail hedge's own layer and others: the price of each, and the VaR that it removes before and after basis risk.

    Made by `best_layer`. `layer` is "own", "best" or "other". `gross_relief` is what the layer would remove if the
    position's losses followed the index exactly, and `relief` what it does remove.
    """

    view: ClassVar[str] = "layers"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "layer": str,
        **dict.fromkeys(("attachment_percentile", "exhaustion_percentile", "attachment", "exhaustion"), float),
        **dict.fromkeys(("premium", "cost", "gross_relief", "relief", "relief_standard_error"), float),
    }
    hedge: Hedge
    budget: float | None
    level: float
    best: TailHedge

    def to_frame(self) -> pd.DataFrame:
        """The hedge's own layer, and the best."""
        return self.rows.query("layer != 'other'").set_index("layer")

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"": self.to_frame().drop(columns=["attachment", "exhaustion"]).reset_index()}

    def key_figures(self) -> Figures:
        rows = self.to_frame().iterrows()
        return {f"{name} relief": (row["relief"], row["relief_standard_error"]) for name, row in rows}

    def _summary(self) -> str:
        best = self.to_frame().loc["best"].to_dict()
        return (
            f"the best layer runs from the index's {best['attachment_percentile']:.1%} point to its "
            f"{best['exhaustion_percentile']:.1%}, costs {rounded(best['cost'])}, and removes "
            f"{rounded(best['relief'])} of the {100 * self.level:g}% VaR{assuming(self.hedge.assumed_away)}"
        )
