"""What a data file holds, as the readers understand it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class FoundTable:
    """One table, or one file that could not be read. `place` is its file and sheet.

    `question` is what an option of the reader must settle, and `fault` what must be corrected in the file.
    """

    place: str
    kind: str | None = None
    facts: Mapping[str, str] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    question: str | None = None
    fault: str | None = None

    def rows(self) -> list[tuple[str, str]]:
        """Each fact, caution, question and fault, with its caption."""
        rows = [("kind", self.kind), *self.facts.items(), *(("warning", text) for text in self.cautions)]
        return [(caption, text) for caption, text in (*rows, ("needs", self.question), ("fault", self.fault)) if text]


@dataclass(frozen=True, repr=False)
class Inspection:
    """The tables of a file, a folder or a zip."""

    tables: tuple[FoundTable, ...]

    @property
    def is_readable(self) -> bool:
        """Whether something was understood, and nothing is at fault. A reader may still need options."""
        return any(table.kind for table in self.tables) and not any(table.fault for table in self.tables)

    def to_frame(self) -> pd.DataFrame:
        """A row for each fact about each table."""
        rows = [(table.place, *row) for table in self.tables for row in table.rows()]
        return pd.DataFrame(rows, columns=["place", "fact", "value"])

    def __repr__(self) -> str:
        return f"Inspection({', '.join(f'{table.place}: {table.kind}' for table in self.tables)})"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)
