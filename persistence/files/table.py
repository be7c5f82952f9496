"""Columns of text that remember their line numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from longevity.domain.base.arrays import BoolArray, IntArray
from longevity.domain.base.errors import InputError, choose, listing
from longevity.domain.base.source_file import SourceFile
from longevity.domain.base.texts import longest_allowed, shortening
from longevity.persistence.files.placing import column_letters
from longevity.persistence.files.rows import Cells, DecimalMark, Sheet, flags

_MOST_RUNS = 8


@dataclass(frozen=True)
class Table:
    """`title` is what stands above the header. Columns are known by their position.

    `stacks` has each column's cells in the header, from the top. The user chose rows by the columns in `settled`.
    """

    sheet: Sheet
    title: str
    delimiter: str
    headers: tuple[str, ...]
    columns: tuple[Cells, ...]
    lines: IntArray
    decimal: DecimalMark | None = None
    cautions: tuple[str, ...] = ()
    stacks: tuple[tuple[str, ...], ...] = ()
    settled: tuple[int, ...] = ()
    published_as: str = ""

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

    def with_cautions(self, cautions: Iterable[str]) -> "Table":
        return replace(self, cautions=(*self.cautions, *cautions))

    def name(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"

    def stack(self, column: int) -> tuple[str, ...]:
        return self.stacks[column] if column < len(self.stacks) else ()

    def address(self, column: int) -> str:
        """What `columns` takes for it: its header if no other has that, and otherwise its letter."""
        header = self.headers[column]
        is_unique = header and self.headers.count(header) == 1
        return header if is_unique else column_letters(self.sheet.placing.cells.first_column + column)

    def text(self, column: int, row: int) -> str:
        return str(self.columns[column].texts[row].as_py())

    def blank(self, column: int) -> BoolArray:
        return flags(pc.equal(self.columns[column].texts, ""))

    def coded(self, column: int) -> tuple[IntArray, list[str]]:
        """Each row's place among the column's distinct texts, and those texts."""
        encoded = self.columns[column].texts.dictionary_encode()
        return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist()

    def too_long(self, column: int) -> BoolArray:
        """The rows whose text would make an array of the whole column too large."""
        return flags(pc.greater(pc.utf8_length(self.columns[column].texts), longest_allowed(len(self))))

    def require_short(self, column: int) -> None:
        self.refuse(column, self.too_long(column), shortening(len(self)))

    def where(self, column: int, holds: Callable[[str], object]) -> BoolArray:
        codes, labels = self.coded(column)
        return np.array([bool(holds(label)) for label in labels], bool)[codes]

    def beyond_ascii(self, column: int) -> list[str]:
        texts = self.columns[column].texts
        return list(texts.filter(pc.invert(pc.string_is_ascii(texts))).unique().to_pylist())

    def place(self, row: int) -> str:
        return f"{self.sheet.row_word} {self.lines[row]}"

    def refuse(
        self, column: int, bad: BoolArray, remedy: str, option: str | None = None, choices: Iterable[object] = ()
    ) -> None:
        """Raise an error that lists the `bad` rows, if there are any. `option` would settle it, as one of `choices`."""
        if (rows := np.flatnonzero(bad)).size:
            # A wide table has many cells on a line, and the first stands for them.
            rows = rows[np.unique(self.lines[rows], return_index=True)[1]]
            # Where an option settles it, the rows are not at fault, and a few show the doubt.
            shown = rows[: 3 if option else 10].tolist()
            places = ", ".join(f"{self.place(row)} has {self.text(column, row)[:60]!r}" for row in shown)
            if rows.size > len(shown) and not option:
                places += f", and likewise {spans(self.sheet, self.lines[rows[len(shown) :]])}"
            message = f"{self}, column {self.name(column)!r}: {places}. {remedy}"
            raise choose(option, choices, message) if option else InputError(message)

    def unused(self, used: Iterable[int]) -> list[str]:
        """The names of the other columns, but for unnamed ones that are empty or that number the rows."""
        return [
            self.name(column)
            for column in sorted(set(range(len(self.headers))) - {*used, *self.settled})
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
    """The first few of these lines, with runs written like 7-12, and how many there are if that is not all."""
    ordered = np.unique(lines)
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    runs = zip(ordered[np.append(0, breaks + 1)].tolist(), ordered[np.append(breaks, -1)].tolist(), strict=True)
    written = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    listed = ", ".join(written[:_MOST_RUNS]) + f" and others, {ordered.size:,} in all" * (len(written) > _MOST_RUNS)
    return f"{sheet.row_word}{'s' * (ordered.size > 1)} {listed}"
