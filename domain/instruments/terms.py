"""Checks on the terms that several kinds of contract have."""

import math

from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE, Span, span


def check_notional(notional: float) -> None:
    if not math.isfinite(notional):
        raise InputError(f"The notional is {notional}. Give a number.", ("notional",))


def table_ages(ages: int | Span, key: str) -> Span:
    try:
        return span(ages, (0, MAX_AGE - 1), "ages", "A life table")
    except InputError as error:
        raise InputError(str(error), (key,)) from None
