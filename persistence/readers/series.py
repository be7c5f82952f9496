"""Read yearly series."""

from collections.abc import Mapping

import pandas as pd

from longevity.domain.base.errors import DataWarning, InputError
from longevity.domain.base.ranges import Span
from longevity.domain.mortality.series import YearlySeries
from longevity.persistence.files.numbers import MISSING, numbers
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.files.sources import Reading, Source, items_in
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import is_total, key
from longevity.persistence.readers.labels import YEAR_HEADERS, plain_years


@with_whole_remedies
def read_series(
    path: Source,
    *,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: int | Span | None = None,
    cells: str | None = None,
    rows: Mapping[str, str] | None = None,
) -> YearlySeries:
    """From a table with a column `year` and one for each series. A year without a row or a value is missing."""
    reading = Reading(sheet, decimal, encoding, header, cells, rows)
    table = reading.table(reading.sheets(items_in(path)), is_series_header, "a column year and one for each series")
    return series_of(table).announced(DataWarning)


def is_series_header(fields: list[str]) -> bool:
    return any(key(field) in YEAR_HEADERS for field in fields) and sum(map(bool, fields)) > 1


def series_of(table: Table) -> YearlySeries:
    year = next(at for at, header in enumerate(table.headers) if key(header) in YEAR_HEADERS)
    table = table.only(~table.where(year, is_total))
    years = pd.Index(plain_years(table, year))
    table.refuse(year, years.duplicated(keep=False), "Give each year once.")
    named = [at for at, header in enumerate(table.headers) if header and at != year and not _is_prose(table, at)]
    names = [table.headers[at] for at in named]
    if not names:
        raise InputError(f"{table} has no column of numbers beside year. Add one for each series.")
    if len(set(names)) < len(names):
        raise InputError(f"{table} has two columns of the same name. Rename one.")
    columns = {table.headers[at]: numbers(table, at, not _has_percent(table, at), named).values for at in named}
    cautions = (*table.cautions, *table.ignoring([year, *named]), *table.doubting(names))
    try:
        return YearlySeries.from_frame(pd.DataFrame(columns, years), table.sources).replace(cautions=cautions)
    except InputError as error:
        raise InputError(f"{table}: {error}") from None


def _is_prose(table: Table, column: int) -> bool:
    """Such as remarks: it has words, and no digit anywhere."""
    labels = [label for label in table.coded(column)[1] if label.lower() not in MISSING]
    return bool(labels) and not any(char.isdigit() for label in labels for char in label)


def _has_percent(table: Table, column: int) -> bool:
    return bool(table.where(column, lambda text: text.endswith("%")).any())
