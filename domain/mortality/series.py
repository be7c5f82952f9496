"""Yearly series: a model's indices, standardised rates, or whatever a user brings."""

from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.ranges import Span, label, span
from longevity.domain.base.records import Entity


class YearlySeries(Entity, kind="yearly_series"):
    """`values` is year x series, from `first_year`. NaN marks a year without a value.

    `origin` holds what the series were made from.
    """

    names: tuple[str, ...]
    first_year: int
    values: FloatArray
    origin: tuple[Entity, ...] = ()

    def _check(self) -> None:
        if self.values.ndim != 2 or not self.values.size or self.values.shape[1] != len(self.names):
            raise InputError("Yearly series need one row for each year and one column for each name.")
        if len(set(self.names)) < len(self.names):
            raise InputError(f"Two series have the same name: {listing(self.names)}. Rename one.")
        self._refuse(np.isinf(self.values), "is infinite", "Correct it, or mark it as missing.")

    def _refuse(self, bad: np.ndarray, fault: str, remedy: str) -> None:
        if bad.any():
            row, column = np.argwhere(bad)[0]
            raise InputError(f"The series {self.names[column]!r} {fault} in {self.years[row]}. {remedy}")

    @classmethod
    def from_frame(cls, frame: pd.DataFrame | pd.Series, origin: Iterable[Entity] = ()) -> Self:
        """From a column for each series, with whole years as the index or in a column `year`."""
        table = (
            frame.to_frame("series" if frame.name is None else frame.name) if isinstance(frame, pd.Series) else frame
        )
        table = table.set_index("year") if "year" in table.columns else table
        if table.empty or table.index.dtype.kind not in "iu" or table.index.has_duplicates or np.ptp(table.index) > 1e5:
            raise InputError("The frame's index must hold whole years, each once. Set it with set_index('year').")
        if text := [name for name, column in table.items() if column.dtype.kind not in "fiu"]:
            raise InputError(f"The columns {listing(text)} are not numbers. Drop or convert them.")
        table = table.reindex(range(table.index.min(), table.index.max() + 1))
        return cls(
            tuple(map(str, table.columns)), table.index[0], table.to_numpy(float, na_value=np.nan), tuple(origin)
        )

    @property
    def years(self) -> IntArray:
        return np.arange(self.first_year, self.first_year + len(self.values))

    def _derived(self, names: Iterable[str], first_year: int, values: FloatArray) -> Self:
        return type(self)(tuple(names), first_year, values, (self,))

    @recorded
    def select(self, names: Iterable[str] | None = None, years: Span | None = None) -> Self:
        """Some of the series, in the order given, over a range of years."""
        chosen: tuple[str, ...] = checked(self.names if names is None else names, tuple[str, ...], "names")
        for name in chosen:
            if name not in self.names:
                raise InputError(unknown("series", name, self.names), ("names",))
        first, last = span(years, (self.first_year, int(self.years[-1])), "years", "The series")
        values = self.values[first - self.first_year : last - self.first_year + 1, list(map(self.names.index, chosen))]
        return (
            self if (chosen, values.shape) == (self.names, self.values.shape) else self._derived(chosen, first, values)
        )

    @recorded
    def log(self) -> Self:
        self._refuse(self.values <= 0, "is not positive", "It has no logarithm: select other years or series.")
        return self._derived(self.names, self.first_year, np.log(self.values))

    @recorded
    def difference(self) -> Self:
        """Each year's value less the year before's."""
        return self._derived(self.names, self.first_year + 1, np.diff(self.values, axis=0))

    @recorded
    def longest_run(self) -> Self:
        """The longest stretch of years in which every series has a value."""
        edges = np.flatnonzero(np.diff(np.isfinite(self.values).all(axis=1), prepend=False, append=False))
        if not edges.size:
            raise InputError(f"{listing(self.names)} have no year in common. Select other series.")
        start, stop = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
        return self.select(years=(self.first_year + start, self.first_year + stop - 1))

    def unbroken(self, name: str) -> FloatArray:
        """One series from its first value to its last, refused if it has gaps between."""
        values = self.values[:, self.names.index(name)]
        seen = np.flatnonzero(np.isfinite(values))
        if not seen.size or seen.size <= np.ptp(seen):
            raise InputError(
                f"The series {name!r} has no value in {listing(self.years[np.isnan(values)])}, and this test takes no "
                "gaps. Select years on one side of them."
            )
        return values[seen]

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, pd.Index(self.years, name="year"), list(self.names), copy=True)

    def _summary(self) -> str:
        return f"{listing(self.names)}, {label((self.first_year, int(self.years[-1])))}"
