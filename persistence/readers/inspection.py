"""Say what a file holds, by the readers' own steps, without needing their options."""

import functools
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from longevity.domain.base.errors import DataWarning, InputError, listing
from longevity.domain.base.ranges import Span, label
from longevity.domain.mortality.population import Sex
from longevity.domain.results.inspection import FoundTable, Inspection
from longevity.persistence.files.body import table_below
from longevity.persistence.files.finding import Header, find_header
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.sources import Item, Reading, Source, items_in
from longevity.persistence.files.table import Table
from longevity.persistence.readers import (
    age_year_frames,
    books,
    curves,
    curves_by_date,
    eiopa,
    experience,
    experience_headers,
    generational_tables,
    improvement_scales,
    pricing_tables,
    projections,
    q_columns,
    series,
    soa,
)
from longevity.persistence.readers.age_year_columns import AgeYearColumn
from longevity.persistence.readers.improvement_rates import improvement_rates
from longevity.persistence.readers.labels import age_groups
from longevity.persistence.readers.mortality import layouts
from longevity.persistence.readers.mortality.choosing import best_parts, is_enough
from longevity.persistence.readers.mortality.counts import counts_of
from longevity.persistence.readers.mortality.grid import GridOptions, grid_of
from longevity.persistence.readers.mortality.parts import Part, parts_of
from longevity.persistence.readers.scheme_words import Words

Facts = dict[str, str]
# Adds facts as it learns them, so that they are kept if it then fails, and returns cautions.
Describe = Callable[[Facts], Iterable[str]]
# A kind's name, the test of its header, and how its table is described.
Kind = tuple[str, Callable[[list[str]], bool], Callable[[Table, Facts], Iterable[str]]]

_UNKNOWN = (
    "No table was recognised. Its header needs year and age, age and q or improvement, the columns of policies, or a "
    "maturity. Rename its columns, or name them with the reader's option columns."
)


def inspect_file(
    path: Source,
    *,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: int | Span | None = None,
    cells: str | None = None,
    rows: Mapping[str, str] | None = None,
) -> Inspection:
    """What each table in a file, a folder or a zip holds. What a reader would ask or refuse is reported, not raised."""
    reading = Reading(sheet, decimal, encoding, header, cells, rows)
    try:
        items = list(items_in(path))
    except InputError as error:
        return Inspection((FoundTable(str(path), fault=str(error)),))
    found: list[FoundTable] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        while items:
            # Taken off the list, so that a large folder's files are not all held at once.
            found += _tables_in(items.pop(0), reading)
    return Inspection(tuple(found))


def _tables_in(item: Item, reading: Reading) -> list[FoundTable]:
    place, is_named = (str(item), item.is_named) if isinstance(item, InputFile) else ("The frame", True)
    try:
        found = [table for sheet in reading.sheets([item]) if (table := _table_in(sheet, reading))]
    except InputError as error:
        return [FoundTable(place, fault=str(error))]
    # Any sheet of workings with a column of years passes for a series, and its faults are not the workbook's.
    found = [table for table in found if table.kind != "yearly series" or not table.fault] or found
    return found or [FoundTable(place, fault=_UNKNOWN) if is_named else FoundTable(place, cautions=(_UNKNOWN,))]


def _table_in(sheet: Sheet, reading: Reading) -> FoundTable | None:
    if published := soa.soa_tables(sheet, reading.decimal, reading.encoding):
        return _described(sheet, _soa_kind(published), functools.partial(_soa, published))
    if headers := eiopa.spot_headers([sheet]):
        return _described(sheet, "yield curves", functools.partial(_eiopa, headers[0], reading))
    kinds: tuple[Kind, ...] = (
        ("yield curve", curves_by_date.has_maturities_across, _curves_by_date),
        ("members' records", experience_headers.is_experience_header, _experience),
        ("policies", _is_policy_header, _policies),
        *_projection_kinds(sheet, reading),
        ("mortality", functools.partial(layouts.is_mortality_header, layouts.column_names(None)), _mortality),
        ("pricing table", functools.partial(q_columns.is_q_header, q_columns.q_column_names()), _probabilities),
        ("yield curve", _is_curve_header, _curve),
        ("yearly series", series.is_series_header, _series),
        ("policies", lambda fields: len(books.policy_column_names().meanings_in(fields)) > 1, _policies),
    )
    for kind, is_header, describe in kinds:
        # A header that the user gave is found for every kind.
        if (header := find_header(sheet, is_header)) and (reading.header is None or is_header(header.fields)):
            return _described(sheet, kind, functools.partial(_below, header, reading, describe))
    return None


def _projection_kinds(sheet: Sheet, reading: Reading) -> list[Kind]:
    """Headers alone do not tell these from observed mortality or a pricing table."""
    kind = projections.projection_in(sheet, reading.decimal)
    if kind == projections.SCALE:
        names = improvement_scales.scale_column_names()
        return [(kind, functools.partial(improvement_scales.is_scale_header, names), _scale)]
    if kind == projections.GENERATIONAL:
        names = generational_tables.q_column_names()
        return [(kind, functools.partial(generational_tables.is_generational_header, names), _generational)]
    return []


def _below(
    header: Header, reading: Reading, describe: Callable[[Table, Facts], Iterable[str]], facts: Facts
) -> Iterable[str]:
    return describe(table_below(header, reading.decimal), facts)


def _described(sheet: Sheet, kind: str, describe: Describe) -> FoundTable:
    facts: Facts = {}
    found = FoundTable(str(sheet), kind, facts)
    try:
        return replace(found, cautions=tuple(dict.fromkeys(describe(facts))))
    except InputError as error:
        return replace(found, question=str(error)) if error.place else replace(found, fault=str(error))


def _is_policy_header(fields: list[str]) -> bool:
    found = books.policy_column_names().meanings_in(fields)
    return len(found) > 1 and bool(found & {"annual_amount", "sum_assured"})


def _is_curve_header(fields: list[str]) -> bool:
    """A column of years is a maturity only beside rates, since a series has one too."""
    names = curves.curve_column_names()
    has_rates = len(names.meanings_in(fields)) > 1
    return curves.is_curve_header(names, fields) and (has_rates or not series.is_series_header(fields))


def _distinct(texts: Iterable[object]) -> str:
    return listing(dict.fromkeys(text for text in texts if text), 60)


def _mortality(table: Table, facts: Facts) -> list[str]:
    parts = parts_of(layouts.layout_of(table, layouts.column_names(None)))
    facts["holds"] = _distinct(map(_holding, parts))
    facts["populations"] = _distinct(part.region or part.heading.place or part.heading.code for part in parts)
    facts["sexes"] = _distinct(sorted(part.sex or "not stated" for part in parts))
    grids = [grid_of(part, GridOptions()) for part in parts]
    facts["ages"] = _distinct(
        grid.age_range + (f" in {grid.ages.size} groups" if (grid.widths[:-1] > 1).any() else "") for grid in grids
    )
    facts["years"] = _distinct(grid.year_range for grid in grids)
    missing = [int(np.isnan(grid.values).sum()) for grid in grids]
    where = (
        f"{count:,} in {' '.join(filter(None, (part.region, part.sex, part.quantity))) or 'the table'}"
        for part, count in zip(parts, missing, strict=True)
        if count
    )
    total = f"{sum(missing):,} of {sum(grid.values.size for grid in grids):,}"
    facts["missing cells"] = f"{total}: {listing(where)}" if any(missing) else total
    cautions = [*parts[0].table.cautions, *(caution for grid in grids for caution in grid.cautions)]
    lives: dict[tuple[str | None, Sex | None], list[Part]] = defaultdict(list)
    for part in parts:
        lives[part.region, part.sex].append(part)
    for (_, sex), own in lives.items():
        if is_enough(own):
            cautions += counts_of(best_parts(own, sex, None), GridOptions()).cautions
    return cautions


def _holding(part: Part) -> str:
    if part.quantity is None:
        return "not stated (of a pair, the first is deaths and the second exposure)"
    return part.quantity + (f" ({part.kind})" if part.kind else "")


def _columns_read(table: Table, placed: Mapping[str, int]) -> str:
    pairs = ((name, table.name(at)) for name, at in placed.items())
    return listing((name if name == header else f"{header} as {name}" for name, header in pairs), 60)


def _experience(table: Table, facts: Facts) -> Sequence[str]:
    names = experience_headers.experience_column_names()
    facts["rows"] = f"{len(table):,}"
    facts["columns read"] = _columns_read(table, experience_headers.experience_columns(table, names))
    members = experience.experience_of(table, names, experience.ExperienceOptions())
    facts["populations"] = _distinct(members.populations)
    facts["period"] = f"{members.start} to {members.end}"
    facts |= {"people": f"{members.people:,}", "deaths": f"{members.deaths:,}"}
    facts["years of exposure"] = f"{members.exposure:,.1f}"
    return members.cautions


def _policies(table: Table, facts: Facts) -> Sequence[str]:
    names = books.policy_column_names()
    facts["rows"] = f"{len(table):,}"
    kind, placed = books.policy_columns(table, names, None)
    facts["type"] = kind.kind
    facts["columns read"] = _columns_read(table, placed)
    facts["columns ignored"] = listing(table.unused(placed.values()), 60)
    book = books.book_of(table, names, None, {}, None, Words(None))
    amount = next(name for name in ("annual_amount", "sum_assured") if name in book.columns)
    facts["policies"] = f"{book.policies:,}"
    facts["populations"] = _distinct(np.unique(book.column("population")))
    facts["ages"] = f"{book.column('age').min():.4g}-{book.column('age').max():.4g}"
    facts[f"total {amount}"] = f"{book.column(amount).sum():,.2f}"
    return book.cautions


def _curve(table: Table, facts: Facts) -> Sequence[str]:
    facts["columns"] = listing(table.headers, 60)
    curve = curves.curve_of(table, curves.curve_column_names(), None, None)
    facts["maturities"] = f"{curve.maturities.size}, from {curve.maturities[0]:g} to {curve.maturities[-1]:g} years"
    facts["spot rates"] = f"{curve.spot_rates.min():.3%} to {curve.spot_rates.max():.3%}, {curve.compounding}"
    facts["date"] = str(curve.valuation_date or "not stated")
    return curve.cautions


def _curves_by_date(table: Table, facts: Facts) -> Sequence[str]:
    facts["columns"] = listing(table.headers, 12)
    facts["dates"] = f"{len(table):,} rows, of which valuation_date chooses one"
    return table.cautions


def _eiopa(header: Header, reading: Reading, facts: Facts) -> Sequence[str]:
    regions = eiopa.regions_of(header)
    facts["regions"] = listing(regions, 99)
    first = next(iter(regions), None)
    table = eiopa.eiopa_table(header, first, reading.decimal)
    own: Facts = {}
    cautions = _curve(table, own)
    facts |= {"date": own["date"], "maturities": own["maturities"], f"spot rates of {first}": own["spot rates"]}
    return cautions


def _soa_kind(published: Sequence[soa.SoaTable]) -> str:
    if published[0].is_scale:
        return projections.SCALE
    if published[0].is_mortality and published[0].is_by_age_and_year:
        return projections.GENERATIONAL
    return "pricing table"


def _soa(published: Sequence[soa.SoaTable], facts: Facts) -> list[str]:
    facts["name"] = published[0].about.get("tablename", "")
    for number, one in enumerate(published, start=1):
        facts[f"table {number}"] = one.summary
    if _soa_kind(published) == projections.SCALE:
        return _scale_facts([improvement_scales.published_column(published, None)], facts)
    if _soa_kind(published) == projections.GENERATIONAL:
        return _generational_facts([generational_tables.published_column(published)], facts)
    column, cautions = pricing_tables.soa_column(soa.chosen_table(published, None))
    return cautions + _q_facts([column], facts)


def _probabilities(table: Table, facts: Facts) -> list[str]:
    columns, cautions = q_columns.q_columns(table, q_columns.q_column_names(), None)
    return [*table.cautions, *cautions, *_q_facts(columns, facts)]


def _q_facts(columns: Sequence[q_columns.QColumn], facts: Facts) -> list[str]:
    facts["labels"] = _distinct(column.label for column in columns)
    firsts = [age_groups(column.table, column.age)[0] for column in columns]
    facts["ages"] = _distinct(_span(ages) for ages in firsts)
    return [caution for column in columns for caution in q_columns.probabilities(column, None, False)[1]]


def _scale(table: Table, facts: Facts) -> list[str]:
    return _scale_facts(improvement_scales.plain_columns(table, improvement_scales.scale_column_names()), facts)


def _scale_facts(columns: Sequence[AgeYearColumn], facts: Facts) -> list[str]:
    _age_year_facts(columns, facts)
    read = [improvement_rates(column, None) for column in columns]
    rates = np.concatenate([frame.to_numpy().ravel() for frame, _ in read])
    facts["improvements"] = f"{rates.min():.2%} to {rates.max():.2%} a year"
    return [*columns[0].table.cautions, *(caution for _, cautions in read for caution in cautions)]


def _generational(table: Table, facts: Facts) -> list[str]:
    return _generational_facts(generational_tables.plain_columns(table, generational_tables.q_column_names()), facts)


def _generational_facts(columns: Sequence[AgeYearColumn], facts: Facts) -> list[str]:
    _age_year_facts(columns, facts)
    cautions = [caution for column in columns for caution in generational_tables.probabilities(column, None, False)[1]]
    return [*columns[0].table.cautions, *cautions]


def _age_year_facts(columns: Sequence[AgeYearColumn], facts: Facts) -> None:
    facts["labels"] = _distinct(column.label for column in columns)
    facts["ages"] = _distinct(_span(age_year_frames.single_ages(column)) for column in columns)
    facts["years"] = _distinct(
        "every year" if column.year is None else _span(age_year_frames.calendar_years(column)) for column in columns
    )


def _span(numbers: np.ndarray) -> str:
    return label((int(numbers.min()), int(numbers.max())))


def _series(table: Table, facts: Facts) -> Sequence[str]:
    found = series.series_of(table)
    facts["series"] = listing(found.names, 60)
    facts["years"] = label((found.first_year, int(found.years[-1])))
    facts["missing cells"] = f"{np.isnan(found.values).sum():,} of {found.values.size:,}"
    return found.cautions
