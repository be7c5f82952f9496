"""Steps that read or state an input: populations, curves, instruments and portfolios."""

from typing import Any, ClassVar

import numpy as np

from longevity.domain.curve import Compounding, YieldCurve
from longevity.domain.errors import InputError
from longevity.domain.instruments.instrument import Instrument, Portfolio, Position
from longevity.domain.population import Sex
from longevity.domain.surface import MortalitySurface
from longevity.persistence.readers.books import read_book
from longevity.persistence.readers.mortality import read_surface
from longevity.scenarios.steps.step import Plan, Step, TypedStep, under

_FILE_READERS = {"annuity_book": read_book}


class PopulationStep(Step):
    section: ClassVar[str] = "populations"

    files: list[str]
    sex: Sex | None = None
    ages: Any = None
    years: Any = None
    group_ages: int | None = None

    def prepare(self, name: str, plan: Plan) -> MortalitySurface:
        try:
            surface = read_surface(*(plan.folder / file for file in self.files), name=name, sex=self.sex)
        except InputError as error:
            raise InputError(str(error), error.place or ("files",)) from None
        surface = surface.select(self.ages, self.years)
        return surface if self.group_ages is None else surface.group_ages(self.group_ages)


class CurveStep(Step):
    section: ClassVar[str] = "curves"

    rate: float | None = None
    maturities: list[float] | None = None
    spot_rates: list[float] | None = None
    compounding: Compounding = "annual"

    def prepare(self, name: str, plan: Plan) -> YieldCurve:
        given = self.model_fields_set - {"compounding"}
        if given == {"rate"} and self.rate is not None:
            return YieldCurve.flat(self.rate, self.compounding)
        if given != {"maturities", "spot_rates"}:
            raise InputError("Give either rate, for a flat curve, or both maturities and spot_rates.")
        return YieldCurve(np.array(self.maturities), np.array(self.spot_rates), self.compounding)


class InstrumentStep(TypedStep):
    section: ClassVar[str] = "instruments"

    type: str
    file: str | None = None

    def prepare(self, name: str, plan: Plan) -> Instrument:
        kind = Instrument.of_kind(self.type).kind
        if kind == Portfolio.kind:
            raise InputError(f"Write a portfolio as [portfolios.{name}].", ("type",))
        if kind not in _FILE_READERS:
            contract = Instrument.from_settings(self.model_dump(exclude_unset=True))
            known = plan.names("populations")
            for need in contract.needs():
                if known:
                    plan.refer("population", need.population, "populations")
            return contract
        if self.arguments or self.file is None:
            extra = tuple(self.arguments)[:1]
            raise InputError(f"A table of type {kind} takes the key 'file', and no other.", extra)
        with under("file"):
            return _FILE_READERS[kind](plan.folder / self.file)


class PortfolioStep(Step):
    section: ClassVar[str] = "portfolios"

    positions: dict[str, float]

    def prepare(self, name: str, plan: Plan) -> Portfolio:
        if name in plan.names("instruments"):
            raise InputError(f"An instrument is called {name!r} too. Rename one of them.")
        with under("positions"):
            held = [Position(plan.contract(part, part), quantity, part) for part, quantity in self.positions.items()]
        return Portfolio(tuple(held))
