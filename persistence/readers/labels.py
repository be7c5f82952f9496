"""Ages, years and sexes as tables label them."""

import math
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import Span, at_least
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import spellings
from longevity.persistence.readers.sexes import sex_of

YEAR_HEADERS = spellings(
    {"year": "year, years, yr, calendar year, period, time, time period, ref date, année, jahr, time label, år, vuosi"}
)
AGE_HEADERS = spellings(
    {
        "age": "age, ages, x, age x, age group, age band, age class, age years, age in years, attained age, âge, "
        "alter, age label, altersjahre, vollendetes alter, ålder, alder, ikä, leeftijd"
    }
)

# Eurostat's code for all ages above the last single one.
UNNAMED_OPEN_GROUP = "Y_OPEN"

_YEARS_OF_AGE = r"years?|yrs?|jahren?|jahr|-?jährige|år|ans?|jaar|años|anni|v"
_AND_OVER = (
    r"\+|plus|(?:and|or|&|und|og|och|eller|et|of) "
    r"(?:over|older|above|more|up|mehr|älter|derover|eldre|äldre|plus|ouder)"
)
_WHOLE = r"([0-9]{1,3})(?:[.,]0+)?"
_AGE = re.compile(
    rf"(?:(?:aged?|[xy])_? ?)?(?:(?:<|under|less than|lt|unter) ?(?P<under>[1-9][0-9]?)"
    r"|(?:>=|≥|ge) ?(?P<from>[0-9]{1,3})"
    rf"|{_WHOLE}(?: ?(?:-|\u2013|\u2014|to) ?{_WHOLE})?)"
    rf"(?: ?(?:{_YEARS_OF_AGE})(?: old)?)?(?P<open> ?(?:{_AND_OVER}))?(?: (?:{_YEARS_OF_AGE}))?"
)
_UP_TO_AGE = re.compile(r"(?:<=|≤) ?([0-9]{1,3})|([0-9]{1,3}) (?:and|or|&) (?:under|younger|below|less)")
_YEAR = re.compile(r"[XY]?([12][0-9]{3})(?:[.,]0+)?([-+]?)", re.IGNORECASE)
_YEARS_END = re.compile(r"(?:31[./]12|12/31)[./]([12][0-9]{3})|([12][0-9]{3})-12-31")
_YEARS_START = re.compile(r"0?1[./]0?1[./]([12][0-9]{3})|([12][0-9]{3})-01-01")
_WORDS_AND_YEAR = re.compile(r"((?:[^0-9]*[^\W\d_][^0-9]* )?)([12][0-9]{3})((?: [^0-9]*[^\W\d_][^0-9]*)?)")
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


class YearHeader(NamedTuple):
    """`day` is "start_of_year" or "end_of_year" if the header is such a date, and `rest` its other words."""

    year: str
    day: Literal["start_of_year", "end_of_year"] | None
    rest: str


def year_in(header: str) -> YearHeader | None:
    """Of a wide table's header, such as 2000, 31.12.2000 or "Males 2000"."""
    if marked_year(header):
        return YearHeader(header, None, "")
    dated = [word for word in header.split() if re.search("[0-9]", word)]
    if len(dated) == 1:
        rest = " ".join(header.replace(dated[0], "").split())
        if date := _YEARS_END.fullmatch(dated[0]):
            return YearHeader(date[1] or date[2], "end_of_year", rest)
        if date := _YEARS_START.fullmatch(dated[0]):
            return YearHeader(date[1] or date[2], "start_of_year", rest)
    found = _WORDS_AND_YEAR.fullmatch(header)
    return YearHeader(found[2], None, f"{found[1]} {found[3]}".strip()) if found else None


def counted_from(first_age: int | None) -> tuple[str, int] | None:
    """For a table whose rows are single ages in order, but do not say so in a way that is read."""
    return None if first_age is None else ("age", at_least(first_age, 0, "first_age"))


def at_ages(table: Table, column: int, ages: Span | None) -> Table:
    """The rows that start within them. A row without an age, such as a total, is then left out too."""
    if ages is None:
        return table
    first, last = checked(ages, Span, "ages")
    kept = table.where(column, lambda label: (group := age_group(label)) and first <= group[0] <= last)
    if not kept.any():
        raise InputError(f"{table} has no rows for the ages {first}-{last}. Choose others.", ("ages",))
    return table.only(kept)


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


def sexes(table: Table, column: int, meanings: Mapping[str, Sex]) -> tuple[IntArray, list[Sex]]:
    """Each row's place in a list of sexes. `meanings` are the user's."""
    codes, labels = table.coded(column)
    named = [meanings.get(label) or sex_of(label) for label in labels]
    unknown = [label for label, sex in zip(labels, named, strict=True) if sex is None]
    either_way = [dict(zip(unknown, order, strict=False)) for order in (("male", "female"), ("female", "male"))]
    remedy = 'Codes differ between offices. Say what each means, as in sexes={"1": "male", "2": "female"}.'
    table.refuse(column, table.where(column, unknown.__contains__), remedy, "sexes", either_way * (len(unknown) <= 2))
    distinct = sorted({sex for sex in named if sex})
    return np.array([distinct.index(sex) for sex in named if sex], np.int64)[codes], distinct
