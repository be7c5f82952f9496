"""Find the header in a sheet: all the rows above the data, joined by column."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.errors import InputError
from longevity.persistence.files.rows import Sheet
from longevity.persistence.files.words import SCALED

IsHeader = Callable[[list[str]], bool]
_Line = tuple[int, list[str]]

HEADER_WITHIN = 50
_LONGEST_NAME = 1000
_A_FIGURE = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?")


class Header(NamedTuple):
    """`fields` names each column, and `stacks` has all of its cells in the header, from the top.

    `line` is the header's last, and `above` holds the rows before its main one that are not empty. `title_rows` of
    those are a title, and no part of the header.
    """

    sheet: Sheet
    delimiter: str
    line: int
    fields: list[str]
    above: list[list[str]]
    stacks: list[tuple[str, ...]]
    title_rows: int


def find_header(sheet: Sheet, is_header: IsHeader) -> Header | None:
    """The rows that the user gave. Or else one that passes with those around it, or several that pass once joined."""
    if sheet.placing.header is not None:
        return _stated(sheet, *sheet.placing.header)

    def passes(row: list[str]) -> bool:
        # Each row is tried hundreds of times, and free text would make that slow.
        fields = [cell[:_LONGEST_NAME] for cell in row]
        return is_header([*fields, sheet.placing.numbering[0]] if sheet.placing.numbering else fields)

    return _one_row(sheet, passes) or next(_joined_rows(sheet, passes), None)


def _first_lines(sheet: Sheet, delimiter: str, more: int = 0) -> list[_Line]:
    rows = sheet.rows_in_range(delimiter, HEADER_WITHIN + more)
    return [(int(rows.lines[at]), rows.row(at)) for at in np.flatnonzero(rows.filled()).tolist()]


def _could_be_split_by(delimiter: str, fields: list[str]) -> bool:
    return delimiter != " " or not re.search("[,;]", "".join(fields))


def _one_row(sheet: Sheet, is_header: IsHeader) -> Header | None:
    """The first that passes. Of several, the first that has a row of figures next, since a title may pass too."""
    first: tuple[str, list[_Line], int] | None = None
    for delimiter in sheet.delimiters:
        lines = _first_lines(sheet, delimiter)
        for at, (_, fields) in enumerate(lines):
            if _could_be_split_by(delimiter, fields) and is_header(fields):
                # A title starts in the first column. Below any other row, a lone cell is the heading of a group.
                below = (row for _, row in lines[at + 1 :] if fields[0] or sum(map(bool, row)) > 1)
                if _has_figures(next(below, [])):
                    return _around(sheet, delimiter, lines, at)
                first = first or (delimiter, lines, at)
            elif first and first[0] == delimiter and is_like_data(fields, first[1][first[2]][1], delimiter):
                return _around(sheet, *first)
    return first and _around(sheet, *first)


def _has_figures(row: list[str]) -> bool:
    return sum(map(bool, row)) > 1 and bool(re.search("[0-9]", "".join(row)))


def is_like_data(row: list[str], fields: list[str], delimiter: str) -> bool:
    cells, width = [cell for cell in row if cell], sum(map(bool, fields))
    figures = sum(cell[0].isdigit() for cell in cells)
    return width / 2 <= len(cells) <= width and figures >= max(2, len(cells) * (delimiter == " "))


def _around(sheet: Sheet, delimiter: str, lines: list[_Line], main: int) -> Header:
    """With the rows above that group its columns, and those below it that have no figure, such as units."""
    rows = [row for _, row in lines]
    first, last = _top_of_header(rows, main, delimiter), main
    ahead = next((at for at in range(main + 1, len(rows)) if _has_a_digit(rows[at])), main + 1)
    # A row of words that starts in the first column may be a row of the table, such as its total.
    if all(not row[0] or re.fullmatch(r"\(.*\)|\[.*\]|x", row[0]) for row in rows[main + 1 : ahead]):
        last = ahead - 1
    stacks = _stacks(rows[first : last + 1], last - first)
    # What stands below a name, such as its unit, is part of it.
    fields = [" ".join(stack) for stack in _stacks(rows[main : last + 1], last - main)] if last > main else rows[main]
    return Header(sheet, delimiter, lines[last][0], _named(fields, stacks), rows[:main], stacks, first)


def _has_a_digit(row: list[str]) -> bool:
    """Other than in a unit, such as per 1,000."""
    return any(re.search("[0-9]", SCALED.sub("", cell) if not cell.isdecimal() else cell) for cell in row)


def _top_of_header(rows: Sequence[list[str]], main: int, delimiter: str) -> int:
    """A title stands in the first column alone."""
    first = main
    while first and delimiter != " " and any(rows[first - 1][1:]) and len(rows[first - 1]) <= len(rows[main]) + 1:
        if is_like_data(rows[first - 1], rows[main], delimiter) and rows[first - 1][0][:1].isdigit():
            break
        first -= 1
    return first


def _stacks(rows: Sequence[list[str]], groups: int) -> list[tuple[str, ...]]:
    """Each of the first `groups` rows has merged cells, which hold until the next in that row or in one above it."""
    width = max(map(len, rows), default=0)
    stacks: list[list[str]] = [[] for _ in range(width)]
    starts = np.zeros(width, bool)
    # What stands over the first column is that column's own, unless blocks side by side each start with one like it.
    first = rows[groups][0] if 0 <= groups < len(rows) else ""
    if width > 1 and not (first and rows[groups].count(first) > 1):
        starts[1] = True
    lowest = rows[-1] if rows else []
    for number, row in enumerate([*(_moved_to_block_starts(row, lowest) for row in rows[:-1]), *rows[-1:]]):
        held = ""
        for at, cell in enumerate([*row, *[""] * (width - len(row))]):
            held = cell if cell or starts[at] or number >= groups else held
            starts[at] |= bool(cell)
            # A merged cell stands over columns that have something below it.
            stacks[at] += [held] * bool(held and (cell or any(any(one[at : at + 1]) for one in rows[number + 1 :])))
    return [tuple(" ".join(cell.split()) for cell in stack) for stack in stacks]


def _moved_to_block_starts(row: list[str], names: list[str]) -> list[str]:
    """Where the names below repeat in blocks, a label is its block's, even if it is centred over it."""
    repeated = next((name for name in names if name and names.count(name) > 1), None)
    edges = [*(at for at, name in enumerate(names) if name == repeated), max(len(row), len(names))]
    labels = [[cell for cell in row[start:end] if cell] for start, end in itertools.pairwise(edges)]
    if repeated is None or any(len(own) != 1 for own in labels):
        return row
    moved = [*row[: edges[0]], *[""] * (edges[-1] - edges[0])]
    for start, [label] in zip(edges, labels, strict=False):
        moved[start] = label
    return moved


def _named(fields: list[str], stacks: list[tuple[str, ...]]) -> list[str]:
    """Names that repeat take the cells that tell them apart, as in "Males" over "Deaths"."""
    names, counts = list(fields), Counter(fields)
    for at, field in enumerate(fields):
        if field and counts[field] > 1:
            alike = [stacks[other] for other, name in enumerate(fields) if name == field]
            names[at] = " ".join(cell for cell in stacks[at] if cell == field or any(cell not in one for one in alike))
    return names


def _joined(sheet: Sheet, delimiter: str, lines: list[_Line], first: int, end: int) -> Header:
    """Of the rows from `first` up to `end`. Each column is named by its lowest cell."""
    rows = [row for _, row in lines]
    stacks = _stacks(rows[first:end], end - first - 1)
    own = _stacks(rows[first:end], 0)
    fields = _named([stack[-1] if stack else "" for stack in own], stacks)
    return Header(sheet, delimiter, lines[end - 1][0] if end else 0, fields, rows[:first], stacks, first)


def _joined_rows(sheet: Sheet, is_header: IsHeader) -> Iterator[Header]:
    for delimiter in (one for one in sheet.delimiters if one != " "):
        lines = _first_lines(sheet, delimiter)
        rows = [row for _, row in lines]
        data = next((at for at, row in enumerate(rows) if _is_a_row_of_figures(row)), 0)
        if data < 2 or (first := _top_of_header(rows, data - 1, delimiter)) == data - 1:
            continue
        header = _joined(sheet, delimiter, lines, first, data)
        for fields in (header.fields, [" ".join(stack) for stack in header.stacks]):
            if is_header(fields):
                yield header._replace(fields=fields)


def _is_a_row_of_figures(row: list[str]) -> bool:
    """Years across the top of a table are figures too, but have no label of their own beside them."""
    return bool(re.search("[0-9]", row[0])) and any(map(_A_FIGURE.fullmatch, row[1:]))


def _stated(sheet: Sheet, first_line: int, last_line: int) -> Header:
    def figures_below(delimiter: str) -> int:
        lines = _first_lines(sheet, delimiter, last_line)
        return sum(bool(_A_FIGURE.fullmatch(cell)) for line, row in lines if line > last_line for cell in row)

    delimiter = max(sheet.delimiters, key=figures_below)
    lines = _first_lines(sheet, delimiter, last_line)
    first, end = (sum(line < limit for line, _ in lines) for limit in (first_line, last_line + 1))
    if last_line and first == end:
        raise InputError(f"{sheet} has nothing on the lines of its header. Count them from 1.", ("header",))
    if not last_line:
        width = max((len(row) for _, row in lines), default=0)
        return Header(sheet, delimiter, -2, [""] * width, [], [()] * width, 0)
    return _joined(sheet, delimiter, lines, first, end)
