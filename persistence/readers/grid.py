"""Place the rows of a mortality table on a grid of age x year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.errors import InputError, listing
from longevity.domain.ranges import label
from longevity.persistence.readers.table import Table

_AGE = r"([0-9]{1,3})(?:\.0+)?(?:\s*[-\u2013]\s*([0-9]{1,3})|\s*(\+))?"


@dataclass(frozen=True)
class Grid:
    """`absent` counts the cells for which the table has no row."""

    ages: IntArray
    last_age: int | None
    years: IntArray
    values: FloatArray
    absent: int

    @property
    def extent(self) -> str:
        top = f"{self.ages[-1]}+" if self.last_age is None else self.last_age
        years = label((int(self.years[0]), int(self.years[-1])))
        return f"{self.ages.size} ages ({self.ages[0]}-{top}) in {years}"

    def matches(self, other: "Grid") -> bool:
        return self.extent == other.extent and np.array_equal(self.ages, other.ages)


def years_of(table: Table) -> IntArray:
    texts = table.cells["year"]
    table.refuse("year", ~texts.str.fullmatch(r"[0-9]{4}(\.0+)?"), "Give single years, such as 1990.")
    return np.asarray(texts.str[:4].astype(int), dtype=np.int64)


def grid_of(table: Table, column: str) -> Grid:
    cells = table.cells
    years = years_of(table)
    all_years = np.arange(years.min(), years.max() + 1)
    if (gaps := np.setdiff1d(all_years, years)).size:
        raise InputError(
            f"{table} has no rows for the years {listing(gaps)}. Add them, with NA for values that are not "
            "known, or remove the years on one side of the gap."
        )
    ages, last_age, rows = _ages(table)
    places = rows * all_years.size + years - all_years[0]
    if (repeated := pd.Index(places).duplicated()).any():
        same = cells[places == places[repeated.argmax()]]
        raise InputError(
            f"{table} gives age {same['age'].iloc[0]} in {same['year'].iloc[0]} more than once, on lines "
            f"{listing(same.index)}. Keep one row for each age, year and sex, and one population in a file."
        )
    numbers = table.numbers(column)
    table.refuse(column, (numbers < 0) | np.isinf(numbers), "Give zero or more, or NA if it is not known.")
    values = np.full((ages.size, all_years.size), np.nan)
    values.flat[places] = numbers
    return Grid(ages, last_age, all_years, values, values.size - places.size)


def _ages(table: Table) -> tuple[IntArray, int | None, IntArray]:
    """The first age of each group, the last age of the last (None if open), and each row's group."""
    texts = table.cells["age"]
    codes, labels = pd.factorize(texts)
    parts = pd.Series(labels).str.extract(f"^{_AGE}$")
    table.refuse("age", parts[0].isna().to_numpy()[codes], "Write ages like 65, 65-69 or 110+.")
    firsts = parts[0].astype(int).to_numpy()
    lasts = np.where(parts[2].notna(), np.inf, parts[1].fillna(parts[0]).astype(int))
    table.refuse("age", (lasts < firsts)[codes], "Write a group from its first age to its last.")
    groups, group_of_label = np.unique(np.column_stack([firsts, lasts]), axis=0, return_inverse=True)
    rows = group_of_label.ravel()[codes]
    if (broken := np.flatnonzero(groups[1:, 0] != groups[:-1, 1] + 1)).size:
        below, above = (texts[rows == group] for group in (broken[0], broken[0] + 1))
        raise InputError(
            f"{table}: age {below.iloc[0]} (line {below.index[0]}) is followed by {above.iloc[0]} (line "
            f"{above.index[0]}), which leaves a gap or overlaps. Give every age once, and write groups like 65-69."
        )
    return groups[:, 0].astype(np.int64), None if np.isinf(groups[-1, 1]) else int(groups[-1, 1]), rows
