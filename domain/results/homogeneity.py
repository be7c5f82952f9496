"""How alike populations are in the shape of their mortality."""

import itertools
import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import at_least
from longevity.domain.mortality.surface import MortalitySurface

_MOST_GROUPS = 1_000_000


class Homogeneity(Analysis, kind="homogeneity"):
    """The SMR and h² of each population against each other as the standard, by year.

    Made by `homogeneity`. The lower h², the nearer the two are to proportional mortality.
    """

    view: ClassVar[str] = "homogeneity"
    schema: ClassVar[Mapping[str, type]] = {"population": str, "standard": str, "year": int, "smr": float, "h2": float}
    surfaces: tuple[MortalitySurface, ...]

    @property
    def matrix(self) -> pd.DataFrame:
        """Mean h² over the years that each pair shares: population x standard. It is not symmetric."""
        names = [surface.name for surface in self.surfaces]
        means = self.rows.pivot_table("h2", "population", "standard")
        return means.reindex(index=names, columns=names).fillna(0.0)

    def groups(self, size: int = 2) -> pd.Series:
        """Every group of `size` populations, most alike first, with its mean h² over pairs and both directions."""
        matrix = self.matrix
        if not 0 < math.comb(len(matrix), at_least(size, 2, "size")) <= _MOST_GROUPS:
            raise InputError(f"{len(matrix)} populations make no groups of {size}, or too many to rank. Change size.")
        members = np.array(list(itertools.combinations(range(len(matrix)), size)))
        means = matrix.to_numpy()[members[:, :, None], members[:, None, :]].sum(axis=(1, 2)) / (size * (size - 1))
        names = pd.Index([tuple(group) for group in matrix.index.to_numpy()[members]], tupleize_cols=False)
        return pd.Series(means, names.rename("group"), name="mean_h2").sort_values(kind="stable")

    def most_alike(self, size: int = 2) -> tuple[str, ...]:
        return tuple(self.groups(size).index[0])

    def least_alike(self, size: int = 2) -> tuple[str, ...]:
        return tuple(self.groups(size).index[-1])

    def to_frame(self) -> pd.DataFrame:
        return self.matrix

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"Mean h², with the standard in the columns": self.matrix.reset_index(allow_duplicates=True)}

    def _summary(self) -> str:
        return f"most alike: {listing(self.most_alike())}; least alike: {listing(self.least_alike())}"
