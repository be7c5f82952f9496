"""The columns of a book of policies, and the rules that their values must meet."""

import datetime
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, BoolArray, FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.texts import longest_allowed, shortening

Columns = Mapping[str, AnyArray]
_MOST_RUNS = 6


class Column(NamedTuple):
    """`default` stands in for a blank, and is None if a value is required. `holds` tells which values meet `rule`."""

    default: float | str | None
    rule: str
    holds: Callable[[AnyArray], BoolArray]
    is_text: bool = False
    # Cash flows are proportional to it.
    is_amount: bool = False
    ignores_case: bool = False


class Provenance(NamedTuple):
    """How messages name a table of policies, one of its rows, and what was written in a row for a column."""

    owner: str
    place: Callable[[int], str]
    text: Callable[[str, int], str | None] = lambda name, row: None
    cautions: tuple[str, ...] = ()

    def of_rows(self, rows: IntArray) -> "Provenance":
        """For a table that has only these of its rows."""
        return self._replace(
            place=lambda row: self.place(int(rows[row])), text=lambda name, row: self.text(name, int(rows[row]))
        )

    def places(self, bad: BoolArray) -> str:
        """The first few of these rows, and how many there are. Three or more in a row go by their first and last."""
        runs = np.flatnonzero(np.diff(bad, prepend=False, append=False)).reshape(-1, 2).tolist()
        listed = ", ".join(
            f"{self.place(start)} to {self.place(stop - 1)}"
            if stop - start > 2
            else ", ".join(map(self.place, range(start, stop)))
            for start, stop in runs[:_MOST_RUNS]
        )
        return listed + f" and others, {bad.sum():,} in all" * (len(runs) > _MOST_RUNS)


def between(low: float, high: float) -> Callable[[AnyArray], BoolArray]:
    return lambda values: (values >= low) & (values <= high)


def or_blank(column: Column) -> Column:
    """The same, but a blank stays NaN."""
    return column._replace(
        default=np.nan, holds=lambda values: np.isnan(values) | column.holds(np.nan_to_num(values, neginf=-1e9))
    )


def one_of(default: str, *choices: str) -> Column:
    rule = f"be {', '.join(choices[:-1])} or {choices[-1]}"
    return Column(default, rule, lambda texts: np.isin(texts, (default, *choices)), is_text=True, ignores_case=True)


def _whole_months(years: FloatArray) -> BoolArray:
    months = 12 * np.clip(years, -1, MAX_AGE + 1)
    return between(0, MAX_AGE)(years) & (np.abs(months - np.round(months)) < 0.05)


AMOUNT = Column(None, "be a number, zero or more", between(0, np.finfo(float).max), is_amount=True)
AGE = Column(None, f"be from 0 to below {MAX_AGE}", lambda ages: (ages >= 0) & (ages < MAX_AGE))
DURATION = Column(0.0, "be years that make whole months, such as 2.25", _whole_months)
RATING = Column(1.0, "multiply mortality by 0.05 to 20, such as 1.5 for 150%", between(0.05, 20))
ANY_TEXT = Column("", "be text", lambda texts: np.ones(texts.shape, bool), is_text=True)
LIFE = {"population": Column(None, "be given", lambda names: names != "", is_text=True), "age": AGE}
_WHOLE = Column(
    1.0, "be a whole number, 1 or more", lambda counts: between(1, 1e9)(counts) & (counts == np.floor(counts))
)
# `simulated` and `chance_weight` are set by `with_simulated_lives`.
COMMON = {
    "count": _WHOLE,
    "simulated": Column(0.0, "be a whole number", lambda counts: (counts == 0) | _WHOLE.holds(counts)),
    "chance_weight": Column(1.0, "be 1 or more", between(1, np.finfo(float).max)),
}
# Each date, and the column that has the years since it.
ENDINGS = {"date_of_death": "years_since_death", "date_of_exit": "years_since_exit"}
DATES = {"date_of_birth": "age", "spouse_date_of_birth": "spouse_age", "date_of_retirement": "years_retired", **ENDINGS}
# The age of a life whose date of birth cannot be read. No rule accepts it.
NO_DATE = -np.inf


def is_blank(column: pd.Series) -> BoolArray:
    return (column.isna() if column.dtype.kind in "fiu" else column.isna() | (column == "")).to_numpy(bool)


def values_of(column: pd.Series, spec: Column, provenance: Provenance) -> AnyArray:
    """With blanks at their default. Anything else that is no number becomes -inf, which no rule accepts."""
    if spec.is_text:
        codes, labels = pd.factorize(column)
        written = np.append(labels.to_numpy(object), "")
        lengths = np.fromiter(map(len, map(str, written)), np.int64)
        if (is_long := lengths[codes] > longest_allowed(codes.size)).any():
            raise InputError(
                f"{provenance.owner} has too long a text for {column.name} ({provenance.places(is_long)}). "
                + shortening(codes.size)
            )
        texts = written.astype(np.str_)
        if spec.ignores_case:
            texts = np.char.lower(np.char.strip(texts))
        return np.where(texts == "", spec.default or "", texts)[codes]
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    numbers = np.where(np.isnan(numbers) | (column.dtype.kind in "bmM"), -np.inf, numbers)
    return np.where(is_blank(column), np.nan if spec.default is None else spec.default, numbers)


def years_since(dates_given: pd.Series, valuation_date: datetime.date | None, owner: str) -> pd.Series:
    """Years, with their fraction, at the end of that day. A date must be written like 1950-03-31."""
    if valuation_date is None:
        event = str(dates_given.name).rpartition("_")[2]
        raise InputError(
            f"{owner} has dates of {event}. Give valuation_date, such as 2026-09-30, and the same to the scenarios. "
            "Give valuation_year instead for the end of a year.",
            ("valuation_date",),
        )
    codes, distinct = pd.factorize(dates_given, use_na_sentinel=False)
    given = pd.Series(distinct.to_numpy(object))
    given = given.where(given.astype(str) != "")
    # Day and month are never guessed.
    dates = pd.to_datetime(given.astype(str).str[:10], format="%Y-%m-%d", errors="coerce").dt
    next_day = pd.Timestamp(valuation_date + datetime.timedelta(days=1))
    part_of_year = (next_day.day_of_year - 1) / (365 + next_day.is_leap_year)
    ages = next_day.year - dates.year - (dates.day_of_year - 1) / (365 + dates.is_leap_year) + part_of_year
    # A leap day in only one of the two years would put a birthday a day out.
    ages = ages.mask((dates.month == next_day.month) & (dates.day == next_day.day), ages.round())
    return pd.Series(ages.mask(ages.isna() & given.notna(), NO_DATE).to_numpy()[codes], dates_given.index)
