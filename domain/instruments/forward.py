"""What forwards on a mortality index have in common."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import Span, at_least
from longevity.domain.instruments.index_contract import IndexContract
from longevity.domain.instruments.terms import check_notional
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


class Forward(IndexContract):
    """Exchanges a floating rate for `fixed_rate` after `term` years. The holder gains when mortality falls.

    A `fixed_rate` of None is set, on valuation, to the floating rate's mean over the scenarios. That strikes
    the contract, which keeps their valuation date as its `start_date`.
    """

    # 1 if the holder receives the floating rate, and -1 if the fixed one.
    direction: ClassVar[int]
    population: str
    age: int | Span
    term: int
    fixed_rate: float | None = None
    notional: float = 1.0

    def _check(self) -> None:
        at_least(self.term, 1, "term")
        check_notional(self.notional)
        if self.fixed_rate is not None and not 0 <= self.fixed_rate <= 1:
            raise InputError(
                f"The fixed rate {self.fixed_rate:g} is no probability. Give a fraction: 0.012 for 1.2%.",
                ("fixed_rate",),
            )

    @abstractmethod
    def _floating_rate(self, block: RateSource) -> FloatArray:
        """The rate that it settles on, by path."""

    def floating_rates(self, scenarios: ScenarioSet) -> FloatArray:
        forward = self.as_at(scenarios)
        return scenarios.by_path(lambda block: forward._floating_rate(forward._since_start(block)))

    @property
    def is_funded(self) -> bool:
        return False

    @property
    def terms(self) -> str:
        return self.label + ("" if self.fixed_rate is None else f", at {self.fixed_rate:.3%}") + self._dates

    def _times_from_start(self) -> FloatArray:
        return np.array([float(self.term)])

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve | None) -> dict[str, FloatArray]:
        return {"fair_fixed_rate": self.floating_rates(scenarios)}

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        forward = self.as_at(scenarios)
        if forward.fixed_rate is not None:
            return forward
        forward._require_new("fixed rate")
        return forward.replace(fixed_rate=forward.floating_rates(scenarios).mean()).started(scenarios.date)

    def _flows_from_start(self, block: RateSource) -> FloatArray:
        if self.fixed_rate is None:
            raise self.not_struck("fixed rate")
        return self.direction * self.notional * (self._floating_rate(block) - self.fixed_rate)[None]
