"""Steps that read or state an input: populations, curves, instruments and portfolios."""

from typing import Any, ClassVar

from longevity.domain.curve import Compounding, Extrapolation, Interpolation, YieldCurve
from longevity.domain.errors import InputError
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument, Portfolio, Position
from longevity.domain.instruments.swaps import Profit
from longevity.domain.population import Sex
from longevity.domain.surface import MortalitySurface
from longevity.persistence.readers.books import read_book
from longevity.persistence.readers.mortality import read_surface
from longevity.scenarios.steps.step import Plan, Step, TypedStep, options_of, under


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
    discount_factors: list[float] | None = None
    compounding: Compounding | None = None
    interpolation: Interpolation | None = None
    extrapolation: Extrapolation | None = None

    def prepare(self, name: str, plan: Plan) -> YieldCurve:
        given, between = self.model_dump(exclude_unset=True), {"maturities", "interpolation", "extrapolation"}
        if self.rate is not None and given.keys() <= {"rate", "compounding"}:
            return YieldCurve.flat(**given)
        if self.maturities and self.spot_rates and given.keys() <= {"spot_rates", "compounding", *between}:
            return YieldCurve(**given)
        if self.maturities and self.discount_factors and given.keys() <= {"discount_factors", *between}:
            return YieldCurve.from_discount_factors(**given)
        raise InputError(
            "Give rate for a flat curve, or maturities with spot_rates, or maturities with discount_factors. A flat "
            "curve takes no interpolation or extrapolation, and discount factors no compounding."
        )


class InstrumentStep(TypedStep):
    section: ClassVar[str] = "instruments"

    type: str

    def prepare(self, name: str, plan: Plan) -> Instrument:
        kind, arguments = Instrument.of_kind(self.type), self.arguments
        if kind in (Portfolio, Profit):
            raise InputError(f"Write a portfolio as [portfolios.{name}], and profit as a valuation.", ("type",))
        if issubclass(kind, Book):
            return self._book(plan)
        if "underlying" in arguments:
            given = arguments["underlying"]
            arguments["underlying"] = plan.contract("underlying", given) if isinstance(given, str) else given
        contract = kind.from_settings(arguments)
        for need in contract.needs() if plan.names("populations") else ():
            plan.refer("population", need.population, "populations")
        return contract

    def _book(self, plan: Plan) -> Book:
        options = options_of(read_book, self.arguments, ("type", "file"))
        if not isinstance(file := self.arguments.get("file"), str):
            raise InputError("A book needs the key 'file', with the path of its policies. Add it.")
        with under("file"):
            book = read_book(plan.folder / file, **options)
        if book.kind != self.type:
            raise InputError(f"{file} is of the type {book.kind}. Change the type, or the file.", ("type",))
        return book


class PortfolioStep(Step):
    section: ClassVar[str] = "portfolios"

    positions: dict[str, float]

    def prepare(self, name: str, plan: Plan) -> Portfolio:
        if name in plan.names("instruments"):
            raise InputError(f"An instrument is called {name!r} too. Rename one of them.")
        with under("positions"):
            held = [Position(plan.contract(part, part), quantity, part) for part, quantity in self.positions.items()]
        return Portfolio(tuple(held))
