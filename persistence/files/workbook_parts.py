"""Open the parts of an .xlsx file that its cells depend on, each within limits.

Left to itself, openpyxl makes an object of every style, name, link and property, which a small file can hold millions
of.
"""

import copy
import io
import re
import zipfile
from typing import IO, Any
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

from longevity.domain.base.errors import InputError
from longevity.persistence.files import limits
from longevity.persistence.files.opening import InputFile

# By element, the children that are needed to find the sheets, and to tell dates and percentages from other numbers.
_NEEDED = {
    "Types": ("Default", "Override"),
    "Relationships": ("Relationship",),
    "workbook": ("workbookPr", "sheets"),
    "sheets": ("sheet",),
    "styleSheet": ("numFmts", "cellXfs"),
    "numFmts": ("numFmt",),
    "cellXfs": ("xf",),
}
# Properties, the theme and the links of sheets. openpyxl passes over those that it does not find listed.
_NOT_NEEDED = re.compile(r"docProps/.*|xl/theme/.*|.*\.rels")
_ROW_OR_TEXT = re.compile(rb"<(?:\w+:)?(row|si)[\s/>]")
_REMEDY = "Copy the values to a new workbook, or save the sheet as CSV."


def worksheets(file: InputFile) -> list[Any]:
    """With their formulas' values."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS

    reader: Any = ExcelReader(io.BytesIO(file.content), read_only=True, data_only=True, keep_links=False)
    reader.archive = archive = _Archive(file, reader.archive)
    reader.valid_files = {name for name in reader.valid_files if not _NOT_NEEDED.fullmatch(name)}
    reader.read_manifest()
    if texts := reader.package.find(SHARED_STRINGS):
        archive.require_modest_texts(texts.PartName[1:])
    reader.read_strings()
    reader.read_workbook()
    _read_sheets(file, reader)
    return list(reader.wb.worksheets)


def with_formulas(sheet: Any) -> Any:
    """The same sheet with formulas in place of their values, without loading the texts and styles again."""
    twin = copy.copy(sheet)
    twin.parent = copy.copy(sheet.parent)
    twin.parent._data_only = False
    return twin


def _read_sheets(file: InputFile, reader: Any) -> None:
    from openpyxl.styles.stylesheet import apply_stylesheet

    sheets = [link for _, link in reader.parser.find_sheets() if link.target in reader.valid_files]
    _require_at_most(file, len(sheets), limits.MOST_SHEETS, "sheets")
    # Several sheets may point at one part, which is then read for each.
    limits.require_unpacked_size(file, sum(reader.archive.getinfo(link.target).file_size for link in sheets))
    reader.valid_files -= {link.target for link in sheets if "chartsheet" in link.Type}
    apply_stylesheet(reader.archive, reader.wb)
    reader.read_worksheets()


def _require_at_most(owner: object, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{owner} has more than {most:,} {what}. {_REMEDY}")


class _Archive:
    """Stands in for the zip. openpyxl calls `read` to take a part whole, and `open` to stream it."""

    def __init__(self, file: InputFile, archive: zipfile.ZipFile) -> None:
        self._file, self._zip = file, archive
        self.getinfo = self._zip.getinfo

    def _called(self, name: str) -> str:
        return f"{self._file}, part {name[:60]}"

    def read(self, name: str) -> bytes:
        owner, size = self._called(name), self.getinfo(name).file_size
        _require_at_most(owner, size, limits.MOST_PART_BYTES, "bytes")
        with self._zip.open(name) as part:
            return _Pruner(owner).pruned(part.read(size + 1))

    def open(self, name: str) -> "_Stream":
        return _Stream(self._called(name), self._zip.open(name))

    def require_modest_texts(self, name: str) -> None:
        """Real texts differ, and each has a cell, so their number and size are in proportion to the file's."""
        owner, packed = self._called(name), len(self._file.content)
        most_bytes = limits.MOST_PART_BYTES + limits.TEXT_BYTES_PER_BYTE * packed
        _require_at_most(owner, self.getinfo(name).file_size, most_bytes, "bytes")
        with self._zip.open(name) as part:
            tags = sum(chunk.count(b"<") for chunk in iter(lambda: part.read(2**20), b""))
        _require_at_most(owner, tags, limits.MOST_TAGS + limits.TEXT_TAGS_PER_BYTE * packed, "XML tags")


class _Pruner:
    """Writes a part again with only the elements that are needed."""

    def __init__(self, owner: str) -> None:
        self._owner, self._kept = owner, 0
        self._written: list[str] = []
        # For each element that is open: its children that are needed, or None if it is left out itself.
        self._open: list[tuple[str, ...] | None] = []

    def pruned(self, xml: bytes) -> bytes:
        _require_at_most(self._owner, xml.count(b"<"), limits.MOST_SKIMMED_TAGS, "XML tags")
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = self._refuse_entity
        parser.Parse(xml, True)
        return "".join(self._written).encode()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        limits.require_depth(self._owner, len(self._open), limits.DEEPEST_NESTING, "elements")
        if self._open and name not in (self._open[-1] or ()):
            self._open.append(None)
            return
        self._open.append(_NEEDED.get(name, ()))
        self._kept += 1
        _require_at_most(self._owner, self._kept, limits.MOST_ENTRIES, "entries")
        # A format is examined again for each style that has it.
        _require_at_most(
            self._owner, len(attributes.get("formatCode", "")), limits.LONGEST_FORMAT, "characters in a number format"
        )
        self._written.append(f"<{tag}{''.join(f' {key}={quoteattr(value)}' for key, value in attributes.items())}>")

    def _end(self, tag: str) -> None:
        if self._open.pop() is not None:
            self._written.append(f"</{tag}>")

    def _refuse_entity(self, *declaration: object) -> None:
        raise InputError(f"{self._owner} declares an XML entity, which no workbook needs. {_REMEDY}")


class _Stream:
    """A sheet, or the shared texts. openpyxl holds all that comes between the start of one row or text and the next."""

    def __init__(self, owner: str, part: IO[bytes]) -> None:
        self._owner, self._part = owner, part
        self._rows = self._held_tags = self._held_bytes = 0

    def read(self, size: int = -1) -> bytes:
        chunk = self._part.read(size)
        # Without its zero bytes, markup in UTF-16 is like any other.
        if starts := _ROW_OR_TEXT.findall(chunk.replace(b"\0", b"")):
            self._held_tags = self._held_bytes = 0
        self._rows += starts.count(b"row")
        self._held_tags += chunk.count(b"<")
        self._held_bytes += len(chunk)
        _require_at_most(self._owner, self._rows, limits.LAST_ROW, "rows")
        _require_at_most(self._owner, self._held_tags, limits.MOST_TAGS, "XML tags in one row or text, or beside them")
        _require_at_most(
            self._owner, self._held_bytes, limits.MOST_PART_BYTES, "bytes in one row or text, or beside them"
        )
        return chunk

    def close(self) -> None:
        self._part.close()

    def __enter__(self) -> "_Stream":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
