"""Set figures out by single age and calendar year, with none missing and none twice."""

import re

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.persistence.files.numbers import Numbers, parse
from longevity.persistence.readers import labels
from longevity.persistence.readers.age_year_columns import BY_BIRTH, AgeYearColumn, require_calendar_years

# The one column of figures that are by age alone.
NO_YEAR = 0
# The Dutch and German words are used for tables by calendar year too.
_PERHAPS_BY_BIRTH = re.compile(r"\bgenerat(ie|ionen)(sterfte|sterbe)?tafel\w*")
# Between these ages, q grows by about a tenth with each year of age.
_ADULT_AGES = (40, 95)
_FEWEST_STEPS = 4


def figures_of(column: AgeYearColumn) -> Numbers:
    found = parse(column.table, column.figure)
    column.refuse(found.unreadable, "Write numbers, with one kind of decimal mark and no words or units.")
    column.refuse(~np.isfinite(found.values), "Give a figure in every cell.")
    return found


def single_ages(column: AgeYearColumn) -> IntArray:
    """Each row's age. A first group like "≤ 20" counts as 20, and a last one like "120+" as 120."""
    table = column.table
    firsts, lasts = labels.age_groups(table, column.age)
    is_youngest_group = (firsts == 0) & np.isfinite(lasts) & (lasts == lasts.min())
    is_oldest_group = np.isinf(lasts) & (firsts == firsts.max())
    is_other_group = (lasts > firsts) & ~is_youngest_group & ~is_oldest_group
    table.refuse(column.age, is_other_group, "Give single ages, not age groups.")
    return np.where(is_youngest_group, lasts, firsts).astype(np.int64)


def calendar_years(column: AgeYearColumn) -> IntArray:
    """Each row's year. The last may be written like "2037+"."""
    if column.year is None:
        return np.full(len(column.table), NO_YEAR)
    require_calendar_years(column)
    if (numbers := _year_numbers(column, column.year)) is not None:
        if column.first_year is None:
            raise InputError(
                f"{column.table} numbers its years from {numbers.min()} to {numbers.max()}. Give calendar years. For "
                "a scale, first_year does that: give the year after its base table's.",
                ("first_year",),
            )
        return np.asarray(column.first_year + numbers - numbers.min())
    if column.first_year is not None:
        raise InputError(f"{column.table} has calendar years. Remove first_year.", ("first_year",))
    years, marks = labels.marked_years(column.table, column.year)
    is_misplaced = (marks == "-") | ((marks == "+") & (years < years.max()))
    column.table.refuse(column.year, is_misplaced, "Give single calendar years. Only the last can be like 2037+.")
    return years


def _year_numbers(column: AgeYearColumn, year: int) -> IntArray | None:
    """Each row's, if the years are counted from 0 or 1."""
    codes, texts = column.table.coded(year)
    if not all(re.fullmatch("[0-9]{1,3}", text) for text in texts):
        return None
    numbers = np.array([int(text) for text in texts], np.int64)
    return numbers[codes] if numbers.size and numbers.min() <= 1 else None


def birth_year_cautions(column: AgeYearColumn) -> list[str]:
    """For hints of years of birth that are too weak for a refusal."""
    said = column.file_name_says(BY_BIRTH) or column.file_name_says(_PERHAPS_BY_BIRTH) or column.says(_PERHAPS_BY_BIRTH)
    if column.year is None or not said:
        return []
    return [
        f"{column.table.sheet.short_name} says {said!r}. Its years were read as calendar years: "
        "if they are years of birth, the rates are wrong."
    ]


def frame_of(column: AgeYearColumn, values: FloatArray) -> pd.DataFrame:
    """Age x year, from a value for each of the column's rows."""
    ages, years = single_ages(column), calendar_years(column)
    cells = pd.MultiIndex.from_arrays([ages, years], names=["age", "year"])
    once = "Give each age once" if column.year is None else "Give each age and year once"
    column.refuse(cells.duplicated(keep=False), f"{once}, for each sex.")
    owner = f"{column.table}" + (f" ({column.label})" if column.label else "")
    for what, given in (("age", ages), ("year", years)):
        if (gaps := np.setdiff1d(np.arange(given.min(), given.max()), given)).size:
            raise InputError(f"{owner} has nothing for the {what}s {listing(gaps)}. Give figures for every {what}.")
    frame = pd.Series(values, cells).unstack("year").sort_index().sort_index(axis="columns")
    if (absent := np.argwhere(frame.isna().to_numpy())).size:
        places = listing((f"age {frame.index[row]} in {frame.columns[at]}" for row, at in absent), 3)
        raise InputError(f"{owner} has no row for {places}. Give every age in every year.")
    return frame


def growth_with_age(frame: pd.DataFrame) -> float | None:
    """The usual ratio of a figure to the one an age below, among adults. It tells q from improvements.

    None, if there are too few such ages to tell.
    """
    adults = frame.loc[_ADULT_AGES[0] : _ADULT_AGES[1]].to_numpy()
    if len(adults) <= _FEWEST_STEPS:
        return None
    younger, older = adults[:-1], adults[1:]
    return float(np.median(np.divide(older, younger, out=np.ones_like(older), where=younger > 0)))
