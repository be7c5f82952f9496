"""Number the distinct rows of columns."""

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, IntArray, TextArray

# A column with no more texts than this is quicker to compare than to hash.
_FEW = 12


def distinct(*columns: AnyArray) -> tuple[IntArray, IntArray]:
    """For each distinct row of the columns the place of its first, and for each row the number of its kind."""
    numbers, kinds = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        codes, count = _text_codes(column) if column.dtype.kind == "U" else _codes(column)
        if count > 1:
            numbers, kinds = (codes, count) if kinds == 1 else _codes(numbers * count + codes)
    firsts = np.empty(kinds if numbers.size else 0, np.int64)
    firsts[numbers[::-1]] = np.arange(numbers.size)[::-1]
    return firsts, numbers


def _codes(column: AnyArray) -> tuple[IntArray, int]:
    """In the order of first appearance. NaN is a value like any other."""
    codes, values = pd.factorize(column, size_hint=1024, use_na_sentinel=False)
    return codes.astype(np.int64, copy=False), len(values)


def _text_codes(column: TextArray) -> tuple[IntArray, int]:
    codes, left = np.zeros(column.size, np.int64), np.ones(column.size, bool)
    for count in range(_FEW):
        if not left.any():
            return codes, count
        codes += left if count else 0
        left &= column != column[left.argmax()]
    return _codes(column)
