"""Find the header in a sheet, and the table below it."""

import bisect
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.persistence.files import limits
from longevity.persistence.files.rows import DecimalMark, Rows, Sheet
from longevity.persistence.files.table import Table, spans

IsHeader = Callable[[list[str]], bool]

HEADER_WITHIN = 50
_NOTE = re.compile(r"(sources?|notes?|footnotes?)\b|[*#©`]|\S+( \S+){3}", re.IGNORECASE)


class Header(NamedTuple):
    """`above` holds the rows before it that are not empty."""

    sheet: Sheet
    delimiter: str
    line: int
    fields: list[str]
    above: list[list[str]]


def find_header(sheet: Sheet, is_header: IsHeader) -> Header | None:
    """The first row that passes. Of several, the first that has a row of figures next, since a title may pass too."""
    first = None
    for delimiter in sheet.delimiters:
        rows = sheet.rows(delimiter, HEADER_WITHIN)
        filled = [(int(rows.lines[at]), rows.row(at)) for at in np.flatnonzero(rows.filled()).tolist()]
        for at, (line, fields) in enumerate(filled):
            if (delimiter != " " or not re.search("[,;]", "".join(fields))) and is_header(fields):
                found = Header(sheet, delimiter, line, fields, [row for _, row in filled[:at]])
                below = filled[at + 1][1] if at + 1 < len(filled) else []
                if _has_figures(below):
                    return found
                first = first or found
            elif first and first.delimiter == delimiter and _is_like_data(fields, first):
                return first
    return first


def _has_figures(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and bool(re.search("[0-9]", "".join(row)))


def _is_like_data(row: list[str], header: Header) -> bool:
    cells, width = [cell for cell in row if cell], sum(map(bool, header.fields))
    figures = sum(cell[0].isdigit() for cell in cells)
    return width / 2 <= len(cells) <= width and figures >= max(2, len(cells) * (header.delimiter == " "))


def table_below(header: Header, decimal: DecimalMark | None = None) -> Table:
    """Empty rows are skipped, and notes below the table are reported."""
    sheet, delimiter = header.sheet, header.delimiter
    rows = sheet.rows(delimiter, None)
    body = np.flatnonzero((rows.lines > header.line) & (rows.filled() > 0))
    notes = list(_notes(rows, body, header))
    body = body[: body.size - len(notes)]
    if not body.size:
        raise InputError(f"{sheet} has a header and no rows. Save or download it again.")
    fields, above = _grouped(header)
    lengths = rows.lengths[body]
    if delimiter in (" ", "\t") and (lengths == len(fields) + 1).all() and _has_row_names(rows, body, header):
        fields = ["", *fields]
    if delimiter:
        _refuse_ragged(header, fields, rows, body)
    # The first column from which on nothing is written. Formatting can make a sheet's rows far longer than that.
    width = bisect.bisect(
        range(max(len(fields), lengths.max())),
        False,
        key=lambda at: not (any(fields[at:]) or rows.filled(at)[body].any()),
    )
    limits.require_cells(sheet, width * body.size)
    cautions = [f"{sheet.short_name} has a note below its table: {note[:200]!r}." for note in reversed(notes)]
    if skipped := sum(_is_like_data(row, header) for row in above):
        cautions.append(
            f"{sheet.short_name} has figures in {skipped} of the rows above its header on {sheet.row_word} "
            f"{header.line}. They were not read."
        )
    joint = ", " if delimiter == "," else " "
    return Table(
        sheet,
        "\n".join(joint.join(filter(None, row)) for row in above),
        delimiter,
        tuple(" ".join(name.split()) for name in (fields + [""] * width)[:width]),
        tuple(rows.column(at, body) for at in range(width)),
        rows.lines[body],
        decimal,
        tuple(cautions),
    )


def _notes(rows: Rows, body: IntArray, header: Header) -> Iterator[str]:
    """The lines of prose at the end, last first."""
    for at in body[: -HEADER_WITHIN - 1 : -1].tolist():
        cells = [cell for cell in rows.row(at) if cell]
        text = " ".join(cells)
        is_marked = re.match(r"(sources?|notes?|footnotes?):|[*©`]", text, re.IGNORECASE)
        if _is_like_data(cells, header) or not (is_marked or (len(cells) == 1 and _NOTE.match(text))):
            return
        yield text


def _grouped(header: Header) -> tuple[list[str], list[list[str]]]:
    """Headers that repeat take the name of their group from the row above, as in "Males" over "Deaths"."""
    named, groups = [field for field in header.fields if field], header.above[-1] if header.above else []
    if len(set(named)) == len(named) or sum(map(bool, groups)) < 2 or header.delimiter == " ":
        return header.fields, header.above
    fields, group = [], ""
    for at, field in enumerate(header.fields):
        group = groups[at] if at < len(groups) and groups[at] else group
        fields.append(f"{group} {field}".strip() if named.count(field) > 1 else field)
    return fields, header.above[:-1]


def _has_row_names(rows: Rows, body: IntArray, header: Header) -> bool:
    """As R's write.table leaves them: a first column of distinct labels that has no header."""
    if not (rows.filled(len(header.fields))[body] == 1).all():
        return False
    return len(rows.column(0, body).texts.unique()) == body.size and (
        header.delimiter == " " or all(re.match("X?[0-9]", field) for field in header.fields)
    )


def _refuse_ragged(header: Header, fields: list[str], rows: Rows, body: IntArray) -> None:
    lengths, named = rows.lengths[body], max(at for at, field in enumerate(fields) if field) + 1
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
            "separator."
        )
