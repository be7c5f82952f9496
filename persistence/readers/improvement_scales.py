"""Read an improvement scale."""

import functools
from collections.abc import Mapping, Sequence

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, choose, holding_warnings
from longevity.domain.base.ranges import Span
from longevity.domain.mortality.improvement import EVERY_POPULATION, ImprovementScale
from longevity.persistence.files.body import table_below
from longevity.persistence.files.finding import find_header
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.sources import Reading, Source, items_in, require_each_used, require_read
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import without
from longevity.persistence.readers import age_year_columns, soa
from longevity.persistence.readers.age_year_columns import AgeYearColumn, is_only_a_sex, said_in
from longevity.persistence.readers.age_year_frames import NO_YEAR
from longevity.persistence.readers.improvement_rates import (
    OF_FACTORS,
    OF_IMPROVEMENT,
    ImprovementUnit,
    improvement_rates,
)
from longevity.persistence.readers.labels import counted_from
from longevity.persistence.readers.populations import (
    PopulationNames,
    checked_names,
    named_columns,
    sources_of,
    table_cautions,
    titles_of,
)
from longevity.persistence.readers.q_columns import names_q
from longevity.persistence.readers.sexes import split_sex
from longevity.persistence.readers.trends import improvements_of_trends

_WANTED = (
    'the columns age and improvement (name others, as in columns={"improvement": "Trend"}), '
    "or with ages down the side and calendar years across"
)


@with_whole_remedies
def read_improvement_scale(
    *paths: Source,
    population: PopulationNames | None = None,
    table: int | None = None,
    unit: ImprovementUnit | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: int | Span | None = None,
    cells: str | Sequence[str] | None = None,
    rows: Mapping[str, str] | None = None,
    ages: Span | None = None,
    first_age: int | None = None,
    first_year: int | None = None,
    trend: bool = False,
    half_life: float | None = None,
) -> ImprovementScale:
    """From the Society of Actuaries' XTbML or CSV, or from long or wide tables by age, or by age and calendar year.

    Scales are labelled and named as by `read_pricing_table`. A single one that is for no sex in particular is named
    "all", and serves every population. `table` is the number of one of several in a file of the Society.

    `first_year` is the year after the base table's, for years that are numbered from 0 or 1. With `trend`, q falls by
    the factor exp(-figure) a year, and from `first_year` on that trend may slow, with a `half_life` in years.
    """
    if not paths:
        raise InputError("Give one file or more.", ("files",))
    number, unit = checked(table, int | None, "table"), checked(unit, ImprovementUnit | None, "unit")
    first_year, half_life = checked(first_year, int | None, "first_year"), checked(half_life, float | None, "half_life")
    if not checked(trend, bool, "trend") and half_life is not None:
        raise InputError("Only a trend has a half_life. Give trend=True, or remove it.", ("half_life",))
    if first_year is not None and not 1800 <= first_year <= 2200:
        raise InputError("Give first_year as a calendar year, such as 2004.", ("first_year",))
    reading, names = (
        Reading(sheet, decimal, encoding, header, cells, rows, counted_from(first_age)),
        scale_column_names(columns),
    )
    sheets = reading.sheets([item for path in paths for item in items_in(path)])
    found = [column for one in sheets for column in _columns_in(one, reading, names, number)]
    require_read(sheets, [column.table.sheet for column in found], _WANTED)
    population = checked_names(population)
    if population is None and len(found) == 1 and found[0].label in (None, "total"):
        population = EVERY_POPULATION
    chosen = {name: found[at] for name, at in named_columns(found, population, "improvement").items()}
    require_each_used(paths, [one.table.sheet for one in found], [one.table.sheet for one in chosen.values()], _WANTED)
    tables, cautions = {}, table_cautions(chosen, population)
    for name, column in chosen.items():
        if first_year is not None and column.year is None and half_life is None:
            raise InputError(f"{column.table} is the same in every year. Remove first_year.", ("first_year",))
        rates, own_cautions = improvement_rates(column.at_ages(ages)._replace(first_year=first_year), unit, trend)
        cautions += own_cautions
        if trend:
            rates = improvements_of_trends(rates, first_year, half_life)
        is_by_age = NO_YEAR in rates.columns
        tables[name] = rates[NO_YEAR] if is_by_age else rates
        if trend and is_by_age:
            cautions.append(
                f"The trend of {column.table.sheet.short_name} was held for ever. If its table slows it, as the "
                "Austrian AVOe 2005R does, give half_life and first_year."
            )
    with holding_warnings():
        scale = ImprovementScale.from_rates(tables)
    cautions += scale.cautions
    read = ImprovementScale(
        scale.rates, sources=sources_of(chosen), titles=titles_of(chosen), cautions=tuple(dict.fromkeys(cautions))
    )
    return read.announced(DataWarning)


def scale_column_names(columns: Mapping[str, str] | None = None) -> ColumnNames:
    return age_year_columns.column_names(columns, "improvement")


def _names_a_scale(header: str) -> bool:
    return said_in(header, OF_IMPROVEMENT) is not None


def _may_be_a_scale(header: str) -> bool:
    """Columns of q and of factors are found too, so that they are refused for what they are."""
    is_unspecific = is_only_a_sex(header) or without(split_sex(header)[1], ("pct", "in")) in ("rate", "rates", "value")
    return _names_a_scale(header) or is_unspecific or names_q(header) or said_in(header, OF_FACTORS) is not None


def is_scale_header(names: ColumnNames, fields: list[str]) -> bool:
    return age_year_columns.is_header(names, "improvement", _may_be_a_scale, fields)


def plain_columns(table: Table, names: ColumnNames) -> list[AgeYearColumn]:
    # A base table often stands beside its scale.
    is_figure = _names_a_scale if any(map(_names_a_scale, table.headers)) else _may_be_a_scale
    return age_year_columns.columns_of(table, names, "improvement", is_figure)


def _columns_in(sheet: Sheet, reading: Reading, names: ColumnNames, number: int | None) -> list[AgeYearColumn]:
    if published := soa.soa_tables(sheet, reading.decimal, reading.encoding):
        return [published_column(published, number)]
    header = find_header(sheet, functools.partial(is_scale_header, names))
    if header and number is not None:
        raise InputError(f"{sheet} is not a file of the Society of Actuaries. Remove table.", ("table",))
    return plain_columns(table_below(header, reading.decimal), names) if header else []


def published_column(tables: Sequence[soa.SoaTable], number: int | None) -> AgeYearColumn:
    first = tables[0]
    if "contenttype" in first.about and not first.is_scale:
        remedy = "Give a projection scale."
        if first.is_mortality:
            remedy = f"Read it with {'read_generational_table' if first.is_by_age_and_year else 'read_pricing_table'}."
        raise InputError(f"{first.table} holds {first.about['contenttype']!r}, not improvements. {remedy}")
    if number is None and len(tables) == 1:
        number = 1
    if number is None or not 1 <= number <= len(tables):
        message = f"{first.table} holds these tables: {soa.listed(tables)}. Give the number of one, as in table=1."
        raise choose("table", range(1, len(tables) + 1), message)
    chosen = tables[number - 1]
    if not chosen.is_by_age and not chosen.is_by_age_and_year:
        raise InputError(f"{first.table} is {chosen.summary.rstrip('.')}. Give a scale by age, or by age and year.")
    return age_year_columns.soa_column(chosen)
