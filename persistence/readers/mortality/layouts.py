"""Tell a tidy table from a wide one, and find the columns that label its rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np
import pyarrow as pa

from longevity.domain.base.errors import InputError, listing
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.rows import TEXT, Cells
from longevity.persistence.files.table import Table, spans
from longevity.persistence.files.words import is_total, key, spellings
from longevity.persistence.readers.labels import AGE_HEADERS, YEAR_HEADERS, age_group, marked_year
from longevity.persistence.readers.mortality.quantities import Quantity

WANTED = "the columns year and age, or with ages down the side and years across"
_LABELS = {
    **YEAR_HEADERS,
    **AGE_HEADERS,
    **spellings(
        {
            "sex": "sex, gender, sexe, geschlecht",
            "region": "region, country, country code, pop name, pop code, code, cntry, state, province, area, geo, "
            "geography, location",
            "is_open": "open interval, open ended",
            "measure": "measure, variable, quantity, statistic, indicator",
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
    for across, down, read in (("year", "age", marked_year), ("age", "year", age_group)):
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
    if wide is None:
        if not {"year", "age"} <= placed.keys():
            raise InputError(f"{table} needs {WANTED}. It has {listing(table.headers)}. Name them with columns.")
        return Layout(_without_grand_totals(table, placed), placed)
    across, columns = wide
    down = "age" if across == "year" else "year"
    if down not in placed:
        table = _checked_side(table, down, columns[0])
        placed[down] = columns[0] - 1
    table = _without_grand_totals(_without_workings(table, placed[down]), placed)
    totals = [at for at, header in enumerate(table.headers) if at > columns[-1] and is_total(header)]
    columns += totals
    return melted(
        replace(table, cautions=(*table.cautions, *table.ignoring([*placed.values(), *columns]))),
        placed,
        across,
        columns,
    )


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
            "number the rows. If they are ages, give that column the header age."
        )
    return table


def _without_workings(table: Table, side: int) -> Table:
    """Sheets often have sums and workings below the last age. A row whose label has a digit is none of those."""
    numbered = np.flatnonzero(table.where(side, lambda label: any(map(str.isdigit, label))))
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
    )
    return Layout(long, {meaning: at for at, meaning in enumerate((*placed, across))})
