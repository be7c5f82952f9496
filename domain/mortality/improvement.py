"""Yearly improvements in mortality, which carry a base table from its own year to others."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, listing, unknown
from longevity.domain.base.records import Entity
from longevity.domain.base.source_file import SourceFile
from longevity.domain.mortality.age_year_grid import AgeYearGrid

# The name of a scale that says nothing of whom it is for.
EVERY_POPULATION = "all"
# Published scales have single years of 10% and more, around a pandemic. Beyond this, the unit is wrong.
LARGEST_IMPROVEMENT = 0.5
# A fitted scale may pass it in a corner, as the Brazilian PETROS does in 1 cell of 14,520.
_RARE = 0.001


def are_improvements(rates: FloatArray) -> bool:
    sizes = np.abs(rates)
    return bool((sizes < 1).all() and (sizes >= LARGEST_IMPROVEMENT).mean() <= _RARE)


class Improvement(Entity):
    """Anything that a `MortalityBasis` takes as `improvement`."""

    @property
    @abstractmethod
    def scale(self) -> "ImprovementScale": ...

    @property
    def label(self) -> str:
        return "an improvement scale"


class ImprovementScale(Improvement, kind="improvement_scale"):
    """For each population, `f(x, t) = 1 - q(x, t) / q(x, t - 1)`, as a fraction.

    The last year's rates continue. Ages outside the scale take those of its youngest or its oldest.
    """

    rates: Mapping[str, AgeYearGrid]
    sources: tuple[SourceFile, ...] | None = None
    titles: tuple[str, ...] | None = None

    def _check(self) -> None:
        if not self.rates:
            raise InputError("An improvement scale needs the rates of one population or more.")
        for name, grid in self.rates.items():
            if not are_improvements(grid.values):
                raise InputError(
                    f"The scale of {name!r} has an improvement of {np.abs(grid.values).max():.0%} in a year. "
                    "Give fractions: 0.015 for 1.5%."
                )

    @classmethod
    def from_rates(cls, tables: Mapping[str, pd.DataFrame | pd.Series]) -> Self:
        """From each population's frame of age x year, or its series by age. The name "all" is for every population."""
        grids = {name: AgeYearGrid.of(table, f"The scale of {name!r}") for name, table in tables.items()}
        cautions = [text for name, grid in grids.items() for text in _doubts_of_size(name, grid)]
        return cls(grids, cautions=tuple(cautions)).announced(DataWarning)

    @property
    def scale(self) -> Self:
        return self

    def grid_of(self, population: str) -> AgeYearGrid:
        for name in (population, EVERY_POPULATION):
            if name in self.rates:
                return self.rates[name]
        raise InputError(
            f"The improvements are for other lives. {unknown('population', population, self.rates)} "
            "Give the table's populations and the improvements' the same names.",
            ("improvement",),
        )

    def rate(self, population: str, age: int, year: int) -> float:
        """The improvement from the year before to `year`."""
        grid = self.grid_of(population)
        age, year = checked(age, int, "age"), checked(year, int, "year")
        if grid.first_year is not None and year < grid.first_year:
            raise InputError(f"The scale of {population!r} starts in {grid.first_year}, after {year}.", ("year",))
        return float(grid.at(np.array([age]), np.array([year]))[0, 0])

    def to_frame(self) -> pd.DataFrame:
        """Population and age x year."""
        return pd.concat({name: grid.to_frame() for name, grid in self.rates.items()}, names=["population"])

    def _summary(self) -> str:
        return listing(f"{name} at {grid._summary()}" for name, grid in self.rates.items())


def _doubts_of_size(name: str, grid: AgeYearGrid) -> list[str]:
    rows, columns = np.nonzero(np.abs(grid.values) >= LARGEST_IMPROVEMENT)
    places = [
        f"{grid.values[row, column]:.0%} at age {grid.first_age + row} in {(grid.first_year or 0) + column}"
        for row, column in zip(rows, columns, strict=True)
    ]
    return [f"The scale of {name!r} has an improvement of {listing(places, 3)}. Check it."] if places else []
