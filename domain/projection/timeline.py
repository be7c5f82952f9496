"""From the end of the data, through the valuation date, to the horizon."""

import datetime
import math
from typing import Any

from longevity.domain.base.dates import DateLike, counted_date, end_of_year, months_between, year_and_months
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import at_least

LONGEST_HORIZON = 500
_LONGEST_GAP = 100


def check_horizon(horizon: int) -> None:
    if at_least(horizon, 1, "horizon") > LONGEST_HORIZON:
        raise InputError(f"horizon is a number of years, at most {LONGEST_HORIZON}, not {horizon}.", ("horizon",))


def calendar_years(data_year: int, date: datetime.date, horizon: int) -> int:
    """How many it takes to get from the end of the data to `horizon` years after the date."""
    return math.ceil(months_between(end_of_year(data_year), date) / 12) + horizon


def dating(data_year: int, valuation_date: DateLike | None) -> dict[str, Any]:
    """The fields that date a scenario set whose data ends with `data_year`."""
    date = counted_date(valuation_date)
    if date is None:
        return {"valuation_year": data_year, "valuation_date": None, "years_before_valuation": None}
    if date < end_of_year(data_year):
        raise InputError(
            f"The valuation date {date} is before the end of the data, {end_of_year(data_year)}. Select the years of "
            f"data up to {year_and_months(date)[0]}, or give a later date.",
            ("valuation_date",),
        )
    year, _ = year_and_months(date)
    if year - data_year > _LONGEST_GAP:
        raise InputError(
            f"The valuation date {date} is over {_LONGEST_GAP} years after the data, which ends in {data_year}. "
            "Check the date.",
            ("valuation_date",),
        )
    return {"valuation_year": year, "valuation_date": date, "years_before_valuation": year - data_year}
