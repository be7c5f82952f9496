"""Tables with a curve in each row, as the Bank of England and the US Treasury publish them, and par yields."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, choose
from longevity.persistence.files.dates import DateOrder, iso_dates
from longevity.persistence.files.numbers import MISSING
from longevity.persistence.files.rows import TEXT, Cells
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key

_TENOR = re.compile(r"[0-9]+(\.[0-9]+)? ?(mos?|months?|m|yrs?|years?|y)", re.IGNORECASE)
_FIGURE = re.compile(r"[0-9]+([.,][0-9]+)?")
# A month's end may be a weekend or a holiday, and takes the last day's quotes before it.
_LONGEST_CLOSURE = datetime.timedelta(days=4)


def has_maturities_across(fields: list[str]) -> bool:
    corner, *others = fields or [""]
    written = [field for field in others if field]
    are_bare = key(corner) in ("years", "months") and all(map(_FIGURE.fullmatch, written))
    return len(written) > 1 and (are_bare or all(map(_TENOR.fullmatch, written)))


def curve_on(table: Table, date: datetime.date | None, order: DateOrder | None) -> Table:
    """One date's row as a table of maturities and rates, titled with that date."""
    figures = [at for at in range(1, len(table.headers)) if table.headers[at]]
    table = table.only(~table.blank(0) & ~np.all([table.blank(at) for at in figures], axis=0))
    dates = np.asarray(iso_dates(table, 0, order), str)
    is_a_date = np.array([bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text)) for text in dates.tolist()], bool)
    table.refuse(0, ~is_a_date, "Write dates like 2026-09-30.")
    row = _row_of(table, dates, date)

    # The shortest maturities are blank on days when no bond is that short.
    quoted = [at for at in figures if table.text(at, row).lower() not in MISSING]
    rates = Cells(
        pa.array([table.text(at, row) for at in quoted], TEXT),
        np.array([table.columns[at].typed[row] for at in quoted]),
    )
    maturities = Cells(pa.array([table.headers[at] for at in quoted], TEXT), np.zeros(len(quoted), bool))
    unit = "months" if key(table.headers[0]) == "months" else "years"
    return replace(
        table,
        title=f"{table.sheet.name or ''}\n{table.title}",
        headers=(unit, f"rate as at {dates[row]}"),
        columns=(maturities, rates),
        lines=np.full(len(quoted), table.lines[row]),
        stacks=(),
    )


def _row_of(table: Table, dates: np.ndarray, date: datetime.date | None) -> int:
    if not dates.size:
        raise InputError(f"{table} has no curve in it. Download it again.")
    first, last = min(dates.tolist()), max(dates.tolist())
    earlier = [one for one in dates.tolist() if date is None or str(date - _LONGEST_CLOSURE) <= one <= str(date)]
    if not earlier or (date is None and first != last):
        lacking = "" if date is None else f", and none for {date}"
        message = f"{table} has curves from {first} to {last}{lacking}. Choose one with valuation_date."
        raise choose("valuation_date", sorted(set(dates.tolist()), reverse=True), message)
    is_chosen = dates == max(earlier)
    table.refuse(0, is_chosen & (is_chosen.sum() > 1), "Give each date once.")
    return int(is_chosen.argmax())


def prices_from_par(
    maturities: FloatArray, par_yields: FloatArray, coupons_a_year: int
) -> tuple[FloatArray, FloatArray]:
    """Times, and the price of 1 at each. A bond of each coupon date is worth par, at a yield that is interpolated.

    So `v(n) = (1 - c x sum of v(k) for k < n) / (1 + c)`, for its coupon `c`. A shorter bill earns simple interest.
    """
    times = np.arange(1, int(maturities[-1] * coupons_a_year + 1e-9) + 1) / coupons_a_year
    prices: list[float] = []
    for coupon in np.interp(times, maturities, par_yields) / coupons_a_year:
        prices.append((1 - coupon * sum(prices)) / (1 + coupon))
    is_bill = maturities < 1 / coupons_a_year - 1e-9
    bills = 1 / (1 + par_yields[is_bill] * maturities[is_bill])
    return np.append(maturities[is_bill], times), np.append(bills, prices)
