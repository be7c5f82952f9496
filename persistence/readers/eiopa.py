"""EIOPA's monthly workbook of risk-free rates: a sheet for each kind of curve, and a column for each country."""

import re
from collections.abc import Sequence
from dataclasses import replace

from longevity.domain.base.errors import InputError, choose, listing, unknown
from longevity.persistence.files.body import table_below
from longevity.persistence.files.finding import Header, find_header
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key

# Such as EUR_31_12_2024_SWP_LLP_20_EXT_40_UFR_3.30, under each country's name.
_CURVE_CODE = re.compile(r"([A-Z]+)_(?P<day>\d\d?)_(?P<month>\d\d?)_(?P<year>\d{4})_\w+_LLP_.*", re.IGNORECASE)
_PARAMETERS = ("couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va")


def spot_headers(sheets: Sequence[Sheet]) -> list[Header]:
    """Of the sheets that hold spot curves."""
    found = [find_header(sheet, lambda fields: any(map(_CURVE_CODE.fullmatch, fields))) for sheet in sheets]
    # The sheet called VA has the same layout, and holds the adjustment itself.
    return [one for one in found if one and one.above and key(one.sheet.name or "") != "va"]


def eiopa_headers(sheets: Sequence[Sheet]) -> list[Header]:
    """As `spot_headers`, but a chosen sheet that has the layout and no curves is refused."""
    headers = spot_headers(sheets)
    if not headers and len(sheets) == 1 and find_header(sheets[0], lambda fields: "Coupon_freq" in fields):
        raise InputError(
            f"{sheets[0]} names no spot curves. Choose RFR_spot_no_VA or RFR_spot_with_VA. The shocked sheets are "
            "formulas: if the workbook was saved without calculating them, recalculate it in Excel and save it.",
            ("sheet",),
        )
    return headers


def regions_of(header: Header) -> dict[str, int]:
    """The column of each country or currency area."""
    pairs = enumerate(zip(header.above[-1], header.fields, strict=False))
    return {name: at for at, (name, code) in pairs if name and _CURVE_CODE.fullmatch(code)}


def eiopa_table(header: Header, region: str | None, decimal: DecimalMark | None) -> Table:
    """One curve as a plain table, titled with its date. The region is its name, or the start of its code, like EUR."""
    regions, table = regions_of(header), table_below(header, decimal)
    if region is None:
        raise choose(
            "region", regions, f"{table} holds several curves: {listing(regions, 60)}. Choose one with region."
        )
    found = [at for name, at in regions.items() if key(region) in (key(name), key(header.fields[at].split("_")[0]))]
    if len(found) != 1:
        raise InputError(f"{table}: {unknown('region', region, regions)}", ("region",))
    side = min(regions.values()) - 1
    table = table.only(~table.where(side, lambda label: key(label) in _PARAMETERS))
    columns = (table.columns[side], table.columns[found[0]])
    code = _CURVE_CODE.fullmatch(header.fields[found[0]])
    assert code is not None
    title = f"as at {code['year']}-{code['month']}-{code['day']}"
    return replace(table, title=title, headers=("maturity", "spot rate, annual, fraction"), columns=columns, stacks=())
