"""A scheme's own deaths and exposure."""

import datetime
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.records import Figures
from longevity.domain.base.source_file import SourceFile
from longevity.domain.mortality.population import Population, Sex
from longevity.domain.mortality.spells import Spells
from longevity.domain.mortality.surface import MortalitySurface

Weights = Literal["lives", "amounts"]
_FIGURES = ("exposure", "deaths", "amount_exposure", "amount_deaths")


class Experience(Analysis, kind="experience"):
    """A scheme's deaths and central exposure by age last birthday and calendar year, by lives and by amounts.

    Made by `read_experience`. The study period has both `start` and `end` in it. `columns_left_out` are those of the
    file that were not kept. With `aggregate_of`, it stands for the records of that id, and has no spells.
    """

    view: ClassVar[str] = "experience"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "population": str,
        "year": int,
        "age": int,
        **dict.fromkeys(_FIGURES, float),
    }
    spells: Spells
    start: datetime.date
    end: datetime.date
    sexes: Mapping[str, Sex]
    columns_left_out: tuple[str, ...]
    sources: tuple[SourceFile, ...]
    aggregate_of: str | None = None
    people_in_aggregate: int | None = None

    @classmethod
    def columns_of(cls, spells: Spells) -> dict[str, np.ndarray]:
        population = spells.labels["population"]
        cells = spells.cells(population.codes)
        numbers = {name: cells[name].to_numpy() for name in cls.schema if name != "population"}
        return {"population": population.names[cells["group"]], **numbers}

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.spells.labels["population"].names.tolist())

    @property
    def people(self) -> int:
        return self.people_in_aggregate or int(np.unique(self.spells.person).size)

    @property
    def deaths(self) -> int:
        return int(self.columns["deaths"].sum())

    @property
    def exposure(self) -> float:
        """In years."""
        return float(self.columns["exposure"].sum())

    @property
    def has_amounts(self) -> bool:
        return self.spells.annual_amount is not None

    def require_spells(self) -> None:
        if self.aggregate_of is not None:
            raise InputError("The records were stored in aggregate, without their members. Read their file again.")

    def require_amounts(self, argument: str) -> None:
        if not self.has_amounts:
            raise InputError(
                'The records have no annual_amount. Name it when you read them: columns={"annual_amount": "Pension"}.',
                (argument,),
            )

    def totals(self) -> pd.DataFrame:
        """By population."""
        return self.rows.groupby("population")[list(_FIGURES)].sum(min_count=1).dropna(axis="columns")

    @recorded
    def surface(self, population: str, weights: Literal["lives", "amounts"] = "lives") -> MortalitySurface:
        """One population's cells. Amounts are in mean pensions, so that the total exposure is that by lives."""
        self.require_spells()
        if population not in self.populations:
            raise InputError(unknown("population", population, self.populations), ("population",))
        cells = self.rows[self.columns["population"] == population]
        deaths, exposure = cells["deaths"], cells["exposure"]
        if checked(weights, Weights, "weights") == "amounts":
            self.require_amounts("weights")
            mean_pension = cells["amount_exposure"].sum() / exposure.sum()
            deaths, exposure = cells["amount_deaths"] / mean_pension, cells["amount_exposure"] / mean_pension

        ages, years = (np.arange(cells[axis].min(), cells[axis].max() + 1) for axis in ("age", "year"))
        grids = np.zeros((2, ages.size, years.size))
        grids[:, cells["age"] - ages[0], cells["year"] - years[0]] = deaths, exposure
        return MortalitySurface(
            population=Population(population, self.sexes.get(population)),
            ages=ages,
            last_age=int(ages[-1]),
            years=years,
            death_values=grids[0],
            exposure_values=grids[1],
            sources=self.sources,
            cautions=self.cautions,
        )

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"": self.totals().reset_index()}

    def key_figures(self) -> Figures:
        return {}

    def _summary(self) -> str:
        return (
            f"{self.people:,} people, with {self.deaths:,} deaths in {self.exposure:,.0f} years of exposure from "
            f"{self.start} to {self.end}"
        )
