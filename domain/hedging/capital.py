"""The capital that a position needs, before and after its hedge."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.hedging.assumed_away import assumed_away, assuming
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.shock import Shock
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import OwnRisk
from longevity.domain.results.valuation import Valuation

STANDARD_MEASURES = {
    "solvency_ii_stress": "Solvency II longevity stress",
    "solvency_ii_mortality_stress": "Solvency II mortality stress",
    "solvency_ii_combined": "Solvency II, both stresses",
    "run_off_var": "Run-off VaR",
    "random_walk_var": "Run-off VaR under a random walk",
    "one_year_var": "One-year VaR",
}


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

    @property
    def assumed_away(self) -> tuple[OwnRisk, ...]:
        if isinstance(self.subject, Hedge):
            return self.subject.assumed_away_on(self.scenarios)
        return assumed_away(self.subject.instrument, (), self.scenarios)

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("measure")

    def headline(self) -> dict[str, pd.DataFrame]:
        hedged = isinstance(self.subject, Hedge)
        figures = ["hedged", "saved", "saved_standard_error"] if hedged else ["unhedged_standard_error"]
        return {"": self.rows_as_shown[["measure", "level", "unhedged", *figures]]}

    @property
    def rows_as_shown(self) -> pd.DataFrame:
        """With the three Solvency II rows together, at the top."""
        rows = self.rows
        is_solvency_ii = rows["measure"].isin([name for name in STANDARD_MEASURES if name.startswith("solvency_ii")])
        return pd.concat([rows[is_solvency_ii], rows[~is_solvency_ii]], ignore_index=True)

    def _summary(self) -> str:
        summary = f"the loss that capital must cover{assuming(self.assumed_away)}; a negative one is a gain"
        return f"{summary}. {self.note_on_tail}" if self.note_on_tail else summary

    @property
    def note_on_tail(self) -> str:
        if "random_walk_var" not in self.columns["measure"]:
            return ""
        return "History is too short to validate so far a tail, so a random walk's is shown beside the trend's"
