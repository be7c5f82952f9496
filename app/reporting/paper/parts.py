"""The pieces that a section of the paper is made of."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from longevity.domain.base.records import Entity
from longevity.reporting.charts import Drawing
from longevity.reporting.tables import MOST_ROWS, Column, Table, in_parts
from longevity.reporting.words import plain

_FIGURE = re.compile(r"[-+]?(\S{1,12} )?\S*\d\S*( (±|\(|to |years).*)?")
# A column's title, and what writes its cells.
Writers = Mapping[str, tuple[str, Callable[[Any], str]]]


class Bullets(NamedTuple):
    """Each is a few words in bold, and what follows them."""

    points: list[tuple[str, str]]


class Note(NamedTuple):
    text: str


# Text is a paragraph.
Block = str | Note | Bullets | Table | Drawing


class Part(NamedTuple):
    """It carries the warnings of the objects that it is `about`, and their mark if a fit did not converge."""

    title: str
    about: Sequence[Entity]
    blocks: Sequence[Block]


def written(
    caption: str, rows: Sequence[Mapping[str, str]], *, keys: int = 1, note: str = "", in_one: bool = False
) -> Table:
    """A table of cells that are in words already, by the titles of their columns. An empty column is left out.

    One that is too wide for a page is cut into parts, unless it must stay `in_one`.
    """
    columns = []
    for at, title in enumerate(dict.fromkeys(title for row in rows for title in row)):
        cells = [row.get(title, "") for row in rows[:MOST_ROWS]]
        filled = list(filter(None, cells))
        is_number = at >= keys and 2 * sum(bool(_FIGURE.fullmatch(cell)) for cell in filled) >= len(filled)
        if filled:
            columns.append(Column(title, "number" if is_number else "text", cells))
    if len(rows) > MOST_ROWS:
        note += f" Only the first {MOST_ROWS} of {len(rows):,} rows are shown. An export of the run has them all."
    parts = [columns] if in_one else in_parts(columns, keys)
    return Table(caption, parts if columns else [], note.strip())


def from_frame(caption: str, frame: pd.DataFrame, writers: Writers, *, keys: int = 1, note: str = "") -> Table:
    """The columns that `writers` names. A missing figure is an empty cell."""
    rows = [
        {title: "" if _is_missing(row[name]) else write(row[name]) for name, (title, write) in writers.items()}
        for row in frame.to_dict("records")
    ]
    return written(caption, rows, keys=keys, note=note)


def _is_missing(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def whole(number: float) -> str:
    return f"{number:,.0f}"


def tenths(number: float) -> str:
    return f"{number:.1f}"


def titled(title: str, name: str, among: Iterable[object]) -> str:
    """A name is given only where it tells one part from another."""
    return f"{title}: {plain(name)}" if name and len(list(among)) > 1 else title
