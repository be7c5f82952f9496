"""A structure's coefficients, in the form in which it was estimated."""

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.records import Record
from longevity.domain.dependence.specs import StructureSpec

REGIME_NAMES = {1: ("all",), 2: ("lower", "upper"), 3: ("lower", "middle", "upper")}
DETERMINISTIC_TERMS = ("constant", "trend", "drift", "mean", "level", "noise")


class Estimates(Record, kind="estimates"):
    """`coefficients` and `standard_errors` are regime x equation x term: NaN where an equation lacks the term.

    `chosen` is the specification with its orders and rank filled in. `relations` is relation x `relation_terms`.
    `regimes` holds each residual year's regime, from 0. `n_parameters` leaves out the covariance.
    """

    chosen: StructureSpec
    equations: tuple[str, ...]
    terms: tuple[str, ...]
    coefficients: FloatArray
    standard_errors: FloatArray
    n_parameters: int
    relation_terms: tuple[str, ...] = ()
    relations: FloatArray | None = None
    thresholds: tuple[float, ...] = ()
    regimes: IntArray | None = None

    def table(self, values: FloatArray) -> pd.DataFrame:
        """By equation, or by regime and equation if there are several regimes."""
        rows = pd.MultiIndex.from_product([REGIME_NAMES[len(values)], self.equations], names=["regime", "equation"])
        table = pd.DataFrame(values.reshape(len(rows), len(self.terms)), rows, list(self.terms), copy=True)
        return table if len(values) > 1 else table.droplevel("regime")

    @property
    def dynamic_terms(self) -> IntArray:
        """For each equation, how many of one regime's coefficients are not deterministic."""
        dynamic = ~np.isin(self.terms, DETERMINISTIC_TERMS)
        return np.asarray(np.isfinite(self.coefficients[0][:, dynamic]).sum(axis=1))
