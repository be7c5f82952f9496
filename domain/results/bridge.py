"""From one valuation to a later one, step by step."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Figures
from longevity.domain.results.valuation import Valuation

# In the order in which they are taken.
STEPS = {
    "payments": "Expected payments",
    "interest": "Interest",
    "deaths": "Deaths against those expected",
    "membership": "Other changes in members or contracts",
    "national_data": "New national data",
    "model": "Model or basis",
    "curve": "Discount curve",
    "inflation": "Inflation",
}


class Bridge(Analysis, kind="bridge"):
    """The change in a mean value at each step from one valuation to another, and the value after it.

    Made by `explain_change`. Values are the holder's, so a liability is negative, and a negative change is a loss.
    """

    view: ClassVar[str] = "bridges"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {"step": str, "change": float, "value": float}
    earlier: Valuation
    later: Valuation

    @property
    def opening(self) -> float:
        return self.earlier.risk.mean.value

    @property
    def closing(self) -> float:
        return self.later.risk.mean.value

    @property
    def changes(self) -> pd.Series:
        return self.to_frame()["change"]

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("step")

    def headline(self) -> dict[str, pd.DataFrame]:
        steps = self.rows.assign(step=lambda rows: rows["step"].map(STEPS))
        opening = pd.DataFrame(
            {"step": [f"At {self.earlier.scenarios.date}"], "change": float("nan"), "value": self.opening}
        )
        return {"": pd.concat([opening, steps], ignore_index=True)}

    def key_figures(self) -> Figures:
        return {str(step): (change, float("nan")) for step, change in self.changes.items()}

    def _summary(self) -> str:
        return (
            f"from {rounded(self.opening)} at {self.earlier.scenarios.date} to {rounded(self.closing)} at "
            f"{self.later.scenarios.date}; a negative change is a loss"
        )
