"""Contracts on the survivor index S(t): the share of a cohort, aged `age` at their start, that is alive at t."""

from typing import ClassVar

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE, at_least
from longevity.domain.instruments.forward import Forward
from longevity.domain.instruments.index_contract import IndexContract
from longevity.domain.instruments.instrument import Need
from longevity.domain.instruments.terms import check_notional, table_ages
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


def _cohort_need(population: str, age: int, term: int) -> Need:
    if table_ages(age, "age")[0] + at_least(term, 1, "term") > MAX_AGE:
        raise InputError(f"The cohort passes age {MAX_AGE}. Give a term of {MAX_AGE - age} or less.", ("term",))
    return Need(population, age, age + term - 1, term)


class SForward(Forward, kind="s_forward"):
    """Pays the holder `notional x (S(term) - fixed_rate)`. A `fixed_rate` of None is set to its fair level."""

    direction: ClassVar[int] = 1
    age: int

    def _check(self) -> None:
        super()._check()
        self.needs()

    @property
    def label(self) -> str:
        return f"S-forward on {self.population} aged {self.age}, {self.term} years"

    def _needs_from_start(self) -> tuple[Need, ...]:
        return (_cohort_need(self.population, self.age, self.term),)

    def _floating_rate(self, block: RateSource) -> FloatArray:
        return np.asarray(block.survival_curve(self.population, self.age, self.term, published=True)[-1])


class SurvivorBond(IndexContract, kind="survivor_bond"):
    """Pays the holder `notional x S(t)` yearly for `term` years, and no principal (Blake and Burrows, 2001)."""

    population: str
    age: int
    term: int
    notional: float = 1.0

    def _check(self) -> None:
        check_notional(self.notional)
        self.needs()

    @property
    def label(self) -> str:
        return f"survivor bond on {self.population} aged {self.age}, {self.term} years"

    @property
    def terms(self) -> str:
        return self.label + self._dates

    def _needs_from_start(self) -> tuple[Need, ...]:
        return (_cohort_need(self.population, self.age, self.term),)

    def _times_from_start(self) -> FloatArray:
        return np.arange(1.0, self.term + 1)

    def _flows_from_start(self, block: RateSource) -> FloatArray:
        return self.notional * block.survival_curve(self.population, self.age, self.term, published=True)[1:]

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve) -> dict[str, FloatArray]:
        """The level coupon that is worth as much: `sum(v(t) x notional x S(t)) / sum(v(t))`."""
        discount = curve.discount(self.payment_times())
        annuity_certain = discount.sum()
        coupons = scenarios.by_path(lambda block: discount @ self.block_cash_flows(block) / annuity_certain)
        return {"fair_fixed_coupon": coupons}
