"""The q-forward."""

from typing import ClassVar

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import label
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.instrument import Need
from longevity.domain.instruments.terms import table_ages
from longevity.domain.mortality.rate_source import RateSource


class QForward(Forward, kind="q_forward"):
    """Pays the holder `notional x (fixed_rate - q)` after `term` years (Coughlan and others, 2007).

    `q` is the death probability at `age` in the last year of the term, or its mean over a range of ages, and over the
    last `averaged_years`. A positive notional hedges an annuity book. A `fixed_rate` of None is set, on valuation, to
    its fair level.
    """

    direction: ClassVar[int] = -1
    averaged_years: int | None = None

    def _check(self) -> None:
        super()._check()
        table_ages(self.age, "age")
        if self.averaged_years is not None and not 1 <= self.averaged_years <= self.term:
            raise InputError(f"averaged_years must be from 1 up to the term of {self.term}.", ("averaged_years",))

    @property
    def settlement_years(self) -> range:
        """The years whose rates count, from 1."""
        return range(self.term - (self.averaged_years or 1) + 1, self.term + 1)

    @property
    def label(self) -> str:
        averaged = f", averaged over {self.averaged_years}" if len(self.settlement_years) > 1 else ""
        return f"q-forward on {self.population} aged {label(table_ages(self.age, 'age'))}, {self.term} years{averaged}"

    def needs(self) -> tuple[Need, ...]:
        return (Need(self.population, *table_ages(self.age, "age"), self.term),)

    def _floating_rate(self, block: RateSource) -> FloatArray:
        first_age, last_age = table_ages(self.age, "age")
        by_year = []
        for year in self.settlement_years:
            rates = block.published_rates(self.population, first_age, last_age, block.valuation_year + year)
            by_year.append(-np.expm1(-rates).mean(axis=0))
        return np.asarray(np.mean(by_year, axis=0))
