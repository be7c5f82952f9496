"""Contracts that began on a date, and so may be in force when they are valued."""

import dataclasses
import datetime
from typing import Self

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.dates import months_between
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.projection.scenario_set import ScenarioSet


class DatedContract(Instrument):
    """Its terms count from `start_date`. Without one it is new at every valuation date, until it is struck.

    `valuation_date` is set on the contract as it is valued, if that date is after its start.
    """

    start_date: datetime.date | None = dataclasses.field(default=None, kw_only=True)
    valuation_date: datetime.date | None = dataclasses.field(default=None, kw_only=True)

    @property
    def months_in_force(self) -> int:
        if self.start_date is None or self.valuation_date is None:
            return 0
        return months_between(self.start_date, self.valuation_date)

    def started(self, date: datetime.date) -> Self:
        """With this start date, unless it has one."""
        return self if self.start_date else self.replace(start_date=date)

    def undated(self) -> Self:
        """As a new contract with the same terms."""
        return self.replace(start_date=None, valuation_date=None)

    def _date_in_force(self, scenarios: ScenarioSet) -> datetime.date | None:
        """The scenarios' date, if that is after the start."""
        months = 0 if self.start_date is None else months_between(self.start_date, scenarios.date)
        if months < 0:
            raise InputError(
                f"The {self.label} starts on {self.start_date}, after the scenarios' valuation date, {scenarios.date}. "
                "Give the scenarios a later valuation_date, or the contract start_date=None to value it as new."
            )
        return scenarios.date if months else None

    def _from_valuation_date(self, times_from_start: FloatArray) -> FloatArray:
        """Negative for what has been paid."""
        if not self.months_in_force:
            return times_from_start
        return np.asarray((np.round(12 * times_from_start, 9) - self.months_in_force) / 12)

    def _require_new(self, open_term: str) -> None:
        if self.months_in_force:
            raise InputError(
                f"The {self.label} has been in force since {self.start_date}, so its {open_term} is not open. Give the "
                "one that was agreed, or strike it on the scenarios of that date."
            )
