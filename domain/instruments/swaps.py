"""Contracts that exchange another's cash flows for fixed ones."""

import functools
import math
from typing import Self

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.survivor_index import SurvivorBond
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet


class _OnUnderlying(Instrument):
    underlying: Instrument

    @property
    def is_funded(self) -> bool:
        return False

    @property
    def has_option(self) -> bool:
        return self.underlying.has_option

    def underlyings(self) -> list[tuple[Instrument, float]]:
        return [(self.underlying, 1.0)]

    def needs(self) -> tuple[Need, ...]:
        return self.underlying.needs()

    def payment_times(self) -> FloatArray:
        return self.underlying.payment_times()

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        underlying = self.underlying.struck(scenarios, curve)
        return self if underlying is self.underlying else self.replace(underlying=underlying)

    def _summary(self) -> str:
        return self.terms


class LongevitySwap(_OnUnderlying, kind="longevity_swap"):
    """The holder receives what a book owes, or what a survivor bond pays, and pays `(1 + premium) x fixed_leg`.

    `fixed_leg` has one amount for each of the underlying's payment times. If None, it is set on valuation to their
    means over the scenarios, which is fair. A swap on a book follows that book's own lives and deaths.
    """

    fixed_leg: FloatArray | None = None
    premium: float = 0.0

    def _check(self) -> None:
        if not math.fabs(self.premium) < 0.5:
            raise InputError(f"The premium {self.premium:g} is no plausible fraction. Give 0.04 for 4%.", ("premium",))
        leg = self.fixed_leg
        count = self.payment_times().size
        if leg is not None and (leg.shape != (count,) or not np.isfinite(leg).all()):
            raise InputError(f"The fixed leg needs one amount for each of the {count} payment times.", ("fixed_leg",))

    @classmethod
    def on_index(cls, population: str, age: int, term: int, notional: float = 1.0, premium: float = 0.0) -> Self:
        """On a cohort's survivor index: a strip of S-forwards."""
        return cls(SurvivorBond(population, age, term, notional), premium=premium)

    @property
    def label(self) -> str:
        return f"swap on the {self.underlying.label}"

    @property
    def terms(self) -> str:
        return f"{self.label}, at a premium of {self.premium:.2%}"

    def underlyings(self) -> list[tuple[Instrument, float]]:
        return [(self.underlying, -1.0 if self.underlying.is_owed else 1.0)]

    def _floating_leg(self, block: RateSource) -> FloatArray:
        flows = self.underlying.block_cash_flows(block)
        return -flows if self.underlying.is_owed else flows

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        swap = super().struck(scenarios, curve)
        if swap.fixed_leg is not None:
            return swap
        swap = swap.replace(fixed_leg=scenarios.mean_by_row(swap._floating_leg))
        if swap.premium == 0 or scenarios.measure == RealWorld():
            return swap
        caution = (
            f"The fixed leg of the {swap.label} was struck on {scenarios.measure.label} paths, so it has a price of "
            f"risk in it, and the premium of {swap.premium:.2%} comes on top of that. If the premium is the whole "
            "quote, strike the swap on real-world scenarios first."
        )
        return swap.replace(cautions=(caution,)).announced(ModelWarning)

    @property
    def is_quoted(self) -> bool:
        """Whether its price is a premium on a best estimate that is still to be set."""
        return self.premium != 0 and self.fixed_leg is None

    def _agreed_leg(self) -> FloatArray:
        if self.fixed_leg is None:
            raise self.not_struck("fixed leg")
        return self.fixed_leg

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        return self._floating_leg(block) - (1 + self.premium) * self._agreed_leg()[:, None]

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve) -> dict[str, FloatArray]:
        """The premium at which the swap is worth nothing: `PV(floating leg) / PV(fixed leg) - 1`."""
        discount = curve.discount(self.payment_times())
        fixed_value = float(discount @ self._agreed_leg())
        if not fixed_value:
            return {}
        return {"fair_premium": scenarios.by_path(lambda block: discount @ self._floating_leg(block) / fixed_value - 1)}


class Profit(_OnUnderlying, kind="profit"):
    """The underlying's cash flows, less those expected on a pricing table (Yang, Yeh, Yue and Huang).

    Its value is the profit of a holder who was paid the table's value to take the underlying on.
    """

    pricing_table: PricingTable

    @property
    def label(self) -> str:
        return f"profit on the {self.underlying.label}"

    @functools.cached_property
    def _expected(self) -> FloatArray:
        return self.underlying.table_cash_flows(self.pricing_table).to_numpy()[:, None]

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        return self.underlying.block_cash_flows(block) - self._expected
