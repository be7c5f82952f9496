"""How mortality differs between a scheme's members."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.mortality.actual_to_expected import ActualToExpected, Bands


class RatingFactors(Analysis, kind="rating_factors"):
    """Each band's mortality as a multiple of that of its factor's largest band, all else being equal.

    Made by `rating_factors`. A member's rating is the product of their bands' `relativity`, times the `base` of their
    population. That is set so that the ratings leave the population's expected deaths, and so its level, as they were.
    `p_value` is for the factor as a whole.
    """

    view: ClassVar[str] = "rating_factors"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "factor": str,
        "band": str,
        **dict.fromkeys(("deaths", "relativity", "lower", "upper", "p_value"), float),
    }
    experience: ActualToExpected
    bands: Bands
    base: Mapping[str, float]

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index(["factor", "band"])

    def relativities(self) -> dict[str, pd.Series]:
        """By factor, and then by band."""
        groups = self.rows.groupby("factor", sort=False)
        return {str(factor): rows.set_index("band")["relativity"] for factor, rows in groups}

    def _summary(self) -> str:
        ranges = (f"{one.min():.2f} to {one.max():.2f} by {factor}" for factor, one in self.relativities().items())
        return f"relativities of {', and '.join(ranges)}"
