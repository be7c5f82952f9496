"""Weighted sums of survival, or of the product of two lives' survival, over a block of paths.

Each gives two sums: over its rows by path, under each row of `weights`, and if it is asked, over the paths by row.
"""

from collections.abc import Sequence

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray

# A matrix product is quicker than multiplying row by row until it has this many entries for each that is used.
_DENSE = 16
# So that the products stay in the cache.
_CELLS_AT_ONCE = 2**15


class Singles:
    """Of the rising `rows` of one array."""

    def __init__(self, rows: IntArray) -> None:
        self._span = slice(int(rows[0]), int(rows[-1]) + 1)
        self._places = rows - rows[0]

    def sums(self, weights: FloatArray, arrays: Sequence[FloatArray], by_row: bool) -> tuple[FloatArray, FloatArray]:
        alive = arrays[0][self._span]
        on_every_row = np.zeros((len(weights), len(alive)))
        on_every_row[:, self._places] = weights
        totals = (alive @ np.ones(alive.shape[1]))[self._places] if by_row else np.zeros(0)
        return on_every_row @ alive, totals


class Products:
    """Of row `first[i]` of one array times row `second[i]` of another."""

    def __init__(self, first: IntArray, second: IntArray) -> None:
        self._first, self._second = first, second
        self._distinct_firsts, self._first_places = np.unique(first, return_inverse=True)
        self._distinct_seconds, self._second_places = np.unique(second, return_inverse=True)

    def sums(self, weights: FloatArray, arrays: Sequence[FloatArray], by_row: bool) -> tuple[FloatArray, FloatArray]:
        firsts, seconds = arrays
        entries = self._distinct_firsts.size * self._distinct_seconds.size
        if entries * len(weights) <= _DENSE * self._first.size:
            return self._as_bilinear_forms(
                weights, firsts[self._distinct_firsts], seconds[self._distinct_seconds], by_row
            )

        paths = firsts.shape[1]
        by_path, totals = np.zeros((len(weights), paths)), np.zeros(self._first.size)
        ones, step = np.ones(paths), max(_CELLS_AT_ONCE // paths, 8)
        for start in range(0, self._first.size, step):
            rows = slice(start, start + step)
            products = firsts[self._first[rows]]
            products *= seconds[self._second[rows]]
            by_path += weights[:, rows] @ products
            if by_row:
                totals[rows] = products @ ones
        return by_path, totals

    def _as_bilinear_forms(
        self, weights: FloatArray, firsts: FloatArray, seconds: FloatArray, by_row: bool
    ) -> tuple[FloatArray, FloatArray]:
        cells = (self._first_places, self._second_places)
        by_path = np.empty((len(weights), firsts.shape[1]))
        form = np.zeros((len(firsts), len(seconds)))
        for period, own in enumerate(weights):
            form[cells] = own
            by_path[period] = np.einsum("cp,cp->p", firsts, form @ seconds)
        return by_path, (firsts @ seconds.T)[cells] if by_row else np.zeros(0)
