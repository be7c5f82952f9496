"""Tables with a curve in each row, as the Bank of England and the US Treasury publish them, and par yields."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, choose, listing
from longevity.persistence.files.dates import DateOrder, iso_dates
from longevity.persistence.files.numbers import MISSING
from longevity.persistence.files.rows import TEXT, Cells
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key

_TENOR = re.compile(r"[0-9]+(\.[0-9]+)? ?(mos?|months?|m|yrs?|years?|y)", re.IGNORECASE)
_FIGURE = re.compile(r"[0-9]+([.,][0-9]+)?")
# A month's end may be a weekend or a holiday, and takes the last day's quotes before it.
_LONGEST_CLOSURE = datetime.timedelta(days=4)


def _maturity_columns(fields: Sequence[str]) -> list[int]:
    """Tenors such as 6M, or bare figures after a first cell that says years or months."""
    is_maturity = _FIGURE if fields and key(fields[0]) in ("years", "months") else _TENOR
    return [at for at, field in enumerate(fields) if is_maturity.fullmatch(field)]


def has_maturities_across(fields: list[str]) -> bool:
    found = _maturity_columns(fields)
    return len(found) > 1 and _date_column(fields) not in found


def _date_column(fields: Sequence[str]) -> int:
    return next((at for at, field in enumerate(fields) if key(field) == "date"), 0)


def curve_on(table: Table, date: datetime.date | None, order: DateOrder | None) -> Table:
    """One date's row as a table of maturities and rates, titled with that date."""
    figures, side = _maturity_columns(table.headers), _date_column(table.headers)
    # The Bank of England gives its short maturities in months, and then again in years.
    table = table.only(~table.where(side, lambda label: key(label) in ("years", "months")))
    table = table.only(~table.blank(side) & ~np.all([table.blank(at) for at in figures], axis=0))
    table.require_short(side)
    dates = np.asarray(iso_dates(table, side, order), str)
    is_a_date = np.array([bool(re.fullmatch(r"\d{4}-\d\d-\d\d", text)) for text in dates.tolist()], bool)
    table.refuse(side, ~is_a_date, "Write dates like 2026-09-30.")
    row = _row_of(table, side, dates, date)

    # The shortest maturities are blank on days when no bond is that short.
    quoted = [at for at in figures if table.text(at, row).lower() not in MISSING]
    rates = Cells(
        pa.array([table.text(at, row) for at in quoted], TEXT),
        np.array([table.columns[at].typed[row] for at in quoted]),
    )
    maturities = Cells(pa.array([table.headers[at] for at in quoted], TEXT), np.zeros(len(quoted), bool))
    unit = "months" if key(table.headers[0]) == "months" else "years"
    blanks = listing(table.headers[at] for at in figures if at not in quoted)
    cautions = [f"{table.sheet.short_name} has no rate on {dates[row]} for the maturities {blanks}."] * bool(blanks)
    if date and str(date) != dates[row]:
        cautions.append(f"{table.sheet.short_name} has no curve for {date}, so that of {dates[row]} was taken.")
    return replace(
        table.with_cautions([*table.ignoring([side, *figures]), *cautions]),
        title=f"{table.sheet.name or ''}\n{table.title}",
        headers=(unit, f"rate as at {dates[row]}"),
        columns=(maturities, rates),
        lines=np.full(len(quoted), table.lines[row]),
        stacks=(),
    )


def _row_of(table: Table, side: int, dates: np.ndarray, date: datetime.date | None) -> int:
    if not dates.size:
        raise InputError(f"{table} has no curve in it. Download it again.")
    first, last = min(dates.tolist()), max(dates.tolist())
    earlier = [one for one in dates.tolist() if date is None or str(date - _LONGEST_CLOSURE) <= one <= str(date)]
    if not earlier or (date is None and first != last):
        lacking = "" if date is None else f", and none for {date}"
        message = f"{table} has curves from {first} to {last}{lacking}. Choose one with valuation_date."
        raise choose("valuation_date", sorted(set(dates.tolist()), reverse=True), message)
    is_chosen = dates == max(earlier)
    table.refuse(side, is_chosen & (is_chosen.sum() > 1), "Give each date once.")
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
