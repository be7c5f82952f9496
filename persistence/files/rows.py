"""Rows of cells as text: the one form that CSV, workbooks, Parquet and DataFrames are all brought to."""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.domain.base.arrays import BoolArray, IntArray
from longevity.persistence.files.opening import InputFile
from longevity.persistence.files.placing import CellRange, Placing

DecimalMark = Literal[".", ","]

TEXT = pa.large_string()
_PADDING = " \t\n\x00\x1a\u00a0\u200b\u202f\u3000\ufeff"
_BATCH = 500


class Typed(str):
    """The text of a cell that was stored as a number or a date, so that it has only one reading."""


class Cells(NamedTuple):
    """One column. `typed` marks the cells that were stored as numbers or dates."""

    texts: pa.Array
    typed: BoolArray

    def take(self, rows: IntArray) -> "Cells":
        return Cells(self.texts.take(rows), self.typed[rows])


def flags(array: pa.Array) -> BoolArray:
    return np.asarray(array.to_numpy(zero_copy_only=False), dtype=bool)


@dataclass(frozen=True)
class Rows:
    """Row `i` has the cells from `starts[i]` to `starts[i + 1]`, and stands on line `lines[i]`."""

    cells: Cells
    starts: IntArray
    lines: IntArray

    @classmethod
    def of(cls, texts: pa.Array, lengths: IntArray, lines: IntArray, typed: BoolArray | None = None) -> "Rows":
        cells = Cells(pc.utf8_trim(texts, _PADDING), np.zeros(len(texts), bool) if typed is None else typed)
        return cls(cells, np.append(0, np.cumsum(lengths)), lines)

    @classmethod
    def gathered(cls, numbered: Iterable[tuple[int, Sequence[str]]], has_types: bool = False) -> "Rows":
        """In small batches, since a cell takes ten times the memory as a Python string."""
        texts, typed, rows = [pa.array([], TEXT)], [np.zeros(0, bool)], iter(numbered)
        lines: list[int] = []
        lengths: list[int] = []
        while batch := list(itertools.islice(rows, _BATCH)):
            numbers, fields = zip(*batch, strict=True)
            flat = list(itertools.chain.from_iterable(fields))
            lines += numbers
            lengths += map(len, fields)
            texts.append(pa.array(flat, TEXT))
            if has_types:
                typed.append(np.array([isinstance(cell, Typed) for cell in flat], bool))
        marks = np.concatenate(typed) if has_types else None
        return cls.of(pa.concat_arrays(texts), np.array(lengths, np.int64), np.array(lines, np.int64), marks)

    def __len__(self) -> int:
        return self.lines.size

    def row(self, at: int) -> list[str]:
        return list(self.cells.texts[self.starts[at] : self.starts[at + 1]].to_pylist())

    @property
    def lengths(self) -> IntArray:
        return np.diff(self.starts)

    @functools.cached_property
    def _filled_before(self) -> IntArray:
        counts = np.zeros(len(self.cells.texts) + 1, np.int32)
        np.cumsum(flags(pc.not_equal(self.cells.texts, "")), out=counts[1:])
        return counts  # type: ignore[return-value]

    def filled(self, first_column: int = 0) -> IntArray:
        """For each row, how many cells from that column on are not empty."""
        ends = self.starts[1:]
        return self._filled_before[ends] - self._filled_before[np.minimum(self.starts[:-1] + first_column, ends)]

    def within(self, cells: CellRange) -> "Rows":
        kept = np.flatnonzero((self.lines >= cells.first_line) & (self.lines <= cells.last_line))
        lengths = (np.minimum(self.lengths[kept], cells.last_column + 1) - cells.first_column).clip(min=0)
        starts = np.append(0, np.cumsum(lengths))
        places = np.repeat(self.starts[kept] + cells.first_column - starts[:-1], lengths) + np.arange(starts[-1])
        return Rows(self.cells.take(places), starts, self.lines[kept])

    def column(self, at: int, rows: IntArray) -> Cells:
        """Empty where a row is too short."""
        places = self.starts[rows] + at
        absent = places >= self.starts[rows + 1]
        if not absent.any():
            return self.cells.take(places)
        texts = self.cells.texts.take(pa.array(places, mask=absent)).fill_null("")
        return Cells(texts, self.cells.typed[np.where(absent, 0, places)] & ~absent)


@dataclass(frozen=True)
class Sheet:
    """A text file, a sheet of a workbook, or a frame.

    `rows(delimiter, most)` gives its first `most` rows, or all. Only text has delimiters to choose from.
    """

    file: InputFile | None
    rows: Callable[[str, int | None], Rows]
    name: str | None = None
    delimiters: tuple[str, ...] = ("",)
    is_guessed: bool = False
    is_hidden: bool = False
    placing: Placing = Placing()  # noqa: RUF009

    def rows_in_range(self, delimiter: str, most: int | None) -> Rows:
        """As `rows`, within the cells that the user gave."""
        cells = self.placing.cells
        if cells == CellRange():
            return self.rows(delimiter, most)
        return self.rows(delimiter, most and most + cells.first_line).within(cells)

    def __str__(self) -> str:
        return self._called(str(self.file))

    @property
    def short_name(self) -> str:
        """Without the folder, for cautions: they are part of an id, which must not change when files move."""
        return self._called(self.file.path.name if self.file else "")

    def _called(self, file: str) -> str:
        if self.file is None:
            return "The frame"
        return file if self.name is None else f"{file}, sheet {self.name!r}"

    @property
    def row_word(self) -> str:
        return "line" if any(self.delimiters) else "row"
