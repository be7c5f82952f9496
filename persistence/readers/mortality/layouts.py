"""Tell a tidy table from a wide one, and find the columns that label its rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
import pyarrow as pa

from longevity.domain.base.errors import InputError, choose, listing
from longevity.domain.instruments.distinct import distinct
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.rows import TEXT, Cells
from longevity.persistence.files.table import Table, spans
from longevity.persistence.files.words import is_total, key, spellings
from longevity.persistence.readers.labels import (
    AGE_HEADERS,
    UNNAMED_OPEN_GROUP,
    YEAR_HEADERS,
    YearHeader,
    age_group,
    year_in,
)
from longevity.persistence.readers.mortality.quantities import Quantity
from longevity.persistence.readers.sexes import sex_of, split_sex

WANTED = "the columns year and age, or with ages down the side and years across"
_LABELS = {
    **YEAR_HEADERS,
    **AGE_HEADERS,
    **spellings(
        {
            "sex": "sex, gender, sexe, geschlecht, kön, køn, kjønn, sukupuoli",
            "region": "region, country, country code, pop name, pop code, code, cntry, state, province, area, geo, "
            "geography, location, område, alue",
            "is_open": "open interval, open ended",
            "measure": "measure, variable, quantity, statistic, indicator, indicator name, contents",
        }
    ),
}
CORNERS = ("ageyear", "yearage", "agesyears", "agebyyear", "xt")


def column_names(columns: Mapping[str, str] | None) -> ColumnNames:
    return ColumnNames(columns, ("year", "age", "sex", "region", *get_args(Quantity)), lambda h: _LABELS.get(key(h)))


class Layout(NamedTuple):
    """A table with a row for each age and year, and the position of each column whose meaning is known."""

    table: Table
    placed: dict[str, int]


def is_mortality_header(names: ColumnNames, fields: list[str]) -> bool:
    return {"year", "age"} <= names.meanings_in(fields) or _across(names, fields) is not None


def _across(names: ColumnNames, fields: list[str]) -> tuple[str, list[int]] | None:
    """Whether years or ages run across a wide table's header, and in which columns."""
    for across, down, read in (("year", "age", year_in), ("age", "year", age_group)):
        columns = [at for at, field in enumerate(fields) if read(field)]
        is_labelled = down in names.meanings_in(fields) or any(key(field) in CORNERS for field in fields)
        if is_labelled and columns and across not in names.meanings_in(fields):
            return across, columns
        rest = [field for at, field in enumerate(fields) if field and at not in columns and not is_total(field)]
        if len(columns) > 1 and not rest and (across == "year" or (columns[0] > 0 and len(columns) > 2)):
            return across, columns
    return None


def layout_of(table: Table, names: ColumnNames) -> Layout:
    placed = names.placed(table)
    wide = None if {"year", "age"} <= placed.keys() else _across(names, list(table.headers))
    if wide is None and len({"year", "age"} & names.given.keys()) == 1 and not {"year", "age"} <= placed.keys():
        # The side was named by its letter, or by a cell of another row.
        side = next(name for name in ("year", "age") if name in placed)
        wide = _across(
            column_names(None), [side if at == placed[side] else one for at, one in enumerate(table.headers)]
        )
    if wide is None:
        if not {"year", "age"} <= placed.keys():
            raise InputError(f"{table} needs {WANTED}. It has {listing(table.headers)}. Name them with columns.")
        return Layout(_without_grand_totals(table, placed), placed)
    across, columns = wide
    down = "age" if across == "year" else "year"
    if down not in placed:
        table = _checked_side(table, down, columns[0])
        placed[down] = columns[0] - 1
    of_sexes = [at for at in range(columns[0]) if not table.headers[at] and table.where(at, sex_of).all()]
    if of_sexes:
        placed.setdefault("sex", of_sexes[0])
    if across == "year":
        _refuse_other_dimensions(table, placed, columns)
    table = _without_grand_totals(_without_workings(table, placed[down]), placed)
    totals = [at for at, header in enumerate(table.headers) if at > columns[-1] and is_total(header)]
    columns += totals
    if across == "year":
        return _years_melted(table, placed, columns)
    return melted(_ignoring_others(table, placed, columns), placed, across, columns)


def _refuse_other_dimensions(table: Table, placed: dict[str, int], figures: list[int]) -> None:
    """Once the table is melted they are gone, and the repeats that they cause could not be traced to them."""
    if "age" in placed and len(table):
        firsts, _ = distinct(*(table.coded(at)[0] for at in placed.values()))
        if firsts.size < len(table):
            ask_for_rows(table, [at for at in range(figures[0]) if at not in placed.values()])


def ask_for_rows(table: Table, others: list[int]) -> None:
    """Where one of these columns is a further dimension, such as marital status or a variant."""
    for column in others:
        values = table.coded(column)[1]
        if 1 < len(values) <= len(table) / 2 and not all(map(_has_a_digit, values)):
            name = table.address(column)
            message = (
                f"{table} gives each age and year more than once, for each {name!r}: {listing(values)}. Choose one, "
                f'as in rows={{"{name}": "{values[0]}"}}, or name it as in columns={{"region": "{name}"}}.'
            )
            raise choose("rows", ({name: value} for value in values), message)


def _has_a_digit(text: str) -> bool:
    return text[:1].isdigit()


def _ignoring_others(table: Table, placed: dict[str, int], columns: list[int]) -> Table:
    return table.with_cautions(table.ignoring([*placed.values(), *columns]))


def _years_melted(table: Table, placed: dict[str, int], columns: list[int]) -> Layout:
    """The words beside each year, in its cell or in those above it, say its sex or its quantity, or are a caption."""
    years = [year_in(table.headers[at]) or YearHeader(table.headers[at], None, "") for at in columns]
    if any(not year.rest for year in years):
        # Beside plain years, a column such as "Change since 2000" is none of them.
        columns = [at for at, year in zip(columns, years, strict=True) if not year.rest]
        years = [year for year in years if not year.rest]
    said = [
        " ".join(
            dict.fromkeys(
                [year.rest, *(cell for cell in table.stack(at) if year.year not in cell and cell not in year.rest)]
            )
        ).strip()
        for at, year in zip(columns, years, strict=True)
    ]
    headers = list(table.headers)
    for at, year in zip(columns, years, strict=True):
        headers[at] = year.year
    days = {year.day for year in years if not is_total(year.year)}
    if len(days) > 1:
        raise InputError(f"{table} has counts on different days of the year. Give the cells of one kind.")
    captions = [day.replace("_", " ") + " population" for day in days if day] + list(set(said)) * (len(set(said)) == 1)
    table = _ignoring_others(table, placed, columns)
    long = melted(
        replace(table, headers=tuple(headers), title="\n".join([table.title, *captions]).strip()),
        placed,
        "year",
        columns,
    )
    if len(set(said)) == 1:
        return long

    sexes, rests = zip(*(_sex_and_rest(text) for text in said), strict=True)
    for meaning, texts in (("sex", sexes), ("measure", rests)):
        if len(set(texts)) > 1:
            if meaning in placed:
                raise InputError(
                    f"{table} gives its {meaning} both in a column and in its headers. Give the cells of one."
                )
            long = _with_label(long, meaning, np.repeat(np.array(texts, object), len(table)))
    return long


def _sex_and_rest(text: str) -> tuple[str, str]:
    if sex := sex_of(text):
        return sex, ""
    sex, rest = split_sex(text)
    return sex or "", " ".join(rest)


def _with_label(layout: Layout, meaning: str, texts: np.ndarray) -> Layout:
    """As a column before the values, which stay the last."""
    table, placed = layout
    cells = Cells(pa.array(texts, TEXT), np.zeros(len(table), bool))
    headers, columns = (
        (*table.headers[:-1], meaning, table.headers[-1]),
        (*table.columns[:-1], cells, table.columns[-1]),
    )
    return Layout(replace(table, headers=headers, columns=columns), placed | {meaning: len(headers) - 2})


def _without_grand_totals(table: Table, placed: dict[str, int]) -> Table:
    """A total over sexes or regions leaves their column empty, and belongs to none of them."""
    totals = [table.where(placed[name], is_total) for name in ("year", "age") if name in placed]
    blanks = [table.blank(placed[name]) for name in ("sex", "region") if name in placed]
    dropped = np.any(totals, axis=0) & np.any(blanks, axis=0)
    return table if dropped.all() else table.only(~dropped)


def _checked_side(table: Table, down: str, first_value: int) -> Table:
    """Without a header, the side of a table may be just the numbers of its rows."""
    if not first_value:
        raise InputError(f"{table} has no column of {down}s. Add one, or name a frame's index: rename_axis({down!r}).")
    labels = table.coded(first_value - 1)[1]
    start = int(labels[0] == "1")
    counts_rows = labels == [str(start + at) for at in range(len(table))]
    if down == "age" and counts_rows and not table.headers[first_value - 1] and (start or len(table) < 80):
        raise InputError(
            f"{table} has {labels[0]} to {labels[-1]} down its side, without a header. They may be ages, or only "
            "number the rows. If they are ages, name that column with columns.",
            ("columns",),
            [{"columns": {"age": table.address(first_value - 1)}}],
        )
    return table


def _without_workings(table: Table, side: int) -> Table:
    """Sheets often have sums and workings below the last age. A row whose label has a digit is none of those."""
    numbered = np.flatnonzero(
        table.where(side, lambda label: any(map(str.isdigit, label)) or label == UNNAMED_OPEN_GROUP)
    )
    last = numbered[-1] if numbered.size else len(table)
    extra = (np.arange(len(table)) > last) & ~table.where(side, lambda label: is_total(label) or "unk" in key(label))
    if not extra.any():
        return table
    labels = listing(repr(table.text(side, row)) for row in np.flatnonzero(extra).tolist())
    caution = (
        f"{table.sheet.short_name} has rows below its table that were not read: "
        f"{spans(table.sheet, table.lines[extra])} ({labels})."
    )
    return replace(table.only(~extra), cautions=(*table.cautions, caution))


def melted(table: Table, placed: dict[str, int], across: str, columns: list[int]) -> Layout:
    """A row for each cell of these columns: the `placed` labels, the column's header, and last the value."""
    rows = np.tile(np.arange(len(table)), len(columns))
    headers = pa.array([table.headers[at] for at in columns], TEXT).take(np.repeat(range(len(columns)), len(table)))
    values = Cells(
        pa.concat_arrays([table.columns[at].texts for at in columns]),
        np.concatenate([table.columns[at].typed for at in columns]),
    )
    long = replace(
        table,
        headers=(*placed, across, "value"),
        columns=(*(table.columns[at].take(rows) for at in placed.values()), Cells(headers, rows < 0), values),
        lines=table.lines[rows],
        stacks=(),
        settled=(),
    )
    return Layout(long, {meaning: at for at, meaning in enumerate((*placed, across))})
