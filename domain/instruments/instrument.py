"""What every instrument offers."""

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Entity, Record
from longevity.domain.instruments.legs import Discounted
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.pricing_table import PricingTable, TableRates
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


class Need(NamedTuple):
    """The rates that an instrument reads: a population's, between two ages, for `years` years."""

    population: str
    youngest_age: int
    oldest_age: int
    years: int


class Instrument(Entity):
    """Contract terms, and the cash flows that they give the holder: positive if received."""

    @abstractmethod
    def needs(self) -> tuple[Need, ...]: ...

    @abstractmethod
    def payment_times(self) -> FloatArray:
        """In years from the valuation date, rising."""

    @abstractmethod
    def block_cash_flows(self, block: RateSource) -> FloatArray:
        """Payment time x path."""

    def needs_among(self, tables: Collection[str]) -> tuple[Need, ...]:
        """As `needs`, where some of `tables` may be for deferred members or dependants."""
        return self.needs()

    @property
    def label(self) -> str:
        """A name for tables, used where the user gave none."""
        return self.kind

    @property
    def is_owed(self) -> bool:
        """Whether the holder is the one who owes the benefits."""
        return False

    @property
    def is_funded(self) -> bool:
        """Whether it is bought for its value. If not, it is entered into for nothing."""
        return True

    @property
    def has_option(self) -> bool:
        """Whether its cash flows bend so sharply with mortality that the central projection cannot value it."""
        return False

    @property
    def cover_ends(self) -> float:
        """The years after which it no longer follows the lives in its underlyings."""
        return math.inf

    @property
    def terms(self) -> str:
        """The label, with any rate that was agreed."""
        return self.label

    @property
    def horizon(self) -> int:
        """The years of scenarios that it takes to value this."""
        return max(need.years for need in self.needs())

    def holdings(self) -> tuple["Position", ...]:
        """The positions that this is the sum of: none for a single contract."""
        return ()

    def single_contracts(self) -> list[tuple["Instrument", float]]:
        """Each contract that is no portfolio, with the units of it in this."""
        if not self.holdings():
            return [(self, 1.0)]
        return [
            (contract, position.quantity * units)
            for position in self.holdings()
            for contract, units in position.instrument.single_contracts()
        ]

    def underlyings(self) -> list[tuple["Instrument", float]]:
        """The contracts whose cash flows are part of these, each with its units."""
        return [(position.instrument, position.quantity) for position in self.holdings()]

    def linear_parts(self) -> list[tuple["Instrument", float]]:
        """Contracts whose cash flows, times their units, add up to these with `certain_flows`. Most have none."""
        return []

    def certain_flows(self) -> FloatArray:
        """By payment time, what is left of the cash flows beside `linear_parts`."""
        return np.zeros(self.payment_times().size)

    def _flows_of_parts(self, block: RateSource) -> FloatArray:
        times = self.payment_times()
        flows = np.zeros((times.size, block.size))
        for part, units in self.linear_parts():
            flows[np.searchsorted(times, part.payment_times())] += units * part.block_cash_flows(block)
        return flows + self.certain_flows()[:, None]

    def block_values(self, block: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
        """Under each row of discount `factors`, period x payment time. The totals may be left at zero if not wanted."""
        cash_flows = self.block_cash_flows(block)
        return Discounted(factors @ cash_flows, cash_flows.sum(axis=1))

    @property
    def has_policies(self) -> bool:
        """Whether its cash flows depend on the lives in a book, and not on an index alone."""
        return any(contract.has_policies for contract, _ in self.underlyings())

    def as_at(self, scenarios: ScenarioSet) -> Self:
        """The contract as it stands at the scenarios' valuation date."""
        return self

    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        """The contract with any term that was left open set at its fair level on `scenarios`."""
        return self

    def not_struck(self, term: str) -> InputError:
        return InputError(f"The {self.label} has no {term} yet. Give one, or call struck(scenarios, curve) first.")

    def figures(self, scenarios: ScenarioSet, curve: YieldCurve) -> dict[str, FloatArray]:
        """Quantities by path whose means are the struck contract's fair terms."""
        return {}

    def check_covered(self, youngest_ages: Mapping[str, int], horizon: int) -> None:
        """Refuse a projection that lacks a population, an age or a year that the cash flows depend on."""
        for need in self.needs_among(youngest_ages):
            self._require_population(need.population, youngest_ages)
            if need.youngest_age < youngest_ages[need.population]:
                raise InputError(
                    f"The {self.label} needs {need.population!r} from age {need.youngest_age}, but the model starts at "
                    f"age {youngest_ages[need.population]}. Fit it from age {need.youngest_age} or lower. If it is a "
                    "basis, give it a table that starts by then, or extend_below=True."
                )
        if horizon < self.horizon:
            raise InputError(
                f"The {self.label} runs for {self.horizon} years, but the scenarios end after {horizon}. "
                f"Simulate with a horizon of {self.horizon} or more."
            )

    def _require_population(self, population: str, projected: Mapping[str, int]) -> None:
        if population in projected:
            return
        if population in ("male", "female") and self.has_policies:
            # The nearest name could be the other sex's.
            raise InputError(
                f"The {self.label} has {population!r} lives, and the populations are {listing(projected)}. "
                "If the book is on a basis, call add_scheme on these scenarios too. Is it meant to die at their rates? "
                'Say which is which when you read the book, as in population={"M": "men", "F": "women"}.'
            )
        raise InputError(
            f"The {self.label} refers to a population that is not projected. "
            f"{unknown('population', population, projected)} Correct the name, or fit it too."
        )

    @recorded
    def ready_for(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        """The contract as it is valued on `scenarios`: at their date, checked against them, and struck."""
        contract = self.as_at(scenarios)
        contract.check_covered(scenarios.youngest_ages, scenarios.horizon)
        return contract.struck(scenarios, curve)

    def cash_flows(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> pd.DataFrame:
        """Path x payment time. `curve` is needed only to fix open terms that depend on it."""
        contract = self.ready_for(scenarios, curve)
        flows = scenarios.by_path(contract.block_cash_flows)
        return pd.DataFrame(flows, columns=pd.Index(contract.payment_times(), name="time")).rename_axis("path")

    def table_cash_flows(self, table: PricingTable) -> pd.Series:
        """The cash flows that are expected on a pricing table, by payment time."""
        for population, age, *_ in self.needs_among(table.rates):
            if age < table.youngest_ages.get(population, MAX_AGE):
                raise InputError(f"The {self.label} needs {population!r} from age {age}. Add that to the {table!r}.")
        flows = self.block_cash_flows(TableRates(table))[:, 0]
        return pd.Series(flows, pd.Index(self.payment_times(), name="time"), name="cash_flow")

    def table_value(self, table: PricingTable, curve: YieldCurve) -> float:
        """The present value on a pricing table."""
        return float(curve.discount(self.payment_times()) @ self.table_cash_flows(table).to_numpy())


class Position(Record, kind="position"):
    """`quantity` units of an instrument. A negative quantity is the other side of the contract."""

    instrument: Instrument
    quantity: float = 1.0
    name: str | None = None

    def _check(self) -> None:
        if not math.isfinite(self.quantity):
            raise InputError(f"The quantity of {self.label} is {self.quantity}. Give a number.", ("quantity",))

    @property
    def label(self) -> str:
        return self.name or self.instrument.label
