"""The q-forward."""

import math
from typing import Self

import numpy as np

from longevity.domain.arrays import FloatArray
from longevity.domain.errors import InputError
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.ranges import MAX_AGE, Span, at_least, label, span
from longevity.domain.scenario_block import ScenarioBlock
from longevity.domain.scenario_set import ScenarioSet


class QForward(Instrument, kind="q_forward"):
    """Pays the holder `notional x (fixed_rate - q)` after `term` years (Coughlan and others, 2007).

    `q` is the death probability at `age` in the last year of the term, or its mean over a range of ages.
    The holder gains when mortality falls, so a positive notional hedges an annuity book. A `fixed_rate` of
    None is set, on valuation, to the mean of `q` over the scenarios.
    """

    population: str
    age: int | Span
    term: int
    fixed_rate: float | None = None
    notional: float = 1.0

    def _check(self) -> None:
        at_least(self.term, 1, "term")
        try:
            span(self.age, (0, MAX_AGE - 1), "ages", "A life table")
        except InputError as error:
            raise InputError(str(error), ("age",)) from None
        if self.fixed_rate is not None and not 0 <= self.fixed_rate <= 1:
            raise InputError(
                f"The fixed rate {self.fixed_rate:g} is no probability. Give a fraction: 0.012 for 1.2%.",
                ("fixed_rate",),
            )
        if not math.isfinite(self.notional):
            raise InputError(f"The notional is {self.notional}. Give a number.", ("notional",))

    @property
    def _ages(self) -> Span:
        return (self.age, self.age) if isinstance(self.age, int) else self.age

    @property
    def label(self) -> str:
        return f"q-forward on {self.population} aged {label(self._ages)}, {self.term} years"

    @property
    def terms(self) -> str:
        return self.label if self.fixed_rate is None else f"{self.label}, at {self.fixed_rate:.3%}"

    def needs(self) -> tuple[Need, ...]:
        return (Need(self.population, *self._ages, self.term),)

    def payment_times(self) -> FloatArray:
        return np.array([float(self.term)])

    def _floating_rate(self, block: ScenarioBlock) -> FloatArray:
        rates = block.rates(self.population, *self._ages, block.valuation_year + self.term)
        return np.asarray(-np.expm1(-rates).mean(axis=0))

    def struck(self, scenarios: ScenarioSet) -> Self:
        if self.fixed_rate is not None:
            return self
        floating = np.concatenate([self._floating_rate(block) for block in scenarios.blocks()])
        return self.replace(fixed_rate=floating.mean())

    def block_cash_flows(self, block: ScenarioBlock) -> FloatArray:
        if self.fixed_rate is None:
            raise InputError(f"The {self.label} has no fixed rate yet. Call struck(scenarios) first.")
        return self.notional * (self.fixed_rate - self._floating_rate(block))[None]
