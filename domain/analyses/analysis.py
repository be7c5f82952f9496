"""The base of every result that is a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from longevity.domain.arrays import AnyArray
from longevity.domain.errors import InputError
from longevity.domain.records import Entity


class Analysis(Entity):
    """The store gives each subclass an SQL view called `view`, with the columns of `schema`.

    The first line of the subclass's docstring is the view's comment.
    """

    view: ClassVar[str]
    schema: ClassVar[Mapping[str, type]]
    columns: Mapping[str, AnyArray]

    def _check(self) -> None:
        if list(self.columns) != list(self.schema) or len({column.shape for column in self.columns.values()}) > 1:
            raise InputError(f"A {self.kind} needs equally long columns called {', '.join(self.schema)}.")

    @classmethod
    def tabulate(cls, rows: Iterable[Sequence[Any]]) -> dict[str, AnyArray]:
        """Rows, in the order of `schema`, as columns."""
        listed = list(rows)
        return {name: np.array([row[at] for row in listed], kind) for at, (name, kind) in enumerate(cls.schema.items())}

    @property
    def rows(self) -> pd.DataFrame:
        """The table in full, as SQL shows it."""
        return pd.DataFrame(dict(self.columns), copy=True)

    def to_frame(self) -> pd.DataFrame:
        return self.rows

    def __str__(self) -> str:
        tables = [
            f"{caption}\n{frame.to_string(index=False)}".strip()
            for caption, frame in self.headline().items()
            if len(frame)
        ]
        return "\n\n".join([*tables, self._summary(), *(f"Warning: {text}" for text in self.warnings)])

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"": self.rows}
