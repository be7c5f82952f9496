"""What every instrument offers, and portfolios of instruments."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, listing, unknown
from longevity.domain.pricing_table import PricingTable, TableRates
from longevity.domain.ranges import MAX_AGE, Span, span
from longevity.domain.rate_source import RateSource
from longevity.domain.records import Entity, Record
from longevity.domain.scenario_set import ScenarioSet

if TYPE_CHECKING:
    from longevity.domain.instruments.book import Book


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
        return [
            (contract, held.quantity * units)
            for held in self.holdings()
            for contract, units in held.instrument.single_contracts()
        ] or [(self, 1.0)]

    def books(self) -> dict["Book", float]:
        """The units of each book's cash flows that are in these. They carry the chance in its members' deaths."""
        units: dict[Book, float] = {}
        for held in self.holdings():
            for book, share in held.instrument.books().items():
                units[book] = units.get(book, 0.0) + held.quantity * share
        return units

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
        for population, age, *_ in self.needs():
            if population not in youngest_ages and population in ("male", "female") and self.books():
                # The nearest name could be the other sex's.
                raise InputError(
                    f"The {self.label} has {population!r} lives, and the populations are {listing(youngest_ages)}. "
                    'Say which is which when you read the book, as in population={"M": "men", "F": "women"}.'
                )
            if population not in youngest_ages:
                raise InputError(
                    f"The {self.label} refers to a population that is not projected. "
                    f"{unknown('population', population, youngest_ages)} Correct the name, or fit it too."
                )
            if age < youngest_ages[population]:
                raise InputError(
                    f"The {self.label} needs {population!r} from age {age}, but the model starts at age "
                    f"{youngest_ages[population]}. Fit it from age {age} or lower."
                )
        if horizon < self.horizon:
            raise InputError(
                f"The {self.label} runs for {self.horizon} years, but the scenarios end after {horizon}. "
                f"Simulate with a horizon of {self.horizon} or more."
            )

    @recorded
    def ready_for(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        """The contract as it is valued on `scenarios`: checked against them, and struck."""
        self.check_covered(scenarios.youngest_ages, scenarios.horizon)
        return self.struck(scenarios, curve)

    def cash_flows(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> pd.DataFrame:
        """Path x payment time. `curve` is needed only to fix open terms that depend on it."""
        contract = self.ready_for(scenarios, curve)
        flows = scenarios.by_path(contract.block_cash_flows)
        return pd.DataFrame(flows, columns=pd.Index(self.payment_times(), name="time")).rename_axis("path")

    def table_cash_flows(self, table: PricingTable) -> pd.Series:
        """The cash flows that are expected on a pricing table, by payment time."""
        for population, age, *_ in self.needs():
            if age < table.youngest_ages.get(population, MAX_AGE):
                raise InputError(f"The {self.label} needs {population!r} from age {age}. Add that to the {table!r}.")
        flows = self.block_cash_flows(TableRates(table))[:, 0]
        return pd.Series(flows, pd.Index(self.payment_times(), name="time"), name="cash_flow")

    def table_value(self, table: PricingTable, curve: YieldCurve) -> float:
        """The present value on a pricing table."""
        return float(curve.discount(self.payment_times()) @ self.table_cash_flows(table).to_numpy())


def check_notional(notional: float) -> None:
    if not math.isfinite(notional):
        raise InputError(f"The notional is {notional}. Give a number.", ("notional",))


def table_ages(ages: int | Span, key: str) -> Span:
    try:
        return span(ages, (0, MAX_AGE - 1), "ages", "A life table")
    except InputError as error:
        raise InputError(str(error), (key,)) from None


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


class Portfolio(Instrument, kind="portfolio"):
    """Positions held together. It can be valued wherever an instrument can."""

    positions: tuple[Position, ...]

    def _check(self) -> None:
        if not self.positions:
            raise InputError("A portfolio needs at least one position.", ("positions",))

    @classmethod
    def of(cls, *holdings: Instrument | tuple[Instrument, float]) -> Self:
        """From instruments, each alone (one unit) or paired with its quantity."""
        return cls(tuple(Position(*held) if isinstance(held, tuple) else Position(held) for held in holdings))

    @property
    def is_owed(self) -> bool:
        return all(held.instrument.is_owed == (held.quantity > 0) for held in self.positions)

    @property
    def has_option(self) -> bool:
        return any(held.instrument.has_option for held in self.positions)

    def holdings(self) -> tuple[Position, ...]:
        return self.positions

    def needs(self) -> tuple[Need, ...]:
        return tuple(need for position in self.positions for need in position.instrument.needs())

    def check_covered(self, youngest_ages: Mapping[str, int], horizon: int) -> None:
        # Longest first, so that the horizon which an error asks for is enough for every position.
        for position in sorted(self.positions, key=lambda held: -held.instrument.horizon):
            position.instrument.check_covered(youngest_ages, horizon)

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        fixed = [held.replace(instrument=held.instrument.struck(scenarios, curve)) for held in self.positions]
        return self.replace(positions=fixed)

    def payment_times(self) -> FloatArray:
        return np.unique(np.concatenate([held.instrument.payment_times() for held in self.positions]))

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        times = self.payment_times()
        flows = np.zeros((times.size, block.size))
        for held in self.positions:
            rows = np.searchsorted(times, held.instrument.payment_times())
            flows[rows] += held.quantity * held.instrument.block_cash_flows(block)
        return flows

    def to_frame(self) -> pd.DataFrame:
        rows = [(held.label, held.instrument.kind, held.quantity) for held in self.positions]
        return pd.DataFrame(rows, columns=["position", "type", "quantity"]).set_index("position")

    def _summary(self) -> str:
        return listing((f"{held.quantity:,.6g} x {held.label}" for held in self.positions), most=4)
