"""The date that a curve was quoted for, where its file states one."""

import datetime
import re

from longevity.domain.base.dates import month_number
from longevity.persistence.files.dates import WrittenDate, dates_in, readings_of
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings, words

_DATE_HEADERS = spellings(
    {
        True: "date, valuation date, curve date, reference date, reporting date, observation date, close date, as at, "
        "as of, as at date, as of date, datum, peildatum, stichtag"
    }
)
# These are matched against a text's words, in lower case.
_OTHER_EVENT = (
    r"publi\w+|download\w*|retriev\w+|access\w*|creat\w+|generat\w+|produced|prepared|updated?|modified|revised|saved|"
    r"print\w*|export\w*|extract\w*|releas\w+|issued?|sent|received|run|approved|checked|version|next|previous|prior|"
    r"since|from|until|matur\w+|expir\w+|settle\w*|gepubliceerd|erstellt|veröffentlicht"
)
_AS_AT = r"as (at|of)( date)?|(valuation|curve|reference|reporting) date|peildatum|stichtag"
_ENDS_WITH_AS_AT = re.compile(rf"\b({_AS_AT})$")
_OTHER_EVENT_AS_AT = re.compile(rf"\b({_OTHER_EVENT}) ({_AS_AT})$")
_ANY_OTHER_EVENT = re.compile(rf"\b({_OTHER_EVENT})\b")
_ABOUT_THE_CURVE = re.compile(r"\b(curves?|rates?|yields?|spot|discount|term structures?)\b|^(date|datum)?$")


def date_column(table: Table) -> int | None:
    """A column that holds one date throughout. One with several may hold the dates of payment."""
    for at, header in enumerate(table.headers):
        if key(header) in _DATE_HEADERS and (cells := _cells(table, at)) and len(cells) == 1 and readings_of(cells[0]):
            return at
    return None


def _cells(table: Table, column: int) -> list[str]:
    return [cell for cell in table.coded(column)[1] if cell]


def curve_date(table: Table, column: int, given: datetime.date | None) -> tuple[datetime.date | None, list[str]]:
    """The date of the curve in this column, and cautions about it. A `given` date overrides the file's."""
    written = _written_dates(table, column)
    name, texts = table.sheet.short_name, " and ".join(dict.fromkeys(repr(date.text) for date in written))
    # Each mention must allow the date, so "2 January 2026" settles a "02/01/2026" elsewhere.
    agreed = set.intersection(*(set(date.readings) for date in written)) if written else set()
    if given is not None:
        months = {month_number(reading) for date in written for reading in agreed or date.readings}
        if written and month_number(given) not in months:
            return given, [f"{name} is dated {texts}, but valuation_date is {given}, which was used."]
        return given, []
    if len(agreed) == 1:
        return agreed.pop(), []
    if not written:
        return None, []
    doubt = "in which the day or the month may come first" if agreed else "which differ"
    return None, [f"{name} is dated {texts}, {doubt}, so the curve has no date. Give valuation_date."]


def _written_dates(table: Table, column: int) -> list[WrittenDate]:
    # Curves of several dates may stand side by side, so a column's own header comes before the title.
    header = table.headers[column]
    if own := [date for date in dates_in(header) if not _is_of_another_event(date)]:
        return own
    found = [date for line in table.title.splitlines() for date in dates_in(line) if _is_of_the_curve(date)]
    if (at := date_column(table)) is not None:
        text = _cells(table, at)[0]
        found.append(WrittenDate(text, readings_of(text), "", ""))
    return found


def _spaced(text: str) -> str:
    return " ".join(words(text))


def _is_of_another_event(date: WrittenDate) -> bool:
    before = _spaced(date.before)
    if _ENDS_WITH_AS_AT.search(before):
        return bool(_OTHER_EVENT_AS_AT.search(before))
    return bool(_ANY_OTHER_EVENT.search(f"{before} {_spaced(date.after)}"))


def _is_of_the_curve(date: WrittenDate) -> bool:
    """In a title, a date counts if it follows words like "as at", stands with the curve's name, or stands alone."""
    if _is_of_another_event(date):
        return False
    around = _spaced(f"{date.before} {date.after}")
    return bool(_ENDS_WITH_AS_AT.search(_spaced(date.before)) or _ABOUT_THE_CURVE.search(around))


def without_dates(header: str) -> str:
    """What is left of a header like "Spot rate as at 30 June 2026"."""
    dates = dates_in(header)
    if len(dates) != 1:
        return header
    before = re.sub(r"\b(as at|as of|at|on)$", "", _spaced(dates[0].before))
    return f"{before} {dates[0].after}"
