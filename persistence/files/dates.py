"""Read dates in a column or in a line of text, and never guess between day and month."""

import contextlib
import datetime
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from longevity.persistence.files.numbers import BLANKS
from longevity.persistence.files.table import Table

DateOrder = Literal["day_first", "month_first", "serial", "serial_1904"]
_ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first")
# The day that a spreadsheet's serial number 0 stands for. The first is right from March 1900 on.
_SERIAL_ZEROS = {"serial": datetime.date(1899, 12, 30), "serial_1904": datetime.date(1904, 1, 1)}
_SERIAL = re.compile(r"([0-9]{3,5})(?:[.,][0-9]+)?")

_TIME = r"(?:[T ]\d{1,2}:\d\d\S*(?: [AP]M)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_TIME}", re.ASCII)
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}){_TIME}", re.ASCII)
_NAMED = re.compile(
    r"(?:(\d\d?)(?:st|nd|rd|th)?[-. ]*([a-z]{3,})|([a-z]{3,})[-. ]+(\d\d?)(?:st|nd|rd|th)?[-, ])[-., ]*(\d{4})",
    re.ASCII | re.IGNORECASE,
)
# Not the calendar module's, which follow the machine's language.
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NAME = f"(?:{'|'.join(month[:3] for month in _MONTHS)})[a-z]{{0,6}}"
_IN_TEXT = re.compile(
    r"(?<![0-9])(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{4}"
    rf"|(?:[0-9]{{1,2}}(?:st|nd|rd|th)?[-. ]*{_MONTH_NAME}|\b{_MONTH_NAME}[-. ]+[0-9]{{1,2}}(?:st|nd|rd|th)?[-, ])"
    r"[-., ]*[0-9]{4})(?![0-9])",
    re.IGNORECASE,
)
_PLAUSIBLE_YEARS = range(1900, 2200)


class WrittenDate(NamedTuple):
    """`readings` has two dates if the day or the month may come first.

    `before` is the text since the previous date. `after` is the rest of the line, for its last date only.
    """

    text: str
    readings: tuple[datetime.date, ...]
    before: str
    after: str


def readings_of(text: str) -> tuple[datetime.date, ...]:
    """The dates that this text can be: none, one or two."""
    found = set()
    for order in _ORDERS:
        iso = _iso(text, order)
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", iso) and int(iso[:4]) in _PLAUSIBLE_YEARS:
            with contextlib.suppress(ValueError):
                found.add(datetime.date.fromisoformat(iso))
    return tuple(sorted(found))


def dates_in(line: str) -> list[WrittenDate]:
    matches = [match for match in _IN_TEXT.finditer(line) if readings_of(match[0])]
    found, start = [], 0
    for match in matches:
        after = line[match.end() :] if match is matches[-1] else ""
        found.append(WrittenDate(match[0], readings_of(match[0]), line[start : match.start()], after))
        start = match.end()
    return found


def iso_dates(table: Table, column: int, order: DateOrder | None) -> pd.Categorical:
    """Each like 1950-03-31, or empty. What is no date stays as it is.

    A year of two digits is none, as it lacks its century, and a serial number needs `order` to say so.
    """
    codes, labels = table.coded(column)
    if order not in _SERIAL_ZEROS:
        remedy = (
            'If these are a spreadsheet\'s serial numbers, give date_order="serial", or "serial_1904" for that system.'
        )
        is_serial = np.array([bool(re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", label)) for label in labels], bool)
        table.refuse(column, is_serial[codes], remedy, "date_order", _SERIAL_ZEROS)
    loose = {label: found for label in labels if (found := _YEAR_LAST.fullmatch(label))}
    if order in _SERIAL_ZEROS:
        table.refuse(
            column, table.where(column, loose.__contains__), "Among serial numbers, write these like 1950-03-31."
        )
    if loose:
        _refuse_half_converted(table, column, np.array([label in loose for label in labels])[codes])
        order = order or _proven_order(table, column, loose)
    places, dates = pd.factorize(np.array([_iso(label, order) for label in labels], dtype=object))
    return pd.Categorical.from_codes(places[codes], pd.Index(dates))


def order_in_all(table: Table, columns: Iterable[int]) -> DateOrder | None:
    """The order that some of these columns prove, and none contradicts. Entries are often all on a month's first."""
    labels = [label for column in columns for label in table.coded(column)[1]]
    day_first, month_first = _proofs({label: found for label in labels if (found := _YEAR_LAST.fullmatch(label))})
    return None if bool(day_first) == bool(month_first) else "day_first" if day_first else "month_first"


def _proofs(loose: dict[str, re.Match[str]]) -> tuple[list[str], list[str]]:
    """The dates that can only have their day first, and those that can only have their month first."""
    day_first, month_first = (
        [label for label, found in loose.items() if 12 < int(found[day]) <= 31 and int(found[3 - day]) <= 12]
        for day in (1, 2)
    )
    return day_first, month_first


def _proven_order(table: Table, column: int, loose: dict[str, re.Match[str]]) -> DateOrder:
    day_first, month_first = _proofs(loose)
    if day_first and month_first:
        fewer, more = sorted((day_first, month_first), key=len)
        remedy = f"Others, such as {more[0]!r}, have day and month the other way round. Write all like 1950-03-31."
        table.refuse(column, table.where(column, set(fewer).__contains__), remedy)
    if not day_first and not month_first:
        doubtful = {label for label, found in loose.items() if int(found[1]) != int(found[2])}
        remedy = 'The day or the month may come first. Give date_order="day_first" or "month_first".'
        table.refuse(column, table.where(column, doubtful.__contains__), remedy, "date_order", _ORDERS)
    return "month_first" if month_first else "day_first"


def _refuse_half_converted(table: Table, column: int, is_loose: np.ndarray) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest as text."""
    typed = table.columns[column].typed
    if typed.any() and not table.where(column, lambda date: date[8:10] > "12")[typed].any():
        remedy = (
            "These are text, and the other dates all have days up to 12, so a spreadsheet may have swapped their day "
            "and month. Import the column again, with its order of day and month."
        )
        table.refuse(column, is_loose, remedy)


def _iso(label: str, order: DateOrder | None) -> str:
    parts: list[str | int]
    if order in _SERIAL_ZEROS and (found := _SERIAL.fullmatch(label)):
        return (_SERIAL_ZEROS[order] + datetime.timedelta(int(found[1]))).isoformat()
    if found := _YEAR_FIRST.fullmatch(label):
        parts = [part for part in found.groups() if part]
    elif found := _YEAR_LAST.fullmatch(label):
        parts = [found[3], found[1], found[2]] if order == "month_first" else [found[3], found[2], found[1]]
    elif found := _NAMED.fullmatch(label):
        name = (found[2] or found[3]).lower()
        month = next((at for at, month in enumerate(_MONTHS, start=1) if month.startswith(name)), 0)
        parts = [found[5], month, found[1] or found[4]]
    else:
        return "" if label.lower() in BLANKS else label
    try:
        return datetime.date(*map(int, parts)).isoformat()
    except ValueError:
        return label
