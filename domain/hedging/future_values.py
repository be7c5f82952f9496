"""A position's value at future dates."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.records import Figures
from longevity.domain.results.valuation import Valuation


class FutureValues(Analysis, kind="future_values"):
    """On each path and after each year: what has been paid, the value then of the rest, and the two together.

    Made by `future_values`. `value` is an amount at that date. `paid` and `total` are discounted to the valuation date.
    """

    view: ClassVar[str] = "future_values"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {"year": int, "path": int, "paid": float, "value": float, "total": float}
    valuation: Valuation

    def at(self, year: int) -> pd.DataFrame:
        """By path."""
        rows = self.rows
        if year not in self.columns["year"]:
            raise InputError(f"The values are for the years {listing(rows['year'].unique())}, and not for {year}.")
        return rows[rows.pop("year") == year].set_index("path")

    def to_frame(self) -> pd.DataFrame:
        """By year: the mean value, and the share of the whole risk that has been revealed by then."""
        years = self.rows.groupby("year")
        revealed = years["total"].var(ddof=0) / (self.valuation.present_values.var() or 1)
        spread = {"mean_value": years["value"].mean(), "standard_deviation_of_total": years["total"].std()}
        return pd.DataFrame(spread | {"share_of_variance": revealed})

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"": self.to_frame().reset_index()}

    def key_figures(self) -> Figures:
        figures = self.to_frame().to_dict("index")
        return {f"{name} {year}": (value, float("nan")) for year, row in figures.items() for name, value in row.items()}

    def _summary(self) -> str:
        return f"the {self.valuation.instrument.label} on each path, after {listing(self.to_frame().index)} years"
