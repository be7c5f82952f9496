"""Time in whole months. A date counts as the nearest month's end, so 1 January is 31 December."""

import calendar
import datetime

from longevity.domain.base.coercion import checked

# What a function takes for a date. Text is written like 2026-09-30.
DateLike = datetime.date | str


def month_number(date: datetime.date) -> int:
    """The months from the start of year 0 to the nearest month's end. The very middle goes back."""
    days_in_month = calendar.monthrange(date.year, date.month)[1]
    is_in_second_half = 2 * date.day > days_in_month
    return 12 * date.year + date.month - 1 + is_in_second_half


def end_of_month(number: int) -> datetime.date:
    """The date that has this `month_number`."""
    year, month = divmod(number - 1, 12)
    return datetime.date(year, month + 1, calendar.monthrange(year, month + 1)[1])


def end_of_year(year: int) -> datetime.date:
    return datetime.date(year, 12, 31)


def nearest_month_end(date: datetime.date) -> datetime.date:
    return end_of_month(month_number(date))


def counted_date(given: DateLike | None, name: str = "valuation_date") -> datetime.date | None:
    """The month's end that an argument counts as."""
    date: datetime.date | None = checked(given, datetime.date | None, name)
    return None if date is None else nearest_month_end(date)


def year_and_months(date: datetime.date) -> tuple[int, int]:
    """The last calendar year that has ended by this date, and the months since then, from 0 to 11."""
    year, months = divmod(month_number(date), 12)
    return year - 1, months


def months_between(earlier: datetime.date, later: datetime.date) -> int:
    return month_number(later) - month_number(earlier)


def years_after(date: datetime.date, years: float) -> datetime.date:
    return end_of_month(month_number(date) + round(12 * years))
