"""The q-forward."""

import dataclasses
from typing import ClassVar

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.dates import year_and_months
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import label
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.instrument import Need
from longevity.domain.instruments.terms import table_ages
from longevity.domain.mortality.rate_source import RateSource

# An index year may lie before the start, since rates are published late.
_LONGEST_LAG = 5


class QForward(Forward, kind="q_forward"):
    """Pays the holder `notional x (fixed_rate - q)` after `term` years (Coughlan and others, 2007).

    `q` is the death probability at `age` in `index_year`, or its mean over a range of ages, and over `averaged_years`
    up to that one. By default that is the last calendar year to end within the term. A positive notional hedges an
    annuity book. A `fixed_rate` of None is set, on valuation, to its fair level.
    """

    direction: ClassVar[int] = -1
    averaged_years: int | None = None
    index_year: int | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        super()._check()
        table_ages(self.age, "age")
        if self.averaged_years is not None and not 1 <= self.averaged_years <= self.term:
            raise InputError(f"averaged_years must be from 1 up to the term of {self.term}.", ("averaged_years",))
        if self.start_date is not None:
            self.index_years(year_and_months(self.start_date)[0])

    @property
    def settlement_years(self) -> range:
        """The years of the term whose rates count by default, from 1."""
        return range(self.term - (self.averaged_years or 1) + 1, self.term + 1)

    def index_years(self, start_year: int) -> range:
        """The calendar years whose rates count. `start_year` is the last that had ended at the start."""
        latest = start_year + self.term
        last = latest if self.index_year is None else self.index_year
        if not start_year - _LONGEST_LAG <= last <= latest:
            raise InputError(
                f"The {self.label} must settle on a year that has ended when it matures, and is not long past. Give an "
                f"index_year from {start_year - _LONGEST_LAG} to {latest}, or another term.",
                ("index_year",),
            )
        return range(last - (self.averaged_years or 1) + 1, last + 1)

    def _first_year_read(self, start_year: int) -> int:
        return self.index_years(start_year)[0]

    @property
    def label(self) -> str:
        averaged = f", averaged over {self.averaged_years} years" if len(self.settlement_years) > 1 else ""
        ages = label(table_ages(self.age, "age"))
        in_year = "" if self.index_year is None else f" in {self.index_year}"
        return f"q-forward on {self.population} aged {ages}{in_year}, {self.term} years{averaged}"

    def _needs_from_start(self) -> tuple[Need, ...]:
        return (Need(self.population, *table_ages(self.age, "age"), self.term),)

    def _floating_rate(self, block: RateSource) -> FloatArray:
        first_age, last_age = table_ages(self.age, "age")
        by_year = []
        for year in self.index_years(block.valuation_year):
            rates = block.published_rates(self.population, first_age, last_age, year)
            by_year.append(-np.expm1(-rates).mean(axis=0))
        return np.asarray(np.mean(by_year, axis=0))
