"""Positions that are held together."""

from collections.abc import Collection, Iterable, Mapping
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.instrument import Instrument, Need, Position
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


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
        return all(position.instrument.is_owed == (position.quantity > 0) for position in self.positions)

    @property
    def has_option(self) -> bool:
        return any(position.instrument.has_option for position in self.positions)

    def holdings(self) -> tuple[Position, ...]:
        return self.positions

    def needs(self) -> tuple[Need, ...]:
        return tuple(need for position in self.positions for need in position.instrument.needs())

    def needs_among(self, tables: Collection[str]) -> tuple[Need, ...]:
        return tuple(need for position in self.positions for need in position.instrument.needs_among(tables))

    def as_at(self, scenarios: ScenarioSet) -> Self:
        dated = [position.instrument.as_at(scenarios) for position in self.positions]
        pairs = list(zip(self.positions, dated, strict=True))
        if all(position.instrument is contract for position, contract in pairs):
            return self
        return self.replace(positions=[position.replace(instrument=contract) for position, contract in pairs])

    def check_covered(self, youngest_ages: Mapping[str, int], horizon: int) -> None:
        # Longest first, so that the horizon which an error asks for is enough for every position.
        for position in sorted(self.positions, key=lambda position: -position.instrument.horizon):
            position.instrument.check_covered(youngest_ages, horizon)

    @recorded
    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        fixed = [
            position.replace(instrument=position.instrument.struck(scenarios, curve)) for position in self.positions
        ]
        return self.replace(positions=fixed)

    def payment_times(self) -> FloatArray:
        return np.unique(np.concatenate([position.instrument.payment_times() for position in self.positions]))

    def linear_parts(self) -> list[tuple[Instrument, float]]:
        return self.underlyings()

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        return self._flows_of_parts(block)

    def to_frame(self) -> pd.DataFrame:
        rows = [(position.label, position.instrument.kind, position.quantity) for position in self.positions]
        return pd.DataFrame(rows, columns=["position", "type", "quantity"]).set_index("position")

    def _summary(self) -> str:
        return listing((f"{position.quantity:,.6g} x {position.label}" for position in self.positions), most=4)


def populations_of(contracts: Iterable[Instrument]) -> list[str]:
    return sorted({need.population for contract in contracts for need in contract.needs()})
