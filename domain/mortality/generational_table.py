"""A table that has its improvements in it."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Entity
from longevity.domain.base.source_file import SourceFile
from longevity.domain.mortality.age_year_grid import AgeYearGrid


class GenerationalTable(Entity, kind="generational_table"):
    """For each population, q by age and calendar year. It runs to age 119, or to a q of 1.

    After its last year, that year's improvement continues.
    """

    q: Mapping[str, AgeYearGrid]
    sources: tuple[SourceFile, ...] | None = None
    titles: tuple[str, ...] | None = None

    def _check(self) -> None:
        if not self.q:
            raise InputError("A generational table needs the rates of one population or more.")
        for name, grid in self.q.items():
            if grid.values.shape[1] < 2:
                raise InputError(f"The table of {name!r} needs two years or more. For one year, use a PricingTable.")
            if not ((grid.values >= 0) & (grid.values <= 1)).all():
                raise InputError(f"The table of {name!r} has a q outside 0 to 1. Give fractions, not per mille.")
            last_age = grid.age_span[1]
            if last_age < MAX_AGE - 1 and (grid.values[-1] < 1).any():
                raise InputError(f"The table of {name!r} stops at age {last_age}. Extend it to 119, or end it with 1.")

    @classmethod
    def from_q(cls, tables: Mapping[str, pd.DataFrame]) -> Self:
        """From each population's frame of age x calendar year."""
        return cls({name: AgeYearGrid.of(table, f"The table of {name!r}") for name, table in tables.items()})

    @property
    def youngest_ages(self) -> dict[str, int]:
        return {name: grid.first_age for name, grid in self.q.items()}

    def q_at(self, population: str, ages: IntArray, years: IntArray) -> FloatArray:
        """Age x year."""
        grid = self.q[population]
        assert grid.year_span is not None
        last_year = grid.year_span[1]
        before_last, last = grid.at(ages, np.array([last_year - 1, last_year])).T
        yearly_factor = np.divide(last, before_last, out=np.ones_like(last), where=before_last > 0)
        years_beyond = np.maximum(years - last_year, 0)
        return np.asarray(np.minimum(grid.at(ages, years) * yearly_factor[:, None] ** years_beyond, 1))

    def to_frame(self) -> pd.DataFrame:
        """Population and age x year."""
        return pd.concat({name: grid.to_frame() for name, grid in self.q.items()}, names=["population"])

    def _summary(self) -> str:
        return listing(f"{name} at {grid._summary()}" for name, grid in self.q.items())
