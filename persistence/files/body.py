"""The table below a header, and the notes below that."""

import bisect
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.domain.base.arrays import IntArray
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.persistence.files import limits
from longevity.persistence.files.finding import HEADER_WITHIN, Header, is_like_data
from longevity.persistence.files.headers import has_column, position_of
from longevity.persistence.files.outline import without_headings
from longevity.persistence.files.placing import column_letters
from longevity.persistence.files.rows import TEXT, Cells, DecimalMark, Rows, flags
from longevity.persistence.files.table import Table, spans
from longevity.persistence.files.words import key

_PROSE = re.compile(r"(sources?|notes?|footnotes?)\b|[*#©`]|\S+( \S+){3}|[-_=]{3,}$|[^\W\d]+:", re.IGNORECASE)
_MARKED = re.compile(r"(sources?|notes?|footnotes?):|[*©`]", re.IGNORECASE)
_MOST_NOTES, _NOTES_SHOWN = 4 * HEADER_WITHIN, 3


def table_below(header: Header, decimal: DecimalMark | None = None) -> Table:
    """Empty rows are skipped, and notes below the table are reported."""
    sheet, delimiter, fields = header.sheet, header.delimiter, header.fields
    rows = sheet.rows_in_range(delimiter, None)
    body = np.flatnonzero((rows.lines > header.line) & (rows.filled() > 0))
    notes = _notes(rows, body, header)
    _refuse_swallowed_rows(header, rows, body)
    body = body[: body.size - len(notes)]
    if not body.size:
        raise InputError(f"{sheet} has a header and no rows. Save or download it again.")
    body, groups = without_headings(rows, body)
    _refuse_further_tables(header, rows, body)
    lengths, stacks = rows.lengths[body], header.stacks
    if delimiter in (" ", "\t") and (lengths == len(fields) + 1).all() and _has_row_names(rows, body, header):
        fields, stacks = ["", *fields], [(), *stacks]
    if delimiter:
        _refuse_ragged(header, fields, rows, body)
    # The first column from which on nothing is written. Formatting can make a sheet's rows far longer than that.
    width = bisect.bisect(
        range(max(len(fields), lengths.max())),
        False,
        key=lambda at: not (any(fields[at:]) or rows.filled(at)[body].any()),
    )
    limits.require_cells(sheet, width * body.size)
    names = (fields + [""] * width)[:width]
    # A row above that has told columns apart is in their names, and any other may still be a title.
    above = [row for row in header.above if not _is_in_names(row, header)]
    joint = ", " if delimiter == "," else " "
    table = Table(
        sheet=sheet,
        title="\n".join(joint.join(filter(None, row)) for row in above),
        delimiter=delimiter,
        headers=tuple(" ".join(name.split()) for name in names),
        columns=tuple(groups[at] if at in groups else rows.column(at, body) for at in range(width)),
        lines=rows.lines[body],
        decimal=decimal,
        cautions=tuple(_cautions(header, above, notes)),
        stacks=tuple((stacks + [()] * width)[:width]),
    )
    return _numbered(_narrowed(table))


def _is_in_names(row: list[str], header: Header) -> bool:
    cells = [" ".join(cell.split()) for cell in row if cell]
    is_used = (
        any(cell in stack and cell in name for name, stack in zip(header.fields, header.stacks, strict=False))
        for cell in cells
    )
    return sum(is_used) > 1 and row in header.above[header.title_rows :]


def _cautions(header: Header, above: list[list[str]], notes: list[str]) -> list[str]:
    sheet = header.sheet
    cautions = [f"{sheet.short_name} has a note below its table: {note[:200]!r}." for note in notes[:_NOTES_SHOWN]]
    if len(notes) > _NOTES_SHOWN:
        cautions.append(f"{sheet.short_name} has {len(notes) - _NOTES_SHOWN} more lines of notes.")
    if skipped := sum(is_like_data(row, header.fields, header.delimiter) for row in above):
        cautions.append(
            f"{sheet.short_name} has figures in {skipped} of the rows above its header on {sheet.row_word} "
            f"{header.line}. They were not read."
        )
    return cautions


def _notes(rows: Rows, body: IntArray, header: Header) -> list[str]:
    """The lines at the end, from the first of prose that has no row of the table after it."""
    texts, count = [], 0
    for at in body[: -_MOST_NOTES - 1 : -1].tolist():
        cells = [cell for cell in rows.row(at) if cell]
        texts.append(" ".join(cells))
        if is_like_data(cells, header.fields, header.delimiter):
            break
        if _MARKED.match(texts[-1]) or (len(cells) == 1 and _PROSE.match(texts[-1])):
            count = len(texts)
        elif len(cells) > 1:
            break
    return texts[:count][::-1]


def _refuse_swallowed_rows(header: Header, rows: Rows, body: IntArray) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the lines between them."""
    delimiter = header.delimiter
    if not delimiter.strip(" ") or not len(rows):
        return
    if (np.diff(rows.lines) == 1).all() and delimiter not in "".join(rows.row(len(rows) - 1)):
        return
    for cell in np.flatnonzero(flags(pc.match_substring(rows.cells.texts, delimiter))).tolist():
        row = int(np.searchsorted(rows.starts, cell, "right")) - 1
        text = rows.cells.texts[cell].as_py()
        last = rows.lines[row + 1] - 1 if row + 1 < len(rows) else rows.lines[row] + text.count("\n")
        # A cell is trimmed of a line's end, so in the last row only a delimiter at its edge shows that it had one.
        if row + 1 == len(rows) and "\n" not in text and (delimiter == "\t" or text.strip(delimiter) != text):
            last += 1
        is_made_of_rows = last > rows.lines[row] and _is_made_of_rows(text, cell - rows.starts[row], header)
        if is_made_of_rows and row in body and rows.lengths[row] > 1:
            raise InputError(
                f"{header.sheet}: a quote on line {rows.lines[row]} is closed only on line {last}, and swallows the "
                "rows between. Remove both. If they are ditto marks, write the value out in their place. If it is one "
                "cell, such as an address, put it on one line or delete its column."
            )


def _is_made_of_rows(text: str, column: int, header: Header) -> bool:
    """Whether a cell holds a whole row, or the end of one row and the start of the next."""
    lines, in_a_row = text.split("\n"), len(header.fields) - 1
    counts = [line.count(header.delimiter) for line in lines]
    if any(count == in_a_row and re.search("[0-9]", line) for count, line in zip(counts, lines, strict=True)):
        return True
    # Tabs at a cell's edges are trimmed, so they cannot be counted.
    is_two_halves = header.delimiter == "\t" or (counts[0], counts[-1]) == (in_a_row - column, column)
    return is_two_halves and bool(re.search("[0-9]", text))


def _refuse_further_tables(header: Header, rows: Rows, body: IntArray) -> None:
    """One below another, each under the same header."""
    if not header.stacks or not any(header.fields):
        return
    probe = max(at for at, field in enumerate(header.fields) if field)
    repeats = body[flags(pc.is_in(rows.column(probe, body).texts, pa.array(header.stacks[probe][-1:], TEXT)))]
    bottom = [stack[-1] for stack, field in zip(header.stacks, header.fields, strict=False) if field and stack]
    written = {at: [cell for cell in rows.row(at) if cell] for at in repeats[:HEADER_WITHIN].tolist()}
    repeats = np.array([at for at, cells in written.items() if len(cells) > 1 and set(cells) <= set(bottom)], np.int64)
    if not repeats.size:
        return
    has_figures = flags(pc.match_substring_regex(rows.column(probe, body).texts, "^[-+.]?[0-9]"))
    ends = [int(rows.lines[body[has_figures & (body < at)]].max(initial=header.line)) for at in repeats]
    first_column = header.sheet.placing.cells.first_column
    left, right = column_letters(first_column), column_letters(first_column + len(header.fields) - 1)
    ranges = [f"{left}{start + 1}:{right}{end}" for start, end in zip([0, *ends], [*ends, ""], strict=True)]
    raise InputError(
        f"{header.sheet} has {len(ranges)} tables, one below another: {listing(ranges)}. Choose one with cells.",
        ("cells",),
        remedies=[{"cells": cells} for cells in ranges],
    )


def _has_row_names(rows: Rows, body: IntArray, header: Header) -> bool:
    """As R's write.table leaves them: a first column of distinct labels that has no header."""
    if not (rows.filled(len(header.fields))[body] == 1).all():
        return False
    return len(rows.column(0, body).texts.unique()) == body.size and (
        header.delimiter == " " or all(re.match("X?[0-9]", field) for field in header.fields)
    )


def _refuse_ragged(header: Header, fields: list[str], rows: Rows, body: IntArray) -> None:
    lengths = rows.lengths[body]
    named = max((at + 1 for at, field in enumerate(fields) if field), default=int(lengths[0]))
    bad = (lengths < named) | ((lengths != len(fields)) & (rows.filled(named)[body] > 0))
    if header.delimiter == ",":
        # An unquoted 12,000 can push an empty last cell over the edge, and leave no other trace.
        bad |= lengths > max(len(fields), lengths[~bad].min(initial=lengths.max()))
    if bad.any():
        first, lines = int(bad.argmax()), rows.lines[body[bad]]
        others = f" So too {spans(header.sheet, lines[1:])}." if lines.size > 1 else ""
        raise InputError(
            f"{header.sheet}, line {lines[0]}: {lengths[first]} values, but the header has {named} "
            f"({listing(fields[:named])}).{others} Complete or remove the line, and quote any value that holds a "
            "separator. If it is no part of the table, give the table's cells."
        )


def _narrowed(table: Table) -> Table:
    """To the rows that the user chose. Of several files, only some may have a column."""
    for name, wanted in table.sheet.placing.rows.items():
        if not has_column(table, name):
            table = table.with_cautions([f"{table.sheet.short_name} has no column {name!r} to choose rows by."])
            continue
        column = position_of(table, name, "rows")
        codes, texts = table.coded(column)
        chosen = [at for at, text in enumerate(texts) if text == wanted]
        chosen = chosen or [at for at, text in enumerate(texts) if key(text) == key(wanted)]
        if len(chosen) != 1:
            raise InputError(f"{table}: {unknown(f'value of {name}:', wanted, texts)}", ("rows", name))
        table = replace(table.only(codes == chosen[0]), settled=(*table.settled, column))
    return table


def _numbered(table: Table) -> Table:
    if table.sheet.placing.numbering is None:
        return table
    name, first = table.sheet.placing.numbering
    figures = pc.cast(pa.array(first + np.arange(len(table))), TEXT)
    return replace(
        table,
        headers=(*(f"{header} in the file" if key(header) == name else header for header in table.headers), name),
        columns=(*table.columns, Cells(figures, np.ones(len(table), bool))),
        stacks=(*table.stacks, ()),
    )
