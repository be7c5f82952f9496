"""The time for which each member was watched, and its split by age and calendar year."""

import calendar
import datetime
from collections.abc import Mapping

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray, TextArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Record

# In years. Times that are closer than this are the same: they differ by rounding alone.
INSTANT = 1e-9
_AGES = MAX_AGE + 1


def time_of(date: datetime.date) -> float:
    """The start of that day, in years. A day is 1/366 of a leap year, and 1/365 of any other."""
    return date.year + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))


def date_at(time: float) -> datetime.date:
    year = int(time + INSTANT)
    days = int((time + INSTANT - year) * (365 + calendar.isleap(year)))
    return datetime.date(year, 1, 1) + datetime.timedelta(days)


class Label(Record, kind="label"):
    """A column of text: row `i` has `names[codes[i]]`."""

    names: TextArray
    codes: IntArray

    def take(self, rows: IntArray) -> "Label":
        """Without the names that no row has any longer."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Label(self.names[used], codes)


class Spells(Record, kind="spells"):
    """Each is a time in which one person's death would have been recorded: from `entry` up to `exit`, in years.

    `birthday` and `leap_birthday` are the share of a common year, and of a leap year, that comes before the birthday.
    `person` numbers the people. `labels` has their `population`, and the file's own columns.
    """

    person: IntArray
    birth_year: IntArray
    birthday: FloatArray
    leap_birthday: FloatArray
    entry: FloatArray
    exit: FloatArray
    died: BoolArray
    annual_amount: FloatArray | None
    labels: Mapping[str, Label]

    def _check(self) -> None:
        if "population" not in self.labels or (self.exit < self.entry).any():
            raise InputError("Each spell needs a population, and an exit that is not before its entry.")

    @property
    def birth(self) -> FloatArray:
        """To within a day."""
        return self.birth_year + self.birthday

    def take(self, rows: IntArray) -> "Spells":
        arrays = {name: value[rows] for name, value in self.field_values().items() if isinstance(value, np.ndarray)}
        return self.replace(**arrays, labels={name: label.take(rows) for name, label in self.labels.items()})

    def within(self, start: float, end: float) -> "Spells":
        """The parts from `start` up to `end`. A death at any other time is not counted."""
        died = self.died & (self.exit > start - INSTANT) & (self.exit < end - INSTANT)
        cut = self.replace(entry=self.entry.clip(start, end), exit=self.exit.clip(start, end), died=died)
        return cut.take(np.flatnonzero((cut.exit > cut.entry) | died))

    def cells(self, groups: IntArray) -> pd.DataFrame:
        """Central exposure and deaths by group, year and age last birthday, also weighted by amounts.

        In each calendar year a spell has one age before the birthday, and the next from that day on.
        """
        years = range(int(self.entry.min()), int(self.exit.max() + INSTANT) + 1)
        cells = pd.concat([self._cells_in(year, groups) for year in years], ignore_index=True)
        return cells.sort_values(["group", "year", "age"], ignore_index=True)

    def _cells_in(self, year: int, groups: IntArray) -> pd.DataFrame:
        rows = np.flatnonzero((self.entry < year + 1) & (self.exit > year - INSTANT))
        entry, leaving = self.entry[rows].clip(min=year), self.exit[rows].clip(year, year + 1)
        birthday = year + (self.leap_birthday if calendar.isleap(year) else self.birthday)[rows]
        before_birthday = (np.minimum(leaving, birthday) - entry).clip(min=0)
        from_birthday = (leaving - np.maximum(entry, birthday)).clip(min=0)
        dies = self.died[rows] & (self.exit[rows] < year + 1 - INSTANT)
        dies_before_birthday = dies & (leaving < birthday - INSTANT)

        new_age = year - self.birth_year[rows]
        ages = np.append(new_age - 1, new_age).clip(0, MAX_AGE)
        places = np.tile(groups[rows], 2) * _AGES + ages
        exposure = np.append(before_birthday, from_birthday)
        deaths = np.append(dies_before_birthday, dies & ~dies_before_birthday)
        amounts = np.nan if self.annual_amount is None else np.tile(self.annual_amount[rows], 2)
        by_spell = {
            "exposure": exposure,
            "deaths": deaths,
            "amount_exposure": amounts * exposure,
            "amount_deaths": amounts * deaths,
            "squared_amount_exposure": np.square(amounts) * exposure,
        }
        totals = {name: np.bincount(places, values).astype(float) for name, values in by_spell.items()}
        filled = np.flatnonzero((totals["exposure"] > INSTANT) | (totals["deaths"] > 0))
        keys = {"group": filled // _AGES, "year": np.full(filled.size, year), "age": filled % _AGES}
        return pd.DataFrame(keys | {name: total[filled] for name, total in totals.items()})
