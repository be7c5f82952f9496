"""The table that every judgement of a hedge reads: what each contract is worth on each path."""

from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray


class Outcomes(NamedTuple):
    """`values` is contract x period x path, discounted to the valuation date. For a hedge, the liability is first.

    There is one period, unless the cash flows are kept by year. `clusters` is each path's bootstrap refit, if any:
    paths that share one are not independent.
    """

    values: FloatArray
    clusters: IntArray | None

    @property
    def present_values(self) -> FloatArray:
        """Contract x path."""
        return np.asarray(self.values.sum(axis=1))

    @property
    def unhedged(self) -> FloatArray:
        """Period x path, for the first contract alone."""
        return np.asarray(self.values[0])

    def hedged(self, notionals: FloatArray) -> FloatArray:
        """Period x path, for the first contract with these units of the others."""
        return np.asarray(np.tensordot(np.append(1.0, notionals), self.values, 1))
