"""Ages, years and sexes as tables label them."""

import math
import re

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import spellings
from longevity.persistence.readers.sexes import sex_of

YEAR_HEADERS = spellings({"year": "year, years, yr, calendar year, period, time, time period, ref date, année, jahr"})
AGE_HEADERS = spellings(
    {"age": "age, ages, x, age x, age group, age band, age class, age years, age in years, attained age, âge, alter"}
)

_WHOLE = r"([0-9]{1,3})(?:[.,]0+)?"
_AGE = re.compile(
    rf"(?:(?:aged?|[xy])_? ?)?(?:(?:<|under|less than|lt) ?(?P<under>[1-9][0-9]?)|(?:>=|≥|ge) ?(?P<from>[0-9]{{1,3}})"
    rf"|{_WHOLE}(?: ?(?:-|\u2013|\u2014|to) ?{_WHOLE})?)"
    r"(?: ?(?:years?|yrs?)(?: old)?)?(?P<open> ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)))?(?: years)?"
)
_UP_TO_AGE = re.compile(r"(?:<=|≤) ?([0-9]{1,3})|([0-9]{1,3}) (?:and|or|&) (?:under|younger|below|less)")
_YEAR = re.compile(r"[XY]?([12][0-9]{3})(?:[.,]0+)?([-+]?)", re.IGNORECASE)
_MADE_A_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]+-[a-z]{3}|[a-z]{3}-[0-9]+", re.IGNORECASE)


def _plain(label: str) -> str:
    """A whole number that a spreadsheet wrote with an exponent, as its digits."""
    if re.fullmatch(r"[0-9][.,]?[0-9]*[eE]\+?0?[0-3]", label):
        return f"{float(label.replace(',', '.')):.10g}"
    return " ".join(label.split())


def age_group(label: str) -> tuple[int, float] | None:
    """The first and last age of a label like 65, 65-69 or 110+. An open group ends at infinity."""
    if up_to := _UP_TO_AGE.fullmatch(_plain(label).lower()):
        return 0, int(up_to[1] or up_to[2])
    found = _AGE.fullmatch(_plain(label).lower())
    if not found or (found["open"] and (found["under"] or found[4])):
        return None
    if found["under"]:
        return 0, int(found["under"]) - 1
    first = int(found["from"] or found[3])
    return first, math.inf if found["from"] or found["open"] else int(found[4] or first)


def age_groups(table: Table, column: int) -> tuple[IntArray, FloatArray]:
    """Each row's first and last age."""
    codes, labels = table.coded(column)
    groups = np.array([age_group(label) or (-1, -1) for label in labels], float).reshape(-1, 2)[codes]
    firsts, lasts = groups[:, 0].astype(np.int64), groups[:, 1]
    if (firsts < 0).any():
        remedy = "A spreadsheet has turned an age group like 1-4 into a date. Import the column as text."
        table.refuse(column, table.where(column, _MADE_A_DATE.fullmatch), remedy)
        table.refuse(column, firsts < 0, "Write ages like 65, 65-69 or 110+.")
    table.refuse(column, lasts < firsts, "Write a group from its first age to its last.")
    return firsts, lasts


def marked_year(label: str) -> tuple[int, str] | None:
    """The year, and "-" or "+" if it is given for before or after a change of territory."""
    found = _YEAR.fullmatch(_plain(label).replace("\u2212", "-"))
    return (int(found[1]), found[2]) if found else None


def marked_years(table: Table, column: int) -> tuple[IntArray, np.ndarray]:
    codes, labels = table.coded(column)
    found = [marked_year(label) or (-1, "") for label in labels]
    years, marks = np.array([year for year, _ in found], np.int64)[codes], np.array([mark for _, mark in found], str)
    table.refuse(column, years < 0, "Give single calendar years, such as 1990.")
    return years, marks[codes]


def plain_years(table: Table, column: int) -> IntArray:
    years, marks = marked_years(table, column)
    table.refuse(column, marks != "", "Give single calendar years, such as 1990.")
    return years


def sexes(table: Table, column: int) -> tuple[IntArray, list[Sex]]:
    """Each row's place in a list of sexes."""
    table.refuse(column, ~table.where(column, sex_of), "Write female, male or total: codes differ between offices.")
    codes, labels = table.coded(column)
    named = [sex for label in labels if (sex := sex_of(label))]
    distinct = sorted(set(named))
    return np.array([distinct.index(sex) for sex in named], np.int64)[codes], distinct
