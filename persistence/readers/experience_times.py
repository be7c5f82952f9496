"""Dates, decimal years and ages in a file of members' records, as times in years."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.persistence.files.dates import DateOrder, iso_dates, order_in_all
from longevity.persistence.files.numbers import BLANKS, parse
from longevity.persistence.files.table import Table

_DECIMAL_YEAR = re.compile(r"(1[6-9]|2[01])[0-9]{2}([.,][0-9]*)?")
_YEARS = (1680, 2200)
# Administration systems write one of these for "not yet".
_NEVER = ("9999-12-31", "2999-12-31")
_NO_DATE = "Write dates like 1950-03-31, with all four digits of the year."


class Births(NamedTuple):
    """The fields of `Spells` of these names."""

    birth_year: IntArray
    birthday: FloatArray
    leap_birthday: FloatArray

    @classmethod
    def at(cls, times: FloatArray) -> "Births":
        return cls(np.floor(times).astype(np.int64), times % 1, times % 1)

    @classmethod
    def on(cls, dates: pd.DatetimeIndex, codes: IntArray) -> "Births":
        """One who was born on 29 February has their birthday on 1 March in a common year."""
        is_after_february = np.asarray(dates.month > 2)
        days_before = dates.day_of_year.to_numpy() - 1 - (dates.is_leap_year & is_after_february)
        years = dates.year.to_numpy().astype(np.int64)
        return cls(years[codes], (days_before / 365)[codes], ((days_before + is_after_february) / 366)[codes])

    def time_at(self, ages: FloatArray) -> FloatArray:
        return np.asarray(self.birth_year + self.birthday + ages)


class Times:
    """Reads a table's columns of time. `cautions` gathers what it had to assume."""

    def __init__(self, table: Table, placed: Mapping[str, int], date_order: DateOrder | None) -> None:
        self._table, self._placed = table, placed
        self._order = date_order or order_in_all(table, [at for name, at in placed.items() if name.startswith("date")])
        self.cautions: list[str] = []
        self.births = self._births()

    def of(self, as_date: str, as_age: str) -> FloatArray:
        """When an event happened, or NaN where it has not."""
        if as_date in self._placed:
            return self._calendar_times(self._placed[as_date])
        if as_age in self._placed:
            return self.births.time_at(self._ages(self._placed[as_age]))
        return np.full(len(self._table), np.nan)

    def _births(self) -> Births:
        table = self._table
        if "date_of_birth" not in self._placed:
            dates, ages = self._placed["date_of_entry"], self._placed["age_at_entry"]
            times = self._calendar_times(dates) - self._ages(ages)
            table.refuse(ages, np.isnan(times), "Give every row its date of entry and its age then.")
            return Births.at(times)
        column = self._placed["date_of_birth"]
        table.refuse(column, table.where(column, lambda text: text.lower() in BLANKS), "Give every date of birth.")
        years = self._decimal_years(column)
        if years is None:
            dates_of_birth, codes = self._dates(column)
            table.refuse(column, np.asarray(dates_of_birth.isna())[codes], "Give every date of birth.")
            return Births.on(dates_of_birth, codes)
        if (years % 1 == 0).all():
            self._caution(column, "has years of birth alone, so everyone was taken to be born in the middle of theirs")
            years = years + 0.5
        return Births.at(years)

    def _calendar_times(self, column: int) -> FloatArray:
        years = self._decimal_years(column)
        if years is not None:
            if not (years % 1 > 0).any():
                self._table.refuse(column, ~np.isnan(years), f"A year alone does not give the exposure. {_NO_DATE}")
            return years
        dates, codes = self._dates(column)
        times = dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year)
        return np.asarray(times, float)[codes]

    def _decimal_years(self, column: int) -> FloatArray | None:
        """None unless every cell is one, like 1950.25, or is blank."""
        _, texts = self._table.coded(column)
        if not all(_DECIMAL_YEAR.fullmatch(text) or text.lower() in BLANKS for text in texts):
            return None
        return parse(self._table, column, missing=BLANKS).values

    def _dates(self, column: int) -> tuple[pd.DatetimeIndex, IntArray]:
        """The distinct dates, and each row's place among them."""
        written = iso_dates(self._table, column, self._order)
        is_blank = written.categories.isin(["", *_NEVER])
        years = pd.to_numeric(written.categories.str[:4].to_numpy(), errors="coerce")
        is_plausible = (years >= _YEARS[0]) & (years < _YEARS[1])
        dates = pd.to_datetime(written.categories.where(is_plausible), format="%Y-%m-%d", errors="coerce")
        codes = written.codes.astype(np.int64)
        self._table.refuse(column, (dates.isna() & ~is_blank)[codes], _NO_DATE)
        return dates, codes

    def _ages(self, column: int) -> FloatArray:
        found = parse(self._table, column, missing=BLANKS)
        ages = found.values
        is_no_age = found.unreadable | found.in_percent | (ages < 0) | (ages >= MAX_AGE)
        self._table.refuse(column, is_no_age, f"Write ages in years, from 0 to below {MAX_AGE}, like 65.25.")
        given = ages[~np.isnan(ages)]
        if np.unique(given).size > 1 and (given % 1 == 0).all():
            self._caution(column, "has whole ages alone, which were taken as exact. If they are not, give dates")
        return ages

    def _caution(self, column: int, text: str) -> None:
        self.cautions.append(f"{self._table.sheet.short_name}, column {self._table.name(column)!r}, {text}.")
