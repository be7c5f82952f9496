"""A basis as a scenario set of one path."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE, label
from longevity.domain.base.records import Entity
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.status import status_tables_in
from longevity.domain.projection.rate_rules import projected_ages
from longevity.domain.projection.scenario_block import PathBlock
from longevity.domain.projection.scenario_set import ScenarioSet


class BasisProjection(ScenarioSet, kind="basis_projection"):
    """Made by `basis_projection`. `forces` has m for each table, from its youngest age to 120 x year.

    The first of those years is `valuation_year`, which is before the projected ones.
    """

    basis: MortalityBasis
    forces: Mapping[str, FloatArray]

    def _check(self) -> None:
        if self.paths != 1 or {grid.shape[1] for grid in self.forces.values()} != {1 + self.projected_years}:
            raise InputError("The projection of a basis has one path, and a rate for each of its years.")

    def block(self, start: int, stop: int) -> PathBlock:
        return _BasisBlock(self)

    def estimated_start(self) -> PathBlock:
        return _BasisBlock(self)

    def basis_of(self, population: str) -> MortalityBasis:
        return self.basis

    def indices_of(self, populations: Iterable[str]) -> set[str]:
        return set()

    @property
    def youngest_ages(self) -> dict[str, int]:
        return {name: MAX_AGE + 1 - len(grid) for name, grid in self.forces.items()}

    @property
    def refit_of_paths(self) -> IntArray | None:
        return None

    @property
    def converged(self) -> bool:
        return True

    @property
    def label(self) -> str:
        return "basis"

    @property
    def _table_origin(self) -> tuple[Entity, ...]:
        return (self.basis,)

    def to_frame(self) -> pd.DataFrame:
        """q, table and age x year."""
        years = pd.RangeIndex(self.year_span[0], self.year_span[1] + 1, name="year")
        frames = {
            name: pd.DataFrame(-np.expm1(-self.forces[name][:, 1:]), range(youngest, MAX_AGE + 1), years)
            for name, youngest in self.youngest_ages.items()
        }
        return pd.concat(frames, names=["population", "age"])

    def _summary(self) -> str:
        return f"{listing(self.populations)} on their basis, {label(self.year_span)}, valued at {self.date}"


class _BasisBlock(PathBlock):
    size = 1

    def __init__(self, projection: BasisProjection) -> None:
        self.valuation_year = projection.valuation_year
        self.months_into_year = projection.months_into_year
        self.status_tables = status_tables_in(projection.forces)
        self._projection = projection
        self._youngest_ages = projection.youngest_ages

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        projected_ages(self._youngest_ages, population, (first_age, last_age))
        youngest = self._youngest_ages[population]
        if not self.valuation_year <= year <= self._projection.year_span[1]:
            raise InputError(f"The basis was projected for {label(self._projection.year_span)}, not for {year}.")
        rows = slice(first_age - youngest, last_age - youngest + 1)
        return self._projection.forces[population][rows, [year - self.valuation_year]]
