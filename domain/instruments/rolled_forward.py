"""What a swap in force floats on, where its present members are not given."""

import datetime

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.dates import months_between
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.index_contract import IndexContract
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.legs import Discounted
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.sums_of_parts import values_on
from longevity.domain.mortality.rate_source import RateSource


class RolledForward(IndexContract, kind="rolled_forward"):
    """What is left of `original`, as it was on `start_date`. Its lives have died at their populations' rates."""

    original: Instrument

    @property
    def label(self) -> str:
        return f"{self.original.label} of {self.start_date}"

    @property
    def is_owed(self) -> bool:
        return self.original.is_owed

    @property
    def has_option(self) -> bool:
        return self.original.has_option

    def _needs_from_start(self) -> tuple[Need, ...]:
        return self.original.needs()

    def _times_from_start(self) -> FloatArray:
        return self.original.payment_times()

    def _flows_from_start(self, block: RateSource) -> FloatArray:
        return self.original.block_cash_flows(block)

    def block_values(self, block: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
        is_due = self._is_still_due()
        from_start = np.zeros((len(factors), is_due.size))
        from_start[:, is_due] = factors
        found = values_on(self.original, self._since_start(block), from_start, with_totals=with_totals)
        return Discounted(found.values, found.total_cash_flows[is_due])

    def _is_still_due(self) -> BoolArray:
        """Paid in advance, a payment on the valuation date is for the time after it."""
        times = self._from_valuation_date(self._times_from_start())
        return times >= 0 if self._times_from_start()[0] == 0 else times > 0


def running_since(contract: Instrument, start: datetime.date) -> Instrument:
    """A swap's underlying, with the swap's start. A book with a date of its own, other than that, stays as it is."""
    if isinstance(contract, DatedContract):
        return contract.started(start)
    if isinstance(contract, Portfolio):
        held = [
            position.replace(instrument=running_since(position.instrument, start)) for position in contract.positions
        ]
        return contract.replace(positions=held)
    if isinstance(contract, Book) and contract.date is not None and months_between(start, contract.date):
        return contract
    return RolledForward(with_expected_deaths(contract), start_date=start)
