"""Figures by single age and calendar year."""

from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import Span, label
from longevity.domain.base.records import Record


class AgeYearGrid(Record, kind="age_year_grid"):
    """`values` is age x year. Without a `first_year`, its one column holds in every year."""

    first_age: int
    first_year: int | None
    values: FloatArray

    def _check(self) -> None:
        if self.values.ndim != 2 or not self.values.size or self.first_age < 0:
            raise InputError("A grid needs a row for each age and a column for each year.")
        if self.first_year is None and self.values.shape[1] != 1:
            raise InputError("A grid with several columns needs its first year.")

    @classmethod
    def of(cls, table: pd.DataFrame | pd.Series, owner: str) -> Self:
        """From a frame of age x year, or a series by age."""
        if not isinstance(table, pd.DataFrame | pd.Series):
            raise InputError(f"{owner} must be a DataFrame of age x year, or a Series by age.")
        frame = pd.DataFrame(table).sort_index()
        first_year = None
        if isinstance(table, pd.DataFrame):
            frame = frame.sort_index(axis="columns")
            first_year = _first_of_a_run(frame.columns, owner, "year")
        first_age = _first_of_a_run(frame.index, owner, "age")
        values = checked(frame.to_numpy(), FloatArray, owner)
        if np.isnan(values).any():
            row, column = np.argwhere(np.isnan(values))[0]
            in_year = "" if first_year is None else f" in {first_year + column}"
            raise InputError(f"{owner} has no figure at age {first_age + row}{in_year}. Fill it in.")
        return cls(first_age, first_year, values)

    @property
    def age_span(self) -> Span:
        return self.first_age, self.first_age + len(self.values) - 1

    @property
    def year_span(self) -> Span | None:
        return None if self.first_year is None else (self.first_year, self.first_year + self.values.shape[1] - 1)

    def at(self, ages: IntArray, years: IntArray) -> FloatArray:
        """Age x year. Outside the grid, the nearest age and the nearest year hold."""
        rows = np.clip(ages - self.first_age, 0, len(self.values) - 1)
        columns = np.clip(years - (self.first_year or 0), 0, self.values.shape[1] - 1)
        return self.values[np.ix_(rows, columns)]

    def to_frame(self) -> pd.DataFrame:
        ages = pd.RangeIndex(self.first_age, self.age_span[1] + 1, name="age")
        years = ["every year"] if self.year_span is None else range(self.year_span[0], self.year_span[1] + 1)
        return pd.DataFrame(self.values, ages, pd.Index(years, name="year"), copy=True)

    def _summary(self) -> str:
        return f"ages {label(self.age_span)}" + ("" if self.year_span is None else f" in {label(self.year_span)}")


def _first_of_a_run(labels: pd.Index, owner: str, what: str) -> int:
    if labels.empty or labels.dtype.kind not in "iu" or (np.diff(labels.to_numpy()) != 1).any():
        raise InputError(f"{owner} needs each whole {what} once, without gaps.")
    return int(labels[0])
