"""A model's formula laid over its data: where each parameter sits, and which cells it touches."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.domain.arrays import AnyArray, FloatArray, IntArray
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

    @functools.cached_property
    def _pairs(self) -> tuple[IntArray, IntArray, IntArray]:
        left, right = np.triu_indices(len(self.columns))
        return left, right, (self.columns[left] * self.size + self.columns[right]).ravel()

    def information(self, slopes: FloatArray, weights: FloatArray) -> FloatArray:
        """J' W J, summed straight from the few parameters that each cell has."""
        left, right, places = self._pairs
        entries = (slopes * weights)[left] * slopes[right]
        entries[left == right] /= 2
        half = self._summed(places, entries.ravel(), self.size**2).reshape(self.size, self.size)
        return half + half.T

    def curvature(self, residuals: FloatArray) -> FloatArray:
        """What separates the observed information from the expected one."""
        places = np.concatenate([product.loading * self.size + product.index for product in self.free])
        half = self._summed(places, np.tile(residuals, len(self.free)), self.size**2).reshape(self.size, -1)
        return half + half.T

    @staticmethod
    def _summed(places: IntArray, values: FloatArray, size: int) -> FloatArray:
        return np.asarray(np.bincount(places, values, size), dtype=float)
