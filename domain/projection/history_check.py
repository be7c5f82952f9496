"""A projection set beside the history that it was fitted to."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import listing
from longevity.domain.base.records import Figures


class HistoryCheck(Analysis, kind="history_check"):
    """Each figure of a scenario set's real-world central projection, beside the same figure of its data.

    A figure has `passed` if `projected` lies between `lowest` and `highest`. A bound that is NaN does not apply.

    | measure | observed | projected |
    |---|---|---|
    | `start` | m in the last fitted year, in a band of ages | m in the first projected year |
    | `jump` | The same, at the age of 65-90 that is furthest out | |
    | `first_step` | The m that the paths start from, at the age of 65-90 that moves most | m a year later |
    | `rise` | That m or the first year's, at the age of 65-90 that improves least | m 20 years later |
    | `improvement` | The yearly fall in log m over the fitted years, in a band of ages | Over 20 years |
    | `volatility` | The standard deviation of the yearly change in log mortality | That of the first year |
    | `correlation` | Of those changes with the `other` population's | That of the first year |
    | `life_expectancy` | The period figure that the paths start from | The cohort figure |
    | `next_20_years` | The years lived in them from 65, at the first projected year's rates | The cohort figure |
    """

    view: ClassVar[str] = "history_checks"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "population": str,
        "measure": str,
        "first_age": int,
        "last_age": int,
        "other": str,
        "observed": float,
        "projected": float,
        "lowest": float,
        "highest": float,
        "passed": bool,
    }

    @property
    def passed(self) -> bool:
        return bool(self.columns["passed"].all())

    @property
    def failures(self) -> pd.DataFrame:
        rows = self.rows
        return rows[~rows["passed"]]

    def key_figures(self) -> Figures:
        """None: they describe a scenario set, and are no results to sweep or to compare."""
        return {}

    def _summary(self) -> str:
        failed = dict.fromkeys(f"{row.measure} of {row.population}" for row in self.failures.itertuples())
        return f"Out of line with history: {listing(failed)}." if failed else "The projection is in line with history."
