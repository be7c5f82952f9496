"""A model's formula laid over its data: where each parameter sits, and which cells it touches."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.domain.base.arrays import AnyArray, FloatArray, IntArray
from longevity.domain.models.spec import CustomModel
from longevity.domain.models.terms import IndexTerm

Role = Literal["level", "loading", "period", "cohort"]


@dataclass(frozen=True)
class Block:
    """Consecutive parameters, one for each of `labels`: ages, years or years of birth.

    `owner` is a population's name, or None if the block is shared.
    """

    name: str
    owner: str | None
    role: Role
    labels: IntArray
    start: int

    @property
    def where(self) -> slice:
        return slice(self.start, self.start + self.labels.size)

    @property
    def full_name(self) -> str:
        return self.name if self.owner is None else f"{self.owner}.{self.name}"


@dataclass(frozen=True)
class Product:
    """One index term, cell by cell. `loading` holds positions if the term is free, and values if not."""

    term: IndexTerm
    index: IntArray
    loading: AnyArray


class Design:
    """The cells with weight, of all populations, in one row. Parameters are one vector, `theta`."""

    def __init__(self, formula: CustomModel, data: Sequence[Cells]) -> None:
        self.formula, self.data = formula, data
        self.blocks: list[Block] = []
        self.size = 0
        ages = [cells.surface.ages[:, None] for cells in data]
        level = formula.age_term
        self.level = None if level is None else self._place(level.name, False, "level", ages)
        self.products: list[Product] = []
        for term in formula.index_terms:
            times = [cells.cohorts if term.axis == "cohort" else cells.surface.years for cells in data]
            loading = (
                self._place(term.loading_label, term.shared, "loading", ages)
                if term.is_free
                else self.flatten([term.fixed_loading(cells.surface.mid_ages)[:, None] for cells in data])
            )
            self.products.append(Product(term, self._place(term.name, term.shared, term.axis, times), loading))
        self.free = [product for product in self.products if product.term.is_free]
        columns = [product.index for product in self.products] + [product.loading for product in self.free]
        self.columns = np.array(columns if self.level is None else [*columns, self.level])
        self._pairs = self._in_upper_triangle(*(self.columns[side] for side in np.triu_indices(len(self.columns))))
        self._meetings = [self._in_upper_triangle(product.loading, product.index) for product in self.free]

    def over(self, data: Sequence[Cells]) -> "Design":
        """The same design, on other deaths in the same cells."""
        other = copy.copy(self)
        other.data = data
        return other

    def flatten(self, grids: Sequence[AnyArray]) -> AnyArray:
        """One value for each cell with weight, from arrays that broadcast to each population's grid."""
        pairs = zip(grids, self.data, strict=True)
        return np.concatenate([np.broadcast_to(grid, cells.weights.shape)[cells.weights] for grid, cells in pairs])

    def _place(self, name: str, shared: bool, role: Role, grids: Sequence[IntArray]) -> IntArray:
        """Add a parameter for each label that occurs, and return each cell's position in `theta`."""
        labels = self.flatten(grids)
        ends = np.cumsum([cells.weights.sum() for cells in self.data])[:-1]
        owners = [None] if shared else [cells.name for cells in self.data]
        positions = []
        for owner, part in zip(owners, [labels] if shared else np.split(labels, ends), strict=True):
            distinct, inverse = np.unique(part, return_inverse=True)
            self.blocks.append(Block(name, owner, role, distinct, self.size))
            positions.append(inverse + self.size)
            self.size += distinct.size
        return np.concatenate(positions)

    def block(self, name: str, owner: str | None) -> Block:
        """The block of this name that `owner` uses: its own, or the shared one."""
        return next(block for block in self.blocks if block.name == name and block.owner in (owner, None))

    def named(self, name: str) -> list[Block]:
        return [block for block in self.blocks if block.name == name]

    @functools.cached_property
    def scaled_pairs(self) -> list[tuple[Block, Block]]:
        """Each free loading with its index: one can be multiplied and the other divided."""
        return [
            (loading, self.block(product.term.name, loading.owner))
            for product in self.free
            for loading in self.named(product.term.loading_label)
        ]

    def loading_of(self, product: Product, theta: FloatArray) -> FloatArray:
        return theta[product.loading] if product.term.is_free else product.loading

    def predictor(self, theta: FloatArray) -> FloatArray:
        total = np.zeros(self.columns.shape[1]) if self.level is None else theta[self.level]
        for product in self.products:
            total += self.loading_of(product, theta) * theta[product.index]
        return total

    def bend(self, step: FloatArray) -> FloatArray:
        """What a step adds to the predictor beyond its linear effect."""
        return np.asarray(sum(step[product.loading] * step[product.index] for product in self.free))

    def slopes(self, theta: FloatArray) -> FloatArray:
        """The derivative of each cell's predictor by each parameter in `columns`."""
        rows = [self.loading_of(product, theta) for product in self.products]
        rows += [theta[product.index] for product in self.free]
        return np.array(rows if self.level is None else [*rows, np.ones(self.level.size)])

    def gather(self, slopes: FloatArray, by_cell: FloatArray) -> FloatArray:
        """J' v."""
        return self._summed(self.columns.ravel(), (slopes * by_cell).ravel(), self.size)

    def _in_upper_triangle(self, one: IntArray, other: IntArray) -> IntArray:
        return np.asarray(np.minimum(one, other) * self.size + np.maximum(one, other)).ravel()

    def information(self, slopes: FloatArray, weights: FloatArray) -> FloatArray:
        """The upper triangle of J' W J, summed straight from the few parameters that each cell has."""
        entries, done = np.empty((self._pairs.size // weights.size, weights.size)), 0
        for at, row in enumerate(slopes * weights):
            np.multiply(row, slopes[at:], out=entries[done : (done := done + len(slopes) - at)])
        return self._summed(self._pairs, entries.ravel(), self.size**2).reshape(self.size, self.size)

    def observed_information(self, information: FloatArray, residuals: FloatArray) -> FloatArray:
        """From the expected one. They differ where a loading meets its index."""
        observed = information.copy()
        for places in self._meetings:
            np.subtract.at(observed.reshape(-1), places, residuals)
        return observed

    @staticmethod
    def _summed(places: IntArray, values: FloatArray, size: int) -> FloatArray:
        return np.asarray(np.bincount(places, values, size), dtype=float)
