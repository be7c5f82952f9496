"""The q-forward."""

from typing import ClassVar

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import label
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.instrument import Need
from longevity.domain.instruments.terms import table_ages
from longevity.domain.mortality.rate_source import RateSource


class QForward(Forward, kind="q_forward"):
    """Pays the holder `notional x (fixed_rate - q)` after `term` years (Coughlan and others, 2007).

    `q` is the death probability at `age` in the last year of the term, or its mean over a range of ages. A positive
    notional hedges an annuity book. A `fixed_rate` of None is set, on valuation, to its fair level.
    """

    direction: ClassVar[int] = -1

    def _check(self) -> None:
        super()._check()
        table_ages(self.age, "age")

    @property
    def label(self) -> str:
        return f"q-forward on {self.population} aged {label(table_ages(self.age, 'age'))}, {self.term} years"

    def needs(self) -> tuple[Need, ...]:
        return (Need(self.population, *table_ages(self.age, "age"), self.term),)

    def _floating_rate(self, block: RateSource) -> FloatArray:
        rates = block.rates(self.population, *table_ages(self.age, "age"), block.valuation_year + self.term)
        return np.asarray(-np.expm1(-rates).mean(axis=0))
