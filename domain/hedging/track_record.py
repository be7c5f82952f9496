"""What a hedge design promised in the past, beside what it delivered."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.records import Figures
from longevity.domain.hedging.hedge import Hedge


class TrackRecord(Analysis, kind="track_record"):
    """One hedge design, replayed from each start in each set of populations. Figures are shares of the liability.

    Made by `track_record`. A risk is a standard deviation as it was foreseen at the start, without sampling risk, and
    `inside` says whether the hedged surprise fell in the central 95% of the paths. `share_observed` is the share of the
    liability that had been paid by `end_year`: the rest is revalued, so part of its surprise is still to come.
    """

    view: ClassVar[str] = "track_records"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "populations": str,
        "start_year": int,
        "end_year": int,
        "liability": float,
        "share_observed": float,
        "unhedged_risk": float,
        "hedged_risk": float,
        "unhedged_surprise": float,
        "hedged_surprise": float,
        "inside": bool,
    }
    hedge: Hedge

    def _mean_square(self, column: str) -> float:
        return float(np.mean(np.square(self.columns[column])))

    @property
    def promised(self) -> float:
        """The share of the variance that the hedges were to remove."""
        return 1 - self._mean_square("hedged_risk") / self._mean_square("unhedged_risk")

    @property
    def delivered(self) -> float:
        """One less the ratio of the mean squared surprises, hedged to unhedged."""
        return 1 - self._mean_square("hedged_surprise") / self._mean_square("unhedged_surprise")

    @property
    def foreseen_over_real_risk(self) -> float:
        """Of the unhedged liability."""
        return math.sqrt(self._mean_square("unhedged_risk") / self._mean_square("unhedged_surprise"))

    @property
    def share_inside(self) -> float:
        return float(self.columns["inside"].mean())

    @property
    def independent_periods(self) -> float:
        """The years that the replays span, over the years that the instruments run for, and one at least."""
        term = max(position.instrument.horizon for position in self.hedge.wanted.positions[1:])
        starts, ends = self.columns["start_year"], self.columns["end_year"]
        return max(float(np.minimum(starts + term, ends).max() - starts.min()) / term, 1.0)

    @property
    def verdict(self) -> str:
        cases = self.columns["start_year"].size
        countries = " Populations also move together." if len(set(self.columns["populations"].tolist())) > 1 else ""
        return (
            f"In {cases} replay(s) it promised to remove {self.promised:.0%} of the variance, and delivered "
            f"{self.delivered:.0%}. {self.share_inside:.0%} of the hedged outcomes fell inside their 95% band. The "
            f"replays overlap, and span only {self.independent_periods:.1f} times the instruments' term, so they can "
            f"expose a bad hedge but cannot prove a good one.{countries}"
        )

    def key_figures(self) -> Figures:
        names = ("promised", "delivered", "foreseen_over_real_risk", "share_inside")
        return {name: (getattr(self, name), math.nan) for name in names}

    def headline(self) -> dict[str, pd.DataFrame]:
        rows = self.rows.drop(columns="liability")
        shares = [name for name, kind in self.schema.items() if kind is float and name in rows]
        rows[shares] = rows[shares].map(lambda share: f"{share:.1%}")
        return {"As shares of the liability": rows}

    def _summary(self) -> str:
        return self.verdict
