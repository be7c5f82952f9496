"""Steps that read or state an input: populations, curves, instruments, portfolios and pricing tables."""

from typing import Any, ClassVar

from longevity.domain.base.errors import InputError
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.commuted import Commuted
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.rolled_forward import RolledForward
from longevity.domain.instruments.swaps import Profit
from longevity.domain.markets.curve import Compounding, Extrapolation, Interpolation, YieldCurve
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.population import Sex
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.mortality.surface import MortalitySurface
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.readers.curves import read_curve
from longevity.persistence.readers.mortality import read_surface
from longevity.persistence.readers.mortality.quantities import ExposureKind
from longevity.persistence.readers.pricing_tables import read_pricing_table
from longevity.persistence.readers.q_columns import ProbabilityUnit
from longevity.persistence.readers.spot_rates import RateUnit
from longevity.scenarios.studies.steps.books import book_in_study
from longevity.scenarios.studies.steps.projection import chosen_surfaces
from longevity.scenarios.studies.steps.step import SCENARIO_SETS, Plan, Step, TypedStep, Work, about, under


class FileStep(Step):
    """With the options that all readers share. A reader checks those that are `Any` here."""

    columns: dict[str, str] | None = None
    sheet: Any = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    header: Any = None
    cells: Any = None
    rows: Any = None

    def _options_but(self, *keys: str) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, exclude=set(keys))


class PopulationStep(FileStep):
    section: ClassVar[str] = "populations"

    files: list[str]
    sex: Sex | None = None
    ages: Any = None
    years: Any = None
    group_ages: int | None = None
    region: str | None = None
    contents: Any = None
    exposure: ExposureKind | None = None
    open_ended: bool | None = None
    grouped: bool | None = None
    first_age: int | None = None
    sexes: Any = None
    units: Any = None
    use_ax: bool = False

    def prepare(self, name: str, plan: Plan) -> MortalitySurface:
        with about("files"):
            surface = read_surface(*map(plan.path, self.files), name=name, **self._options_but("files", "group_ages"))
        return surface if self.group_ages is None else surface.group_ages(self.group_ages)


class CurveStep(FileStep):
    section: ClassVar[str] = "curves"

    rate: float | None = None
    maturities: list[float] | None = None
    spot_rates: list[float] | None = None
    discount_factors: list[float] | None = None
    compounding: Compounding | None = None
    interpolation: Interpolation | None = None
    extrapolation: Extrapolation | None = None
    file: str | None = None
    region: str | None = None
    unit: RateUnit | None = None
    rates: Any = None
    date_order: Any = None
    valuation_date: Any = None

    def prepare(self, name: str, plan: Plan) -> YieldCurve:
        if self.file is None:
            return self._stated().replace(valuation_date=self.valuation_date)
        if stated := list(self.given("rate", "maturities", "spot_rates", "discount_factors")):
            raise InputError(f"A curve from a file takes no {stated[0]}. Keep one of the two.", (stated[0],))
        with about("file"):
            return read_curve(plan.path(self.file), **self._options_but("file"))

    def _stated(self) -> YieldCurve:
        given, between = self._options_but("valuation_date"), {"maturities", "interpolation", "extrapolation"}
        if self.rate is not None and given.keys() <= {"rate", "compounding"}:
            return YieldCurve.flat(**given)
        if self.maturities and self.spot_rates and given.keys() <= {"spot_rates", "compounding", *between}:
            return YieldCurve(**given)
        if self.maturities and self.discount_factors and given.keys() <= {"discount_factors", *between}:
            return YieldCurve.from_discount_factors(**given)
        raise InputError(
            "Give rate for a flat curve, or maturities with spot_rates, or maturities with discount_factors, or file. "
            "A flat curve takes no interpolation or extrapolation, discount factors no compounding, and only a file "
            "the options of a reader."
        )


class InstrumentStep(TypedStep):
    section: ClassVar[str] = "instruments"

    type: str

    def prepare(self, name: str, plan: Plan) -> Instrument:
        kind, arguments = Instrument.of_kind(self.type), self.arguments
        if kind in (RolledForward, Commuted):
            raise InputError("Write this as a longevity_swap, with a start_date or a term.", ("type",))
        if kind in (Portfolio, Profit):
            raise InputError(f"Write a portfolio as [portfolios.{name}], and profit as a valuation.", ("type",))
        if issubclass(kind, Book):
            return book_in_study(name, kind, arguments, plan)
        if "underlying" in arguments:
            given = arguments["underlying"]
            arguments["underlying"] = plan.contract("underlying", given) if isinstance(given, str) else given
        contract = kind.from_settings(arguments)
        on_bases = [
            name for basis in plan.made.values() if isinstance(basis, MortalityBasis) for name in basis.populations
        ]
        for need in contract.needs() if plan.names("populations") else ():
            if need.population not in on_bases:
                plan.refer("population", need.population, "populations")
        return contract


class PortfolioStep(Step):
    section: ClassVar[str] = "portfolios"

    positions: dict[str, float]

    def prepare(self, name: str, plan: Plan) -> Portfolio:
        if name in plan.names("instruments"):
            raise InputError(f"An instrument is called {name!r} too. Rename one of them.")
        with under("positions"):
            held = [Position(plan.contract(part, part), quantity, part) for part, quantity in self.positions.items()]
        return Portfolio(tuple(held))


class PricingTableStep(FileStep):
    section: ClassVar[str] = "pricing_tables"

    scenarios: str | None = None
    populations: list[str] | None = None
    year: int | None = None
    files: list[str] | None = None
    population: Any = None
    table: int | None = None
    unit: ProbabilityUnit | None = None
    close: bool = False
    ages: Any = None
    first_age: int | None = None

    def prepare(self, name: str, plan: Plan) -> PricingTable | Work:
        if self.files is not None and self.scenarios is None and self.populations is None:
            with about("files"):
                return read_pricing_table(*map(plan.path, self.files), **self._options_but("files"))
        if self.populations is not None and self.model_fields_set <= {"populations", "year"}:
            return PricingTable.from_surfaces(*chosen_surfaces(plan, self.populations), year=self.year)
        if self.model_fields_set - {"scenarios"}:
            raise InputError(
                "Give scenarios for their fitted period table, or populations and a year for observed ones, or files. "
                "Only files take the options of a reader, such as population."
            )
        scenarios = plan.refer("scenarios", self.scenarios, *SCENARIO_SETS)
        return lambda: plan.scenario_set(scenarios).period_table()
