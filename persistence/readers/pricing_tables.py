"""Read a pricing table."""

import functools
import re
from collections.abc import Iterator, Mapping, Sequence

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, listing, unknown
from longevity.domain.base.source_file import SourceFile
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.persistence.files.finding import find_header, table_below
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.sources import Reading, Source, items_in, require_read
from longevity.persistence.readers.populations import PopulationNames, checked_names, renamed
from longevity.persistence.readers.q_columns import (
    ProbabilityUnit,
    QColumn,
    is_q_header,
    probabilities,
    q_column_names,
    q_columns,
)
from longevity.persistence.readers.sexes import sex_in
from longevity.persistence.readers.soa import SoaTable, chosen_table, soa_tables

_WANTED = 'the columns age and q (name others, as in columns={"q": "Rate"})'
_LAST_BIRTHDAY = re.compile(r"\bALB\b|age last birthday", re.IGNORECASE)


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
    reading, names = Reading(sheet, decimal, encoding), q_column_names(columns)
    found: list[tuple[QColumn, list[str]]] = []
    sheets = reading.sheets([item for path in paths for item in items_in(path)])
    for one in sheets:
        found += columns_in(one, reading, names, number, year)
    require_read(sheets, [column.table.sheet for column, _ in found], _WANTED)
    tables, cautions = {}, []
    sources: list[SourceFile] = []
    for name, at in _named([column for column, _ in found], checked_names(population)).items():
        column, own_cautions = found[at]
        tables[name], closing = probabilities(column, unit, close)
        cautions += [*column.table.cautions, *own_cautions, *closing, *column.table.doubting([name] * (not population))]
        sources += column.table.sources
    try:
        rates = PricingTable.from_q(tables).rates
    except InputError as error:
        raise InputError(f"{listing(sheets)}: {error}") from None
    read = PricingTable(rates, sources=tuple(dict.fromkeys(sources)) or None, cautions=tuple(dict.fromkeys(cautions)))
    return read.announced(DataWarning)


def columns_in(
    sheet: Sheet, reading: Reading, names: ColumnNames, number: int | None, year: int | None
) -> Iterator[tuple[QColumn, list[str]]]:
    """Each column of q in a sheet, with its cautions."""
    if published := soa_tables(sheet, reading.decimal, reading.encoding):
        yield soa_column(chosen_table(published, number))
    elif header := find_header(sheet, functools.partial(is_q_header, names)):
        found, cautions = q_columns(table_below(header, reading.decimal), names, year)
        yield from ((column._replace(label=column.label or sex_in(sheet.name or "")), cautions) for column in found)


def soa_column(chosen: SoaTable) -> tuple[QColumn, list[str]]:
    shifted = (
        f"{chosen.table.sheet.short_name} is by age last birthday, and its q are used as if for exact ages. That "
        "makes each life half a year older than it is. Prefer the table by age nearest birthday."
    )
    name = chosen.about.get("tablename", "")
    column = QColumn(sex_in(name) or sex_in(chosen.description.partition("Basis")[0]), chosen.table, 0, 1)
    return column, [shifted] * bool(_LAST_BIRTHDAY.search(f"{name} {chosen.description}"))


def _named(columns: Sequence[QColumn], population: PopulationNames | None) -> dict[str, int]:
    """The position of each population's column."""
    owner = listing(dict.fromkeys(str(column.table) for column in columns))
    places = [column.table.sheet.name or _stem(column.table.sheet) for column in columns]
    labels = [column.label or place for column, place in zip(columns, places, strict=True)]
    if len(set(labels)) < len(labels):
        labels = [
            f"{place} {label}" if places.count(place) > 1 else place
            for label, place in zip(labels, places, strict=True)
        ]
    if len(set(labels)) < len(labels):
        raise InputError(f"{owner} has several columns of q for the same lives. Choose one with columns.", ("columns",))
    example = f'population={{"{labels[0]}": "men"}}'
    if isinstance(population, str):
        if len(columns) > 1:
            raise InputError(
                f"{owner} holds {listing(labels)}. Name each that you want, as in {example}.", ("population",)
            )
        return {population: 0}
    if population is None:
        if labels != [column.label for column in columns]:
            remedy = (
                'population="men"' if len(columns) == 1 else f"the name of each of {listing(labels)}, as in {example}"
            )
            raise InputError(
                f"{owner} does not say which population each table is for. Give {remedy}.", ("population",)
            )
        return {label: at for at, label in enumerate(labels)}
    named: dict[str, int] = {}
    for written, name in population.items():
        matches = [at for at, label in enumerate(labels) if renamed(label, {written: name})]
        matches = matches or [at for at, place in enumerate(places) if renamed(place, {written: name})]
        if len(matches) != 1:
            raise InputError(f"{owner}: {unknown('label', written, labels)}", ("population", written))
        if named.setdefault(name, matches[0]) != matches[0]:
            raise InputError(f"Two tables are given for {name!r}. Keep one.", ("population", written))
    if not named:
        raise InputError(f"population is empty. Name each table that you want, as in {example}.", ("population",))
    return named


def _stem(sheet: Sheet) -> str:
    return sheet.file.path.stem if sheet.file else "frame"
