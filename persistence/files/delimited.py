"""Split text into rows of cells."""

import csv
import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.domain.base.errors import InputError
from longevity.persistence.files import limits
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.packed import unpacked
from longevity.persistence.files.rows import TEXT, Rows, Sheet
from longevity.persistence.files.text import Text

_DELIMITERS = (",", ";", "\t", "|", " ")
_DECLARED = re.compile(r'"?sep ?= ?(.)"?\n', re.IGNORECASE)
_START = 2**20


def text_sheet(file: InputFile, decoded: Text) -> Sheet:
    text = unpacked(unicodedata.normalize("NFC", decoded.text))
    delimiters = (declared[1],) if (declared := _DECLARED.match(text)) else _DELIMITERS
    return Sheet(file, functools.partial(_rows, file, text), None, delimiters, decoded.is_guessed)


def _rows(file: InputFile, text: str, delimiter: str, most: int | None) -> Rows:
    if most is not None:
        # Line by line, since a title may have a lone quote, and the delimiter is only being tried.
        first = text[:_START].split("\n", most)[:most]
        return Rows.gathered(enumerate((_fields(line, delimiter) for line in first), start=1))
    breaks = sum(map(text.count, "\n\t " if delimiter == " " else "\n" + delimiter))
    limits.require_cells(file, min(breaks, len(text) // 2) if delimiter == " " else breaks)
    if delimiter == " " and '"' not in text:
        lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([text], TEXT), "\n").flatten())
        split = pc.ascii_split_whitespace(lines)
        return Rows.of(split.flatten(), pc.list_value_length(split).to_numpy(), np.arange(1, len(split) + 1))
    regular = _regular(text, delimiter) if delimiter != " " and delimiter.isascii() else None
    return Rows.gathered(_quoted(file, text, delimiter)) if regular is None else regular


def _regular(text: str, delimiter: str) -> Rows | None:
    """The quick way, for text whose quotes all enclose whole cells. Arrow's own reader gives no line numbers."""
    data = np.frombuffer(bytearray(f"{text}\n", "utf-8"), np.uint8)
    is_break = data == ord("\n")
    is_end = is_break | (data == ord(delimiter))
    if '"' in text:
        is_quote = data == ord('"')
        is_inside = np.logical_xor.accumulate(is_quote)
        is_end &= ~is_inside
        encloses = is_quote & np.where(is_inside, np.roll(is_end, 1), np.roll(is_end, -1))
        is_doubled = np.where(is_inside, np.roll(is_quote, 1), np.roll(is_quote, -1))
        if is_inside[-1] or (is_quote & ~encloses & ~is_doubled).any():
            return None
        data[encloses] = ord(" ")
    ends = np.flatnonzero(is_end)
    last_cells = np.flatnonzero(is_break[ends])
    lines = np.append(1, np.searchsorted(np.flatnonzero(is_break), ends[last_cells[:-1]]) + 2)
    # Each cell keeps its delimiter and its quotes as spaces, which are trimmed with the rest.
    data[ends] = ord(" ")
    cells = pa.Array.from_buffers(TEXT, ends.size, [None, pa.py_buffer(np.append(0, ends + 1)), pa.py_buffer(data)])
    if (data == ord('"')).any():
        cells = pc.replace_substring(cells, '""', '"')
    return Rows.of(cells, np.diff(last_cells, prepend=-1), lines)


def _prepared(lines: Iterable[str], delimiter: str) -> Iterable[str]:
    return (line.replace("\t", " ").strip(" \n") + "\n" for line in lines) if delimiter == " " else lines


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader(_prepared([line], delimiter), delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _START) + 1 or len(text)
        yield from (f"{line}\n" for line in text[start:end].removesuffix("\n").split("\n"))
        start = end


def _quoted(file: InputFile, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts."""
    # Strict reading finds a quote that is never closed, but it takes no space after one that is.
    if delimiter != " " and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|\Z)', '"', text)
    reader = csv.reader(_prepared(_lines(text), delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{file}, line {line}: {error}. Check the quotes on that line.") from None
