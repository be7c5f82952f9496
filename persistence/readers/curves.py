"""Read a yield curve."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike
from longevity.domain.base.errors import DataWarning, InputError, choose, listing
from longevity.domain.base.ranges import Span
from longevity.domain.markets.curve import Compounding, Extrapolation, Interpolation, YieldCurve
from longevity.persistence.files.dates import DateOrder
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.numbers import numbers, parse
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.files.sources import Reading, Source, items_in, only_header
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import CURRENCY_CODES, is_total, spellings, without, words
from longevity.persistence.readers.curve_dates import curve_date, date_column, without_dates
from longevity.persistence.readers.curves_by_date import curve_on, has_maturities_across, prices_from_par
from longevity.persistence.readers.eiopa import eiopa_headers, eiopa_table
from longevity.persistence.readers.spot_rates import (
    UNITS,
    RateKind,
    RateUnit,
    as_fractions,
    compounding_of,
    refuse_other_rates,
)

_NAMES = spellings(
    {
        "maturity": "maturity, maturities, term, tenor, time, t, time to maturity, term to maturity, "
        "duration, laufzeit",
        "spot_rate": "spot, spot rate, spot rates, spot yield, zero, zero rate, zero yield, zero coupon, "
        "zero coupon rate, zero coupon yield, rate, rates, yield, interest rate, discount rate, risk free rate, rfr, "
        "par, par rate, par yield, swap rate",
        "discount_factor": "discount factor, discount factors, df, zero coupon price",
    }
)
_COLUMNS = ("maturity", "spot_rate", "discount_factor")
_PERIODS = {"years": 1, "year": 1, "yrs": 1, "yr": 1, "y": 1, "months": 12, "month": 12, "mo": 12, "m": 12}
_QUALIFIERS = (
    *UNITS,
    *CURRENCY_CODES,
    *"points in pa p a continuous continuously cont cc semi semiannual annual annually effective compounded".split(),  # noqa: SIM905
    "compounding",
)
_TENOR = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?([a-z]+)")
_WANTED = 'a maturity and a spot rate or discount factor (name others, as in columns={"spot_rate": "GBP"})'
_LONGEST_MATURITY = 200


@with_whole_remedies
def read_curve(
    path: Source,
    *,
    region: str | None = None,
    unit: RateUnit | None = None,
    compounding: Compounding | None = None,
    interpolation: Interpolation = "flat_forward",
    extrapolation: Extrapolation = "flat_forward",
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    valuation_date: DateLike | None = None,
    header: int | Span | None = None,
    cells: str | None = None,
    rows: Mapping[str, str] | None = None,
    rates: Literal["spot", "par"] | None = None,
    date_order: DateOrder | None = None,
) -> YieldCurve:
    """From a table of maturities with spot rates or discount factors, or from EIOPA's workbook.

    For that workbook, `sheet` chooses the kind of curve and `region` the country or currency area.
    `unit` and `compounding` say what the headers leave unsaid. `valuation_date` is the day that the curve was quoted
    for. By default it is the one that the file states, if it states one. It also chooses the row of a table with
    a curve for each date. With `rates="par"`, they are the yields of bonds at par, and are bootstrapped.
    """
    unit, compounding = checked(unit, RateUnit | None, "unit"), checked(compounding, Compounding | None, "compounding")
    date = checked(valuation_date, datetime.date | None, "valuation_date")
    names, reading = curve_column_names(columns), Reading(sheet, decimal, encoding, header, cells, rows)
    sheets = reading.sheets(items_in(path))
    if published := eiopa_headers(sheets):
        table = eiopa_table(only_header(published), checked(region, str | None, "region"), decimal)
    else:
        table = reading.table(sheets, lambda fields: is_curve_header(names, fields), _WANTED)
        if has_maturities_across(list(table.headers)):
            table = curve_on(table, date, checked(date_order, DateOrder | None, "date_order"))
            _require_kind_of_rate(table, rates)
        if region is not None:
            raise InputError(f"{table} is not EIOPA's workbook. Choose its column with columns.", ("region",))
    curve = curve_of(table, names, unit, compounding, date, checked(rates, RateKind | None, "rates"))
    return curve.replace(interpolation=interpolation, extrapolation=extrapolation).announced(DataWarning)


def _require_kind_of_rate(table: Table, rates: RateKind | None) -> None:
    if rates is None and not {"spot", "zero", "forward", "fwd"} & set(words(table.title)):
        message = f'{table} does not say what its rates are. Give rates="spot", or "par" for bonds\' yields.'
        raise choose("rates", get_args(RateKind), message)


def _meaning_of(header: str) -> str | None:
    found = words(header)
    if found and set(found) <= {*_PERIODS, "in"} and len(found[-1]) > 1:
        return "maturity"
    if _NAMES.get(without(found, (*_PERIODS, "in"))) == "maturity":
        return "maturity"
    name = _NAMES.get(without(found, _QUALIFIERS))
    return None if name == "maturity" else name


def curve_column_names(columns: Mapping[str, str] | None = None) -> ColumnNames:
    return ColumnNames(columns, _COLUMNS, _meaning_of)


def is_curve_header(names: ColumnNames, fields: list[str]) -> bool:
    return ("maturity" in names.meanings_in(fields) and sum(map(bool, fields)) > 1) or has_maturities_across(fields)


def curve_of(
    table: Table,
    names: ColumnNames,
    unit: RateUnit | None,
    compounding: Compounding | None,
    date: datetime.date | None = None,
    rates: RateKind | None = None,
) -> YieldCurve:
    placed = names.placed(table)
    if placed.keys() == {"maturity"}:
        # A header with a date comes second, since it may stand for an earlier curve beside the present one.
        placed = ColumnNames(names.given, _COLUMNS, lambda header: _meaning_of(without_dates(header))).placed(table)
    # Discount factors have neither a unit nor a compounding to get wrong.
    wants_rates = "spot_rate" in names.given or unit or compounding or rates
    order = ("spot_rate", "discount_factor") if wants_rates else ("discount_factor", "spot_rate")
    if (held := next((name for name in order if name in placed), None)) is None:
        raise InputError(
            f"{table} has the columns {listing(table.headers, 30)}, and none is known as spot rates or discount "
            'factors. Name one, as in columns={"spot_rate": "GBP"}. Forward rates are not read.',
            ("columns",),
            [
                {"columns": {"spot_rate": table.address(at)}}
                for at in range(len(table.headers))
                if at not in placed.values()
            ],
        )
    if held == "discount_factor" and wants_rates:
        raise InputError(f"{table} holds discount factors. Remove unit and compounding.")
    column = placed[held]
    used = [at for at in (placed["maturity"], column, date_column(table)) if at is not None]
    date, date_cautions = curve_date(table, column, date)
    cautions = [*table.cautions, *table.ignoring(used), *date_cautions]
    for at in set(range(len(table.headers))) - set(used):
        table.refuse(at, table.where(at, is_total), "A total is no point of a curve. Leave it out with cells.")
    times = _maturities(table, placed["maturity"])
    found = numbers(table, column)
    table.refuse(column, ~np.isfinite(found.values), "Give a figure for each maturity, or remove its row.")
    if held == "discount_factor":
        table.refuse(column, ~((found.values > 0) & (found.values < 2)), "Give the price of 1, such as 0.97.")
        table.refuse(column, (times == 0) & (found.values != 1), "At maturity 0, the discount factor is 1.")
        values = found.values
    else:
        refuse_other_rates(table, column, "spot_rate" in names.given, rates)
        values = as_fractions(table, column, found.values, found.in_percent, unit, cautions)
        compounding = (
            _coupons(table, compounding) if rates == "par" else compounding_of(table, column, compounding, cautions)
        )
        cautions += [f"{table.sheet.short_name} has a rate at maturity 0, which was left out."] * (0 in times)
    rows = np.argsort(times)[int(0 in times) :]
    try:
        if compounding is None:
            curve = YieldCurve.from_discount_factors(times[rows], values[rows])
        elif rates == "par":
            coupons_a_year = 2 if compounding == "semiannual" else 1
            curve = YieldCurve.from_discount_factors(*prices_from_par(times[rows], values[rows], coupons_a_year))
        else:
            curve = YieldCurve(times[rows], values[rows], compounding)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    return replace(curve, source=next(iter(table.sources), None), valuation_date=date, cautions=tuple(cautions))


def _coupons(table: Table, given: Compounding | None) -> Compounding:
    if given not in ("annual", "semiannual"):
        message = f'{table}: say how often the bonds pay: compounding="semiannual", as in the US Treasury, or "annual".'
        raise choose("compounding", ("semiannual", "annual"), message)
    return given


def _maturities(table: Table, column: int) -> FloatArray:
    header = words(table.headers[column])
    if {"days", "day", "weeks", "date"} & set(header):
        raise InputError(f"{table}, column {table.name(column)!r}: give maturities in years or months.")
    found = parse(table, column)
    times = np.where(found.in_percent, np.nan, found.values) / max(_PERIODS.get(word, 1) for word in ["", *header])
    for row in np.flatnonzero(found.unreadable).tolist():
        if (tenor := _TENOR.fullmatch(table.text(column, row).lower())) and tenor[2] in _PERIODS:
            times[row] = float(tenor[1]) / _PERIODS[tenor[2]]
    remedy = f"Give years from the valuation date, up to {_LONGEST_MATURITY}, or tenors like 6M and 10Y."
    table.refuse(column, ~((times >= 0) & (times <= _LONGEST_MATURITY)), remedy)
    distinct, counts = np.unique(times, return_counts=True)
    table.refuse(column, np.isin(times, distinct[counts > 1]), "Give each maturity once, and one curve in a column.")
    is_monthly = ({6, 12} <= set(times) and not {5, 10} & set(times)) or (times.size > 2 and not (times % 6).any())
    if is_monthly and not _PERIODS.keys() & set(header) and not found.unreadable.any():
        raise InputError(f"{table}: the maturities look like months. Put months or years in {table.name(column)!r}.")
    return times
