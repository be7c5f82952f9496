"""Contracts whose payments follow from a population's rates since their start."""

import dataclasses
import datetime
import math
from abc import abstractmethod
from typing import Self

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.dates import end_of_year, year_and_months, years_after
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.fixings import Fixings, SinceStart
from longevity.domain.instruments.instrument import Need
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


class IndexContract(DatedContract):
    """A subclass states its needs, times and cash flows from its start. Here those that are past are taken away.

    `fixings` is set on the contract as it is valued, if it reads rates from the scenarios' data. A payment that falls
    on the valuation date has been made.
    """

    fixings: Fixings | None = dataclasses.field(default=None, kw_only=True)

    @abstractmethod
    def _needs_from_start(self) -> tuple[Need, ...]: ...

    @abstractmethod
    def _times_from_start(self) -> FloatArray: ...

    @abstractmethod
    def _flows_from_start(self, block: RateSource) -> FloatArray:
        """`block` has the start as its valuation date."""

    def _first_year_read(self, start_year: int) -> int:
        """`start_year` is the last that had ended at the start."""
        return start_year + 1

    @property
    def maturity(self) -> datetime.date | None:
        """The date of the last payment, once it has a start date."""
        return None if self.start_date is None else years_after(self.start_date, self._times_from_start()[-1])

    def undated(self) -> Self:
        return super().undated().replace(fixings=None)

    def as_at(self, scenarios: ScenarioSet) -> Self:
        date = self._date_in_force(scenarios)
        start_year, _ = year_and_months(self.start_date or scenarios.date)
        first_year = self._first_year_read(start_year)
        fixings = None
        if first_year <= scenarios.data_year:
            populations = [need.population for need in self._needs_from_start()]
            fixings = Fixings.of(scenarios, populations, min(first_year, start_year))
        if date == self.valuation_date and fixings == self.fixings:
            return self

        dated = self.replace(valuation_date=date, fixings=fixings)
        if not dated.payment_times().size:
            raise InputError(
                f"The {self.label} matured on {self.maturity}, and has nothing left to pay at {date}. Leave it out."
            )
        return dated

    def _since_start(self, block: RateSource) -> RateSource:
        if not self.months_in_force and self.fixings is None:
            return block
        return SinceStart(block, self.start_date or end_of_year(block.valuation_year), self.fixings)

    def _is_still_due(self) -> BoolArray:
        return self._from_valuation_date(self._times_from_start()) > 0

    def needs(self) -> tuple[Need, ...]:
        years_past = self.months_in_force / 12
        return tuple(need._replace(years=math.ceil(need.years - years_past)) for need in self._needs_from_start())

    def payment_times(self) -> FloatArray:
        return self._from_valuation_date(self._times_from_start())[self._is_still_due()]

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        flows = self._flows_from_start(self._since_start(block))
        return flows[self._is_still_due()] if self.months_in_force else flows

    @property
    def _dates(self) -> str:
        """For its terms, unless it is new and starts at a year's end."""
        if self.start_date is None or not (self.months_in_force or year_and_months(self.start_date)[1]):
            return ""
        return f", from {self.start_date} to {self.maturity}"
