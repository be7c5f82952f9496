"""Read a pricing table."""

import functools
from collections.abc import Iterator, Mapping, Sequence

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, listing
from longevity.domain.base.ranges import Span
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.persistence.files.body import table_below
from longevity.persistence.files.finding import find_header
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.sources import Reading, Source, items_in, require_each_used, require_read
from longevity.persistence.readers.labels import at_ages, counted_from
from longevity.persistence.readers.populations import (
    PopulationNames,
    checked_names,
    named_columns,
    sources_of,
    titles_of,
)
from longevity.persistence.readers.q_columns import (
    ProbabilityUnit,
    QColumn,
    is_q_header,
    last_birthday_cautions,
    probabilities,
    q_column_names,
    q_columns,
)
from longevity.persistence.readers.sexes import sex_in, sex_of
from longevity.persistence.readers.soa import SoaTable, checked_table, chosen_table, soa_tables

_WANTED = 'the columns age and q (name others, as in columns={"q": "Rate"})'


@with_whole_remedies
def read_pricing_table(
    *paths: Source,
    population: PopulationNames | None = None,
    table: int | None = None,
    year: int | None = None,
    unit: ProbabilityUnit | None = None,
    close: bool = False,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: int | Span | None = None,
    cells: str | Sequence[str] | None = None,
    rows: Mapping[str, str] | None = None,
    ages: Span | None = None,
    first_age: int | None = None,
) -> PricingTable:
    """From the Society of Actuaries' XTbML or CSV, or from tables of age and q.

    Each column of q is labelled by its sex or population, or else by its sheet or file. `population` is the name for
    the only one, or maps labels to names and so chooses among them. `table` is the number of one of several in a
    file of the Society, and `year` one of a life table's. `close` extends a table that stops early to age 119.
    """
    if not paths:
        raise InputError("Give one file or more.", ("files",))
    number, year = checked(table, int | None, "table"), checked(year, int | None, "year")
    unit, close = checked(unit, ProbabilityUnit | None, "unit"), checked(close, bool, "close")
    reading, names = (
        Reading(sheet, decimal, encoding, header, cells, rows, counted_from(first_age)),
        q_column_names(columns),
    )
    found: list[tuple[QColumn, list[str]]] = []
    sheets = reading.sheets([item for path in paths for item in items_in(path)])
    for one in sheets:
        found += columns_in(one, reading, names, number, year)
    require_read(sheets, [column.table.sheet for column, _ in found], _WANTED)
    places = named_columns([column for column, _ in found], checked_names(population), "q")
    read = [column.table.sheet for column, _ in found]
    require_each_used(paths, read, [read[at] for at in places.values()], _WANTED)
    tables, cautions = {}, []
    for name, at in places.items():
        column, own_cautions = found[at]
        column = column._replace(table=at_ages(column.table, column.age, ages))
        tables[name], closing = probabilities(column, unit, close)
        cautions += [*column.table.cautions, *own_cautions, *closing, *column.table.doubting([name] * (not population))]
    chosen = {name: found[at][0] for name, at in places.items()}
    try:
        rates = PricingTable.from_q(tables).rates
    except InputError as error:
        raise InputError(f"{listing(sheets)}: {error}") from None
    pricing_table = PricingTable(
        rates, sources=sources_of(chosen), titles=titles_of(chosen), cautions=tuple(dict.fromkeys(cautions))
    )
    return pricing_table.announced(DataWarning)


def columns_in(
    sheet: Sheet, reading: Reading, names: ColumnNames, number: int | None, year: int | None
) -> Iterator[tuple[QColumn, list[str]]]:
    """Each column of q in a sheet, with its cautions."""
    if published := soa_tables(sheet, reading.decimal, reading.encoding):
        yield soa_column(chosen_table(published, number))
    elif header := find_header(sheet, functools.partial(is_q_header, names)):
        found, cautions = q_columns(table_below(header, reading.decimal), names, year)
        of_sheet = sex_in(sheet.name or "")
        if of_sheet and len(found) == 1 and sex_of(found[0].label or "") not in (None, of_sheet):
            cautions.append(f"{sheet.short_name} says {found[0].label} within, and was read so, in spite of its name.")
        yield from ((column._replace(label=column.label or of_sheet), cautions) for column in found)


def soa_column(chosen: SoaTable) -> tuple[QColumn, list[str]]:
    return QColumn(chosen.sex, checked_table(chosen), 0, 1), last_birthday_cautions(chosen.table, chosen.title)
