"""Read a generational table: q by age and calendar year."""

import functools
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, listing
from longevity.domain.base.ranges import Span
from longevity.domain.mortality.generational_table import GenerationalTable
from longevity.persistence.files.body import table_below
from longevity.persistence.files.finding import Header, find_header
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.files.sources import Reading, Source, items_in, require_each_used, require_read
from longevity.persistence.files.table import Table
from longevity.persistence.readers import age_year_columns, age_year_frames, labels, q_columns, soa
from longevity.persistence.readers.age_year_columns import AgeYearColumn, is_only_a_sex, said_in
from longevity.persistence.readers.improvement_rates import OF_IMPROVEMENT, OF_Q
from longevity.persistence.readers.labels import counted_from
from longevity.persistence.readers.populations import (
    PopulationNames,
    checked_names,
    named_columns,
    sources_of,
    table_cautions,
    titles_of,
)
from longevity.persistence.readers.q_columns import ProbabilityUnit

_WANTED = (
    'the columns age, year and q (name others, as in columns={"q": "Rate"}), or with ages down the side and '
    "calendar years across. Years of birth and select durations are not read"
)
# These are matched against a text's words, in lower case.
_NOT_OF_Q = re.compile(r"\b(deaths|exposures?|death rates?|central|mxt?|mu|μ|forces? of mortality|hazards?)\b")
_BY_CALENDAR_YEAR = re.compile(r"\b(calendar|period|kalenderjaar|transversa\w+)\b")
# A table by year of birth must start before this to cover pensioners, and a projection seldom does.
_EARLIEST_USUAL_YEAR = 1980
_LEAST_GROWTH_WITH_AGE = 1.02


@with_whole_remedies
def read_generational_table(
    *paths: Source,
    population: PopulationNames | None = None,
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
) -> GenerationalTable:
    """From long or wide tables of q by age and calendar year, or from the Society of Actuaries' XTbML or CSV.

    Tables are labelled and named as by `read_pricing_table`. `close` extends each year to age 119, if it stops early.
    """
    if not paths:
        raise InputError("Give one file or more.", ("files",))
    unit, close = checked(unit, ProbabilityUnit | None, "unit"), checked(close, bool, "close")
    reading, names = (
        Reading(sheet, decimal, encoding, header, cells, rows, counted_from(first_age)),
        q_column_names(columns),
    )
    sheets = reading.sheets([item for path in paths for item in items_in(path)])
    found, headers = [], []
    for one in sheets:
        if published := soa.soa_tables(one, decimal, encoding):
            found.append(published_column(published))
        elif own := find_header(one, functools.partial(is_generational_header, names)):
            headers.append(own)
    passed_over = [] if sheet else _beside_sheets_of_q(headers)
    for own in headers:
        if own not in passed_over:
            found += plain_columns(table_below(own, decimal), names)
    require_read(sheets, [column.table.sheet for column in found], _WANTED)
    population = checked_names(population)
    chosen = {name: found[at] for name, at in named_columns(found, population, "q").items()}
    require_each_used(paths, [one.table.sheet for one in found], [one.table.sheet for one in chosen.values()], _WANTED)
    tables, cautions = {}, table_cautions(chosen, population)
    for name, column in chosen.items():
        tables[name], own_cautions = probabilities(column.at_ages(ages), unit, close)
        cautions += own_cautions
    if passed_over:
        left = listing(one.sheet.short_name for one in passed_over)
        cautions.append(f"Only the sheets whose names say q were read, and not {left}. Give sheet to choose.")
    grids = GenerationalTable.from_q(tables).q
    read = GenerationalTable(
        grids, sources=sources_of(chosen), titles=titles_of(chosen), cautions=tuple(dict.fromkeys(cautions))
    )
    return read.announced(DataWarning)


def q_column_names(columns: Mapping[str, str] | None = None) -> ColumnNames:
    return age_year_columns.column_names(columns, "q")


def _may_be_q(header: str) -> bool:
    """A column of improvements is found too, so that it is refused for what it is."""
    return q_columns.names_q(header) or is_only_a_sex(header) or said_in(header, OF_IMPROVEMENT) is not None


def is_generational_header(names: ColumnNames, fields: list[str]) -> bool:
    return age_year_columns.is_header(names, "q", _may_be_q, fields)


def _beside_sheets_of_q(headers: Sequence[Header]) -> list[Header]:
    """A workbook with sheets like "qx mannen" has others, of parameters or expectations of life, in the same layout."""
    of_q = [header for header in headers if said_in(header.sheet.name or "", OF_Q)]
    return [one for one in headers if one not in of_q and any(one.sheet.file is other.sheet.file for other in of_q)]


def plain_columns(table: Table, names: ColumnNames) -> list[AgeYearColumn]:
    is_figure = q_columns.names_q if any(map(q_columns.names_q, table.headers)) else _may_be_q
    return age_year_columns.columns_of(table, names, "q", is_figure)


def published_column(tables: Sequence[soa.SoaTable]) -> AgeYearColumn:
    soa.require_mortality(tables)
    if len(tables) > 1 or not tables[0].is_by_age_and_year:
        remedy = "Read it with read_pricing_table." if any(one.is_by_age for one in tables) else "Give one that is."
        raise InputError(
            f"{tables[0].table} is not one table by age and calendar year. It has {soa.listed(tables)}. {remedy}"
        )
    return age_year_columns.soa_column(tables[0])


def probabilities(column: AgeYearColumn, unit: ProbabilityUnit | None, close: bool) -> tuple[pd.DataFrame, list[str]]:
    """q by age x year, up to age 119 or to a q of 1, and cautions about it."""
    table = column.table
    _refuse_by_heading(column)
    if column.year is None:
        raise InputError(
            f"{table} has no column of calendar years, and years of birth are not read. Name it, as in "
            'columns={"year": "Projected"}. If the table is by age alone, read it with read_pricing_table.'
        )
    age_year_columns.require_calendar_years(column)
    # "2037+" would say that q stays as it is, whereas a generational table goes on improving.
    years = labels.plain_years(table, column.year)
    if years.min() == years.max():
        raise InputError(f"{table} has only the year {years[0]}. Read it with read_pricing_table, as age and q.")
    firsts, lasts = labels.age_groups(table, column.age)
    table.refuse(column.age, (lasts > firsts) & np.isfinite(lasts), "Give single ages, not age groups.")
    written = age_year_frames.frame_of(column, age_year_frames.figures_of(column).values)
    cautions = [
        *_doubts_of_q(column, written),
        *_doubts_of_years(column, int(years.min())),
        *q_columns.last_birthday_cautions(table, column.heading),
    ]
    values = q_columns.q_as_fractions(q_columns.QColumn(None, table, column.age, column.figure), firsts, unit)
    column.refuse((values < 0) | (values > 1), "Give a probability from 0 to 1 at each age.")
    last_alive = pd.Series(np.where(values < 1, firsts, -1)).groupby(years).transform("max").to_numpy()
    column.refuse((values == 1) & (firsts < last_alive), "No life is left for the ages above. Correct it.")
    # The q of an open group is not that of its first age.
    q = age_year_frames.frame_of(column, values).drop(index=np.unique(firsts[np.isinf(lasts)]).tolist())
    if q.empty:
        raise InputError(f"{table} has no single age with a q. Add them.")
    return q_columns.closed(q, table, close), cautions


def _refuse_by_heading(column: AgeYearColumn) -> None:
    if column.says(OF_Q):
        return
    remedy = "If it holds q, put qx in its title or header."
    if said := column.says(_NOT_OF_Q) or column.file_name_says(_NOT_OF_Q):
        raise InputError(f"{column.table} says {said!r}, not q. Give q, which is 1 - exp(-m) of a rate m. {remedy}")
    if said := column.says(OF_IMPROVEMENT):
        raise InputError(f"{column.table} says {said!r}. If it is a scale, use read_improvement_scale. {remedy}")


def _doubts_of_q(column: AgeYearColumn, written: pd.DataFrame) -> list[str]:
    growth = age_year_frames.growth_with_age(written)
    if growth is None or growth > _LEAST_GROWTH_WITH_AGE:
        return []
    doubt = "does not rise with age as q does. If it is an improvement scale, read it with read_improvement_scale."
    if not column.says(OF_Q):
        raise InputError(f"{column.table} {doubt} If it holds q, put qx in its title or header.")
    return [f"{column.table.sheet.short_name} {doubt}"]


def _doubts_of_years(column: AgeYearColumn, first_year: int) -> list[str]:
    if first_year >= _EARLIEST_USUAL_YEAR or column.says(_BY_CALENDAR_YEAR):
        return age_year_frames.birth_year_cautions(column)
    return [
        f"{column.table.sheet.short_name} starts in {first_year}, as a table by year of birth would. Its years were "
        "read as calendar years. To confirm that, put 'calendar year' in its title or header."
    ]
