"""What an actuary checks first in a valuation."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Entity, Figures
from longevity.domain.results.valuation import Valuation


class LifeExpectancies(Analysis, kind="life_expectancies"):
    """The years left at 65 in each table of a valuation, at its date and 20 years on.

    `period` keeps that year's rates, and `cohort` follows the improvements. Each is on the basis where the population
    has one, and is otherwise the mean over the paths.
    """

    view: ClassVar[str] = "life_expectancies"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "population": str,
        "age": int,
        "years_ahead": int,
        "period": float,
        "cohort": float,
    }


class ValueBreakdown(Analysis, kind="value_breakdown"):
    """The expected value of a book by status, population and band of age, signed from the holder's side.

    `amount` is the yearly pensions or the sums assured. A spouse's pension counts under its member. `people` are
    the members who have an amount, each counted in their first row.
    """

    view: ClassVar[str] = "value_breakdowns"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "status": str,
        "population": str,
        "first_age": int,
        "last_age": int,
        "policies": int,
        "people": int,
        "amount": float,
        "value": float,
    }
    labels: ClassVar[tuple[str, ...]] = ("status", "population", "first_age")

    def by(self, *columns: str) -> pd.DataFrame:
        """The totals by any of "status", "population" and "age"."""
        rows = self.rows
        rows["age"] = rows["first_age"].astype(str) + "-" + rows["last_age"].astype(str)
        for name in columns or ("",):
            if name not in ("status", "population", "age"):
                raise InputError(unknown("column", name, ("status", "population", "age")))
        if columns[0] == "age":
            rows = rows.sort_values("first_age", kind="stable")
        return rows.groupby(list(columns), sort=False)[["policies", "amount", "value"]].sum()


class Sensitivities(Analysis, kind="sensitivities"):
    """The change in a valuation's mean under each of the usual changes of assumption. A negative one is a loss.

    `share` is the change over the mean, so for a liability it is the rise. It is NaN for a contract without a price.
    """

    view: ClassVar[str] = "sensitivities"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "assumption": str,
        "description": str,
        "change": float,
        "standard_error": float,
        "share": float,
    }
    labels: ClassVar[tuple[str, ...]] = ("assumption",)

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("assumption")


class ValuationSummary(Entity, kind="valuation_summary"):
    """Made by `summarise`. `breakdown` has no rows unless the valuation is of books."""

    valuation: Valuation
    life_expectancies: LifeExpectancies
    breakdown: ValueBreakdown
    sensitivities: Sensitivities

    @property
    def converged(self) -> bool:
        return self.valuation.converged

    @property
    def duration(self) -> float:
        return self.valuation.duration

    def to_frame(self) -> pd.DataFrame:
        return self.sensitivities.to_frame()

    def headline(self) -> dict[str, pd.DataFrame]:
        sensitivities = self.sensitivities.rows
        return {
            "Life expectancy": self.life_expectancies.rows,
            "Value by status and population": self.breakdown.by("status", "population").reset_index(),
            "Value by age": self.breakdown.by("age").reset_index(),
            "Sensitivities": sensitivities[["description", "change"]].assign(per_cent=100 * sensitivities["share"]),
        }

    def key_figures(self) -> Figures:
        mean = self.valuation.risk.mean
        own = {"mean": (mean.value, mean.standard_error), "duration": (self.duration, np.nan)}
        return own | self.sensitivities.key_figures() | self.life_expectancies.key_figures()

    def named_parts(self) -> dict[str, Entity]:
        return {
            "life_expectancies": self.life_expectancies,
            "breakdown": self.breakdown,
            "sensitivities": self.sensitivities,
        }

    def __str__(self) -> str:
        return self._with_tables()

    def _summary(self) -> str:
        valuation = self.valuation
        duration = "" if np.isnan(self.duration) else f", duration {self.duration:.2f} years"
        mean = rounded(valuation.risk.mean.value)
        return f"{valuation.instrument.label} at {valuation.scenarios.date}, mean {mean}{duration}"
