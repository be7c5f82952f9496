"""Contracts that exchange another's cash flows for fixed ones."""

import dataclasses
import datetime
import functools
import math
from collections.abc import Collection
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike, months_between
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.commuted import Commuted
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.rolled_forward import running_since
from longevity.domain.instruments.sums_of_parts import mean_cash_flows, values_on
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

    def linear_parts(self) -> list[tuple[Instrument, float]]:
        return self.underlyings()

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        return self._flows_of_parts(block)

    def needs(self) -> tuple[Need, ...]:
        return self.underlying.needs()

    def needs_among(self, tables: Collection[str]) -> tuple[Need, ...]:
        return self.underlying.needs_among(tables)

    def payment_times(self) -> FloatArray:
        return self.underlying.payment_times()

    def as_at(self, scenarios: ScenarioSet) -> Self:
        underlying = self.underlying.as_at(scenarios)
        return self if underlying is self.underlying else self.replace(underlying=underlying)

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        underlying = self.underlying.struck(scenarios, curve)
        return self if underlying is self.underlying else self.replace(underlying=underlying)

    def _summary(self) -> str:
        return self.terms


class LongevitySwap(_OnUnderlying, DatedContract, kind="longevity_swap"):
    """The holder receives what a book owes, or what a survivor bond pays, and pays `(1 + premium) x fixed_leg`.

    `fixed_leg` has one amount for each of `fixed_times`, in years from the start: by default the underlying's payment
    times. If None, it is set on valuation to their means over the scenarios, which is fair. A swap on a book follows
    that book's own lives and deaths.

    With a `term`, it ends after that many years, and each leg's last payment is the value of all that was to come.

    For a swap in force, a book that has the valuation date is its surviving members. Any other is the book at the
    start, and its lives are taken to have died at their populations' rates since.
    """

    fixed_leg: FloatArray | None = None
    premium: float = 0.0
    fixed_times: FloatArray | None = dataclasses.field(default=None, kw_only=True)
    term: int | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        if self.term != (self.underlying.term if isinstance(self.underlying, Commuted) else None):
            whole = self.floats_on
            object.__setattr__(self, "underlying", whole if self.term is None else Commuted(whole, self.term))
        if not math.fabs(self.premium) < 0.5:
            raise InputError(f"The premium {self.premium:g} is no plausible fraction. Give 0.04 for 4%.", ("premium",))
        if self.fixed_leg is None:
            return
        times = self._fixed_times_from_start()
        if times.ndim != 1 or not times.size or not times[0] >= 0 or not (np.diff(times) > 0).all():
            raise InputError("Give fixed_times as rising years from the start.", ("fixed_times",))
        if self.fixed_leg.shape != times.shape or not np.isfinite(self.fixed_leg).all():
            raise InputError(
                f"The fixed leg needs one amount for each of the {times.size} payment times. If its times are not the "
                "underlying's, give fixed_times.",
                ("fixed_leg",),
            )
        book_date = self.floats_on.date if isinstance(self.floats_on, Book) else None
        if self.fixed_times is None and self.start_date and book_date and months_between(self.start_date, book_date):
            raise InputError(
                f"The swap starts on {self.start_date}, and its book is at {book_date}. Give fixed_times: when each "
                "amount of the fixed leg is due, in years from the start.",
                ("fixed_times",),
            )

    @classmethod
    def on_index(
        cls,
        population: str,
        age: int,
        term: int,
        notional: float = 1.0,
        premium: float = 0.0,
        *,
        fixed_leg: ArrayLike | None = None,
        start_date: DateLike | None = None,
    ) -> Self:
        """On a cohort's survivor index: a strip of S-forwards."""
        return cls(
            SurvivorBond(population, age, term, notional),
            checked(fixed_leg, FloatArray | None, "fixed_leg"),
            premium,
            start_date=checked(start_date, datetime.date | None, "start_date"),
        )

    @property
    def floats_on(self) -> Instrument:
        """The underlying as it was given, whatever the term."""
        return self.underlying.original if isinstance(self.underlying, Commuted) else self.underlying

    @property
    def label(self) -> str:
        return f"swap on the {self.underlying.label}"

    @property
    def terms(self) -> str:
        since = f", in force since {self.start_date}" if self.months_in_force else ""
        return f"{self.label}, at a premium of {self.premium:.2%}{since}"

    def underlyings(self) -> list[tuple[Instrument, float]]:
        return [(self.underlying, -1.0 if self.underlying.is_owed else 1.0)]

    def started(self, date: datetime.date) -> Self:
        """It keeps the times of its fixed leg too, so that its book can later be replaced by the survivors."""
        swap = super().started(date)
        if swap.fixed_leg is None or swap.fixed_times is not None:
            return swap
        return swap.replace(fixed_times=swap.underlying.payment_times())

    def as_at(self, scenarios: ScenarioSet) -> Self:
        swap = self
        underlying = self.underlying
        if isinstance(underlying, DatedContract) and underlying.start_date and self.fixed_leg is not None:
            swap = self.started(underlying.start_date)
        date = swap._date_in_force(scenarios)
        if date is not None and swap.start_date is not None:
            underlying = running_since(underlying, swap.start_date)
            swap = swap.started(swap.start_date)
        underlying = underlying.as_at(scenarios)
        if date == swap.valuation_date and underlying is swap.underlying:
            return swap
        return swap.replace(underlying=underlying, valuation_date=date)

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        swap = _OnUnderlying.struck(self.as_at(scenarios), scenarios, curve)
        if swap.fixed_leg is not None:
            return swap
        swap._require_new("fixed leg")
        [(underlying, sign)] = swap.underlyings()
        swap = swap.replace(fixed_leg=sign * mean_cash_flows(underlying, scenarios), fixed_times=None)
        swap = swap.started(scenarios.date)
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

    def _fixed_times_from_start(self) -> FloatArray:
        return self.underlying.payment_times() if self.fixed_times is None else self.fixed_times

    def _fixed_payments(self) -> tuple[FloatArray, FloatArray]:
        """The times and the amounts that are still due, before the premium.

        One on the valuation date has been paid, unless the underlying pays in advance and so has one due then too.
        """
        if self.fixed_leg is None:
            raise self.not_struck("fixed leg")
        times = self._from_valuation_date(self._fixed_times_from_start())
        is_paid_today = bool(self.months_in_force) and self.underlying.payment_times()[0] > 0
        is_due = times > 0 if is_paid_today else times >= 0
        return times[is_due], self.fixed_leg[is_due]

    def payment_times(self) -> FloatArray:
        floating_times = self.underlying.payment_times()
        return floating_times if self.fixed_leg is None else np.union1d(floating_times, self._fixed_payments()[0])

    def certain_flows(self) -> FloatArray:
        fixed_times, fixed_amounts = self._fixed_payments()
        times = self.payment_times()
        flows = np.zeros(times.size)
        flows[np.searchsorted(times, fixed_times)] = -(1 + self.premium) * fixed_amounts
        return flows

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve) -> dict[str, FloatArray]:
        """The premium at which the swap is worth nothing: `PV(floating leg) / PV(fixed leg) - 1`."""
        fixed_times, fixed_amounts = self._fixed_payments()
        fixed_value = float(curve.discount(fixed_times) @ fixed_amounts)
        if not fixed_value:
            return {}
        discount = curve.discount(self.underlying.payment_times())
        [(underlying, sign)] = self.underlyings()
        floating = scenarios.by_path(lambda block: values_on(underlying, block, discount[None]).values[0])
        return {"fair_premium": sign * floating / fixed_value - 1}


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
        return self.underlying.table_cash_flows(self.pricing_table).to_numpy()

    def certain_flows(self) -> FloatArray:
        return -self._expected
