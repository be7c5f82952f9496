"""Steps that read a prescribed basis, and project it alone or beside the nation."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

from pydantic import Field

from longevity.analytics.projection.bases import basis_projection
from longevity.analytics.valuation.scheme_risks import against_the_basis, check_drift, stated_level
from longevity.analytics.valuation.schemes import add_scheme, check_follows
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import year_and_months
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.basis import MortalityBasis, Table
from longevity.domain.mortality.improvement import Improvement
from longevity.domain.mortality.long_term_rate import LongTermRate
from longevity.domain.mortality.scheme_level import SchemeLevel
from longevity.domain.mortality.status import population_of
from longevity.persistence.readers.generational_tables import read_generational_table
from longevity.persistence.readers.improvement_scales import read_improvement_scale
from longevity.persistence.readers.pricing_tables import read_pricing_table
from longevity.scenarios.studies.steps.projection import chosen_surfaces, recipe_behind
from longevity.scenarios.studies.steps.step import SCENARIO_SETS, Key, Plan, Step, Work, about, options_of, under
from longevity.scenarios.studies.steps.valuing import require_covered

_Read = TypeVar("_Read")


def _read(reader: Callable[..., _Read], settings: dict[str, Any], plan: Plan, *beside: str) -> _Read:
    options = options_of(reader, settings, ("files", *beside))
    if "files" not in settings:
        raise InputError("The key 'files' is missing. Add it.")
    return reader(*map(plan.path, checked(settings["files"], tuple[str, ...], "files")), **options)


def _table(settings: dict[str, Any], plan: Plan) -> Table:
    if checked(settings.get("generational", False), bool, "generational"):
        return _read(read_generational_table, settings, plan, "generational")
    return _read(read_pricing_table, settings, plan, "generational")


class BasisStep(Step):
    """Each table and a scale are a reader's options, with `files`. `improvement` may instead have a `long_term_rate`.

    `before_retirement` and `dependants` may instead name an earlier basis.
    """

    section: ClassVar[str] = "bases"

    table: dict[str, Any]
    base_year: int | None = None
    improvement: Any = None
    multiplier: Any = 1.0
    age_shift: Any = 0
    before_retirement: Any = None
    dependants: Any = None
    extend_below: bool = False

    def prepare(self, name: str, plan: Plan) -> MortalityBasis:
        with under("table"):
            table = _table(self.table, plan)
        with under("improvement"):
            improvement = self._improvement(plan)
        return MortalityBasis(
            table,
            improvement=improvement,
            before_retirement=self._other_table("before_retirement", plan),
            dependants=self._other_table("dependants", plan),
            **self.given("base_year", "multiplier", "age_shift", "extend_below"),
        )

    def _improvement(self, plan: Plan) -> Improvement | float | None:
        if not isinstance(self.improvement, dict):
            flat_rate: float | None = checked(self.improvement, float | None, "improvement")
            return flat_rate
        if "long_term_rate" not in self.improvement:
            return _read(read_improvement_scale, self.improvement, plan, "long_term_rate")

        settings = dict(self.improvement)
        names = checked(settings.get("populations"), tuple[str, ...] | Mapping[str, str] | None, "populations")
        last_year = checked(settings.pop("last_year", None), int | None, "last_year")
        if isinstance(names, Mapping):
            surfaces = chosen_surfaces(plan, list(names.values()), last_year)
            settings["populations"] = dict(zip(names, surfaces, strict=True))
        else:
            settings["populations"] = chosen_surfaces(plan, None if names is None else list(names), last_year)
        settings["rate"] = settings.pop("long_term_rate")
        return LongTermRate.from_settings(settings)

    def _other_table(self, key: str, plan: Plan) -> Table | MortalityBasis | None:
        given = checked(getattr(self, key), str | Mapping[str, Any] | None, key)
        if isinstance(given, str):
            return plan.get(plan.refer(key, given, self.section), MortalityBasis)
        with under(key):
            return None if given is None else _table(getattr(self, key), plan)


def _claim(name: str, plan: Plan) -> None:
    if name in plan.names(*SCENARIO_SETS):
        raise InputError(f"A scenario set is called {name!r} too. Rename one of them.")


def _experience(given: str | bool, plan: Plan) -> ActualToExpected | None:
    """By default, the study's only one."""
    if given is False or (given is True and not plan.names("experience")):
        return None
    return plan.get(plan.refer("experience", given if isinstance(given, str) else None, "experience"), ActualToExpected)


class BasisProjectionStep(Step):
    """The basis is at the level of the study's `experience`, unless that is `false`."""

    section: ClassVar[str] = "basis_projections"

    basis: str | None = None
    experience: str | bool = True
    valuation_date: Any = None

    def prepare(self, name: str, plan: Plan) -> Work:
        _claim(name, plan)
        basis = plan.get(plan.refer("basis", self.basis, "bases"), MortalityBasis)
        if experience := _experience(self.experience, plan):
            basis = against_the_basis(experience, basis).adjusted_basis
        date = plan.date(self.valuation_date)
        if date is None:
            raise InputError(
                "A basis needs a date. Put valuation_date = 2026-09-30, or yours, at the top of the study."
            )
        basis.require_year(year_and_months(date)[0] + 1)
        key = (self.section, name)
        plan.simulations[key], plan.dates[key], plan.tables_of_bases[key] = [], date, basis.youngest_ages
        return lambda: basis_projection(basis, date)


class SchemeStep(Step):
    """Makes a scenario set: the paths of `scenarios`, with the basis's populations beside the national ones.

    `book` defaults to the study's largest annuity book of those populations, and `experience` to its only one. For
    either, `false` gives none.
    """

    section: ClassVar[str] = "schemes"

    follows: dict[str, str] = Field(min_length=1)
    basis: str | None = None
    scenarios: str | None = None
    book: str | bool = True
    experience: str | bool = True
    level: Any = None
    drift: float | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        _claim(name, plan)
        basis = plan.get(plan.refer("basis", self.basis, "bases"), MortalityBasis)
        national = plan.refer("scenarios", self.scenarios, "scenarios", "blends")
        for simulation in plan.simulations[national]:
            check_follows(self.follows, basis, recipe_behind(plan, simulation, "scenarios").youngest_ages)
        basis.require_year(year_and_months(plan.dates[national])[0] + 1)

        key: Key = (self.section, name)
        plan.inherit(key, national)
        plan.follows[key] = self.follows
        plan.tables_of_bases[key] = {
            table: age for table, age in basis.youngest_ages.items() if population_of(table) in self.follows
        }
        book = self._book(plan)
        if book is not None:
            require_covered(plan, key, "book", [book])
        level = checked(self.level, SchemeLevel | float | None, "level")
        with about("level"):
            stated_level(level, self.follows)
        check_drift(self.drift)
        options: dict[str, Any] = {
            "experience": _experience(self.experience, plan),
            "level": level,
            "drift": self.drift,
        }
        return lambda: add_scheme(plan.scenario_set(national), self.follows, basis, book=book, **options)

    def _book(self, plan: Plan) -> Instrument | None:
        if isinstance(self.book, str):
            return plan.contract("book", self.book)
        books = [one for one in plan.made.values() if isinstance(one, AnnuityBook)]
        own = [book for book in books if set(populations_of([book])) <= self.follows.keys()]
        return max(own, key=lambda book: book.amounts.sum()) if self.book and own else None
