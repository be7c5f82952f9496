"""The capital that a position needs, before and after its hedge."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.shock import Shock
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation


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
