"""Find the header in a sheet, and hold the rows below it with their line numbers."""

import bisect
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from longevity.domain.arrays import BoolArray, IntArray
from longevity.domain.errors import InputError, listing
from longevity.domain.population import SourceFile
from longevity.persistence.readers import limits
from longevity.persistence.readers.rows import Cells, DecimalMark, Rows, Sheet, flags

IsHeader = Callable[[list[str]], bool]

HEADER_WITHIN = 50
_NOTE = re.compile(r"(sources?|notes?|footnotes?)\b|[*#©`]|\S+( \S+){3}", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """`title` is what stands above the header. Columns are known by their position."""

    sheet: Sheet
    title: str
    delimiter: str
    headers: tuple[str, ...]
    columns: tuple[Cells, ...]
    lines: IntArray
    decimal: DecimalMark | None = None
    cautions: tuple[str, ...] = ()

    def __str__(self) -> str:
        return str(self.sheet)

    def __len__(self) -> int:
        return self.lines.size

    @property
    def sources(self) -> tuple[SourceFile, ...]:
        return (self.sheet.file.source,) if self.sheet.file else ()

    def take(self, rows: IntArray) -> "Table":
        return replace(self, columns=tuple(column.take(rows) for column in self.columns), lines=self.lines[rows])

    def only(self, kept: BoolArray) -> "Table":
        return self if kept.all() else self.take(np.flatnonzero(kept))

    def name(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"

    def text(self, column: int, row: int) -> str:
        return str(self.columns[column].texts[row].as_py())

    def blank(self, column: int) -> BoolArray:
        return flags(pc.equal(self.columns[column].texts, ""))

    def coded(self, column: int) -> tuple[IntArray, list[str]]:
        """Each row's place among the column's distinct texts, and those texts."""
        encoded = self.columns[column].texts.dictionary_encode()
        return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist()

    def where(self, column: int, holds: Callable[[str], object]) -> BoolArray:
        codes, labels = self.coded(column)
        return np.array([bool(holds(label)) for label in labels], bool)[codes]

    def beyond_ascii(self, column: int) -> list[str]:
        texts = self.columns[column].texts
        return list(texts.filter(pc.invert(pc.string_is_ascii(texts))).unique().to_pylist())

    def place(self, row: int) -> str:
        return f"{self.sheet.row_word} {self.lines[row]}"

    def refuse(self, column: int, bad: BoolArray, remedy: str, option: str | None = None) -> None:
        """Raise an error that lists the `bad` rows, if there are any. `option` is the one that would settle it."""
        if (rows := np.flatnonzero(bad)).size:
            # A wide table has many cells on a line, and the first stands for them.
            rows = rows[np.unique(self.lines[rows], return_index=True)[1]]
            # Where an option settles it, the rows are not at fault, and a few show the doubt.
            shown = rows[: 3 if option else 10].tolist()
            places = ", ".join(f"{self.place(row)} has {self.text(column, row)[:60]!r}" for row in shown)
            if rows.size > len(shown) and not option:
                places += f", and likewise {spans(self.sheet, self.lines[rows[len(shown) :]])}"
            raise InputError(f"{self}, column {self.name(column)!r}: {places}. {remedy}", (option,) if option else ())

    def unused(self, used: Iterable[int]) -> list[str]:
        """The names of the other columns, but for unnamed ones that are empty or that number the rows."""
        return [
            self.name(column)
            for column in sorted(set(range(len(self.headers))) - set(used))
            if self.headers[column] or not (self.blank(column).all() or (column == 0 and self._numbers_rows()))
        ]

    def _numbers_rows(self) -> bool:
        return bool(flags(pc.utf8_is_digit(self.columns[0].texts)).all())

    def ignoring(self, used: Iterable[int]) -> list[str]:
        """A caution about the other columns, if there are any."""
        ignored = self.unused(used)
        return [f"{self.sheet.short_name} has columns that were ignored: {listing(ignored, 30)}."] * bool(ignored)

    def doubting(self, texts: Iterable[str]) -> list[str]:
        """A caution, if any of these texts from the table depends on a code page that was guessed."""
        doubtful = next((text for text in texts if not text.isascii()), None) if self.sheet.is_guessed else None
        return [
            f"{self.sheet.short_name} is not Unicode, and was read as Windows-1252, which gives {doubtful!r}. "
            'If that is wrong, give its code page, such as encoding="cp1251", or save it as UTF-8.'
        ] * (doubtful is not None)


def spans(sheet: Sheet, lines: IntArray) -> str:
    """Every one of these lines, with runs written like 7-12."""
    ordered = np.unique(lines)
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    runs = zip(ordered[np.append(0, breaks + 1)].tolist(), ordered[np.append(breaks, -1)].tolist(), strict=True)
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"{sheet.row_word}{'s' * (ordered.size > 1)} {listed}"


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
