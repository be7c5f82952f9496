"""From what a user gives, a path or a frame, to the tables in it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, choose, listing, unknown
from longevity.domain.base.ranges import Span
from longevity.persistence.files import limits
from longevity.persistence.files.body import table_below
from longevity.persistence.files.delimited import text_sheet
from longevity.persistence.files.finding import Header, IsHeader, find_header
from longevity.persistence.files.frames import frame_sheet, parquet_sheet
from longevity.persistence.files.opening import ZIP_MARK, InputFile, PathLike, files_at
from longevity.persistence.files.placing import CellRange, Placing
from longevity.persistence.files.rows import DecimalMark, Sheet
from longevity.persistence.files.table import Table
from longevity.persistence.files.text import text_of
from longevity.persistence.files.workbooks import OLD_WORKBOOK_MARK, old_workbook_sheets, workbook_sheets

Source = PathLike | pd.DataFrame
Item = InputFile | pd.DataFrame
_LAST_HEADER_LINE = 10_000


def items_in(source: Source) -> Sequence[Item]:
    return [source] if isinstance(source, pd.DataFrame) else files_at(source)


@dataclass(frozen=True)
class Reading:
    """The options that every reader has. `numbering` is as in `Placing`."""

    sheet: str | Sequence[str] | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    header: int | Span | None = None
    cells: str | Sequence[str] | None = None
    rows: Mapping[str, str] | None = None
    numbering: tuple[str, int] | None = None

    def __post_init__(self) -> None:
        checked(self.sheet, str | tuple[str, ...] | None, "sheet")
        checked(self.decimal, DecimalMark | None, "decimal")
        checked(self.encoding, str | None, "encoding")

    def sheets(self, items: Sequence[Item]) -> list[Sheet]:
        """Of workbooks, the sheets that `sheet` names, or else all that are visible."""
        sheets = self._chosen(items)
        given = checked(self.cells, str | tuple[str, ...] | None, "cells")
        if isinstance(given, tuple) and len(given) != len(sheets):
            raise InputError(f"cells needs one range, or one for each of {listing(sheets)}.", ("cells",))
        ranges = given if isinstance(given, tuple) else [given] * len(sheets)
        return [replace(sheet, placing=self._placing(cells)) for sheet, cells in zip(sheets, ranges, strict=True)]

    def _placing(self, cells: str | None) -> Placing:
        header = checked(self.header, int | Span | None, "header")
        lines = (header, header) if isinstance(header, int) else header
        if lines and not (0 < lines[0] <= lines[1] <= _LAST_HEADER_LINE or lines == (0, 0)):
            raise InputError("Give the header's line, or its first and last, from 1. Give 0 for none.", ("header",))
        rows = checked(self.rows or {}, Mapping[str, str], "rows")
        return Placing(CellRange() if cells is None else CellRange.of(cells), lines, rows, self.numbering)

    def _chosen(self, items: Sequence[Item]) -> list[Sheet]:
        files = [item for item in items if isinstance(item, InputFile)]
        limits.require_unpacked_size(listing(files, 2), sum(file.size for file in files if not file.is_named))
        sheets = [sheet for item in items for sheet in self._sheets_of(item)]
        if self.sheet is None:
            return [sheet for sheet in sheets if not sheet.is_hidden]
        chosen = []
        for name in [self.sheet] if isinstance(self.sheet, str) else self.sheet:
            named = [one for one in sheets if one.name and one.name.strip().lower() == name.strip().lower()]
            if not named:
                choices = [sheet.name for sheet in sheets if sheet.name]
                raise InputError(f"{listing(files) or 'The frame'}: {unknown('sheet', name, choices)}", ("sheet",))
            chosen += named
        # Each file keeps its place, and one that is no workbook stays unless it merely lay in the folder.
        chosen += [one for one in sheets if one.name is None and (one.file is None or one.file.is_named)]
        order = [id(sheet.file) for sheet in sheets]
        return sorted(chosen, key=lambda sheet: order.index(id(sheet.file)))

    def _sheets_of(self, item: Item) -> list[Sheet]:
        if isinstance(item, pd.DataFrame):
            return [frame_sheet(item)]
        if item.content.startswith(ZIP_MARK):
            return workbook_sheets(item)
        if item.content.startswith(OLD_WORKBOOK_MARK):
            return old_workbook_sheets(item)
        if item.content.startswith(b"PAR1"):
            return [parquet_sheet(item)]
        return [text_sheet(item, text_of(item, self.encoding))]

    def table(self, sheets: Sequence[Sheet], is_header: IsHeader, wanted: str) -> Table:
        """The one table whose header passes. `wanted` describes that header."""
        headers = headers_in(sheets, is_header)
        if not headers:
            raise _no_header(sheets, wanted)
        return table_below(only_header(headers), self.decimal)


def headers_in(sheets: Sequence[Sheet], is_header: IsHeader) -> list[Header]:
    return [header for sheet in sheets if (header := find_header(sheet, is_header))]


def require_read(sheets: Sequence[Sheet], read: Sequence[Sheet], wanted: str) -> None:
    """Each file or frame that was given must have had a table. One that only lay in a folder need not."""
    if not read:
        raise _no_header(sheets, wanted)
    used = {id(sheet.file or sheet) for sheet in read}
    for sheet in sheets:
        if id(sheet.file or sheet) not in used and (sheet.file is None or sheet.file.is_named):
            raise _no_header([one for one in sheets if (one.file or one) is (sheet.file or sheet)], wanted)


def require_each_used(paths: Sequence[Source], read: Sequence[Sheet], used: Sequence[Sheet], wanted: str) -> None:
    """A folder or a zip must have had a table too, and every path something that was used."""
    for path in paths if len(paths) > 1 else ():
        if isinstance(path, pd.DataFrame):
            continue
        has_table, is_used = (
            any(sheet.file and Path(path) in (sheet.file.path, *sheet.file.path.parents) for sheet in sheets)
            for sheets in (read, used)
        )
        if not has_table:
            raise InputError(f"{path} has no table with {wanted}. Give the file inside it, to see what is amiss.")
        if not is_used:
            raise InputError(f"Nothing in {path} was used, since the others have what was asked for. Leave it out.")


def _no_header(sheets: Sequence[Sheet], wanted: str) -> InputError:
    starts = [f"It begins {start!r}. " for start in _starts(sheets)] if len(sheets) == 1 else []
    return InputError(
        f"{listing(sheets, 4) or 'The workbook, whose sheets are all hidden,'} has no header row with {wanted}. "
        f"{''.join(starts)}Say where its header is with header, and what its columns are with columns."
    )


def _starts(sheets: Iterable[Sheet]) -> Iterator[str]:
    for sheet in sheets:
        rows = sheet.rows(sheet.delimiters[0], 20)
        lines = [",".join(rows.row(at)) for at in range(len(rows)) if rows.filled()[at]]
        yield " / ".join(lines[:2])[:160]


def only_header(headers: Sequence[Header]) -> Header:
    sheets = [header.sheet for header in headers]
    if len({id(sheet.file) for sheet in sheets}) > 1:
        files = listing(dict.fromkeys(str(sheet.file) for sheet in sheets))
        raise InputError(f"Several files hold such a table: {files}. Give the path of one.")
    if len(sheets) > 1:
        names = listing((repr(sheet.name) for sheet in sheets), 24)
        message = f"{sheets[0].file} has such a table on several sheets: {names}. Choose one with sheet."
        raise choose("sheet", (sheet.name for sheet in sheets), message)
    return headers[0]
