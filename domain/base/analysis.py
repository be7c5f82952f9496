"""The base of every result that is a table."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Entity, Figures
from longevity.domain.base.texts import text_array


def column_of(values: Sequence[Any], kind: type) -> AnyArray:
    return text_array(values) if kind is str else np.array(values, kind)


class Analysis(Entity):
    """The store gives each subclass an SQL view called `view`, with the columns of `schema`.

    The first line of the subclass's docstring is the view's comment. `labels` are the columns that tell rows apart:
    by default, all that are no measurements.
    """

    view: ClassVar[str]
    # The first store format that has the view.
    view_since: ClassVar[int] = 1
    # The same for columns that were added later. A table that was stored before then lacks them.
    columns_since: ClassVar[Mapping[str, int]] = {}
    schema: ClassVar[Mapping[str, type]]
    labels: ClassVar[tuple[str, ...]] = ()
    columns: Mapping[str, AnyArray]

    def _check(self) -> None:
        expected = [name for name in self.schema if name in self.columns or name not in self.columns_since]
        if list(self.columns) != expected or len({column.shape for column in self.columns.values()}) > 1:
            raise InputError(f"A {self.kind} needs equally long columns called {', '.join(self.schema)}.")

    @classmethod
    def tabulate(cls, rows: Iterable[Sequence[Any] | Mapping[str, Any]]) -> dict[str, AnyArray]:
        """Rows as columns. A row has its values by name, or in the order of `schema`."""
        listed = [[row[name] for name in cls.schema] if isinstance(row, Mapping) else row for row in rows]
        return {
            name: column_of([row[at] for row in listed], kind) for at, (name, kind) in enumerate(cls.schema.items())
        }

    @property
    def rows(self) -> pd.DataFrame:
        """The table in full, as SQL shows it."""
        return pd.DataFrame(dict(self.columns), copy=True)

    def to_frame(self) -> pd.DataFrame:
        return self.rows

    def key_figures(self) -> Figures:
        measured = [
            name for name, kind in self.schema.items() if kind is float and name in self.columns and name != "level"
        ]
        labels = self.labels or [name for name in self.schema if name not in measured]
        figures = [name for name in measured if not name.endswith("standard_error")]
        found = {}
        for row in self.rows.to_dict("records"):
            words = [str(row[name]) for name in labels if pd.notna(row[name])]
            for name in figures:
                error = row.get(f"{name}_standard_error", np.nan)
                if self._precedes_the_error(name):
                    error = row["standard_error"]
                found[" ".join([*words, name] if name != "value" else words)] = (row[name], error)
        return found

    def _precedes_the_error(self, column: str) -> bool:
        return (column, "standard_error") in itertools.pairwise(self.schema)

    def __str__(self) -> str:
        return self._with_tables()

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"": self.rows}
