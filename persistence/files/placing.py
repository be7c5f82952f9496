"""What the user says of where a table stands in its sheet. It always beats what a reader would guess."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import Span

_RANGE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})?:([A-Z]{1,3})([0-9]{1,7})?")
_NO_END = 2**40


def column_letters(position: int) -> str:
    """As a spreadsheet has them: A for 0, and AA for 26."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def column_at(letters: str) -> int | None:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        return None
    return sum(26**place * (ord(letter) - ord("A") + 1) for place, letter in enumerate(reversed(letters))) - 1


class CellRange(NamedTuple):
    """Columns count from 0, and lines as the file's do. Both ends are in it."""

    first_column: int = 0
    last_column: int = _NO_END
    first_line: int = -_NO_END
    last_line: int = _NO_END

    @classmethod
    def of(cls, text: str) -> "CellRange":
        if found := _RANGE.fullmatch(text.replace("$", "").strip().upper()):
            cells = cls(
                column_at(found[1]) or 0, column_at(found[3]) or 0, int(found[2] or 1), int(found[4] or _NO_END)
            )
            if cells.first_column <= cells.last_column and cells.first_line <= cells.last_line:
                return cells
        raise InputError(f"Write cells like B4:F120, or B4:F to go on to the end, unlike {text!r}.", ("cells",))


class Placing(NamedTuple):
    """`header` is its first and last line, or (0, 0) if there is none.

    `rows` has the text that each of some columns must have. `numbering` is the header and the first figure of a column
    that is added, and counts the rows.
    """

    cells: CellRange = CellRange()
    header: Span | None = None
    rows: Mapping[str, str] = {}
    numbering: tuple[str, int] | None = None
