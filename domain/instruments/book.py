"""What books of annuities and of life insurance have in common."""

import dataclasses
import datetime
import functools
from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, BoolArray, FloatArray, IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike, counted_date, end_of_year
from longevity.domain.base.errors import DataWarning, InputError, listing
from longevity.domain.base.ranges import at_least
from longevity.domain.base.source_file import SourceFile
from longevity.domain.instruments.cohorts import FractionalAges, Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.life_flows import LifeFlows
from longevity.domain.instruments.lives import DeathDraws, Lives, ids_of_copies
from longevity.domain.instruments.policy_columns import (
    DATES,
    NO_DATE,
    Column,
    Columns,
    Provenance,
    ages_from_births,
    values_of,
)
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import status_tables_in
from longevity.domain.projection.scenario_set import ScenarioSet

REPEATS_IDS = "repeats the policy_id"
_LARGEST_SCHEME = 10_000_000


class Book(Instrument):
    """Policies, held by whoever owes the benefits. `columns` has those of `specs` that were given.

    A life aged x + f is valued as 1 - f of one aged x and f of one aged x + 1. Within a year, survival follows
    `fractional_ages`. Cash flows are expected values on each path's rates, unless `individual_deaths`.
    Ages are at `valuation_date`, or at the end of `valuation_year`. With neither, they are at the scenarios' date.
    """

    specs: ClassVar[Mapping[str, Column]]
    columns: Mapping[str, AnyArray]
    source: SourceFile | None = None
    valuation_year: int | None = None
    fractional_ages: FractionalAges = "uniform_deaths"
    individual_deaths: bool = False
    valuation_date: datetime.date | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        date_of_ages(self.valuation_year, self.valuation_date)
        for name, values in self.columns.items():
            if name not in self.specs or self.specs[name].is_text != (values.dtype.kind == "U"):
                raise InputError("A book's columns must be its own text and number columns. Build it with from_frame.")
        self._check_policies(self.columns, Provenance("The book", "policy {}".format))

    @classmethod
    def _check_policies(cls, columns: Columns, provenance: Provenance) -> None:
        owner = provenance.owner
        if missing := [name for name, spec in cls.specs.items() if spec.default is None and name not in columns]:
            raise InputError(f"{owner} has no column {listing(map(repr, missing))}. Add it, or rename one.")
        if {values.shape for values in columns.values()} != {(columns["age"].size,)} or not columns["age"].size:
            raise InputError(f"{owner} needs one policy or more, with an entry for each in every column.")
        rules = {}
        for name, values in columns.items():
            holds = cls.specs[name].holds(values)
            written = None if holds.all() else provenance.text(name, int(holds.argmin()))
            rules[f"{name} must {cls.specs[name].rule}" + (f", unlike {written[:60]!r}" if written else "")] = holds
        faults = [
            f"{rule} ({provenance.places(~holds)})"
            for rule, holds in (rules | cls._joint_rules(columns)).items()
            if not holds.all()
        ]
        if faults:
            raise InputError(f"{owner} has policies to correct: {'; '.join(faults)}.")

    @classmethod
    @abstractmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        """Rules on several columns at once, with the policies that meet them."""

    @classmethod
    def _filled(cls, columns: Columns, name: str) -> AnyArray:
        return columns[name] if name in columns else np.full(columns["age"].size, cls.specs[name].default)

    def column(self, name: str) -> AnyArray:
        """One value for each policy: the default, if the column was not given."""
        return self._filled(self.columns, name)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        valuation_year: int | None = None,
        fractional_ages: FractionalAges = "uniform_deaths",
        individual_deaths: bool = False,
        valuation_date: DateLike | None = None,
    ) -> Self:
        """From a row for each policy. A blank takes its column's default, and an unknown column is reported.

        Dates of birth can stand in for ages, if `valuation_date` or `valuation_year` says when to take them.
        """
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a DataFrame, not {type(frame).__name__}. For a file, use read_book.")
        provenance = Provenance("The frame", lambda row: f"row {frame.index[row]}")
        return cls.from_table(
            frame,
            provenance,
            valuation_year,
            valuation_date=valuation_date,
            fractional_ages=fractional_ages,
            individual_deaths=individual_deaths,
        )

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        provenance: Provenance,
        valuation_year: int | None,
        valuation_date: DateLike | None = None,
        **settings: Any,
    ) -> Self:
        """As `from_frame`, for a reader that knows where each row came from."""
        owner = described = provenance.owner
        ages_at = date_of_ages(valuation_year, valuation_date)
        for date, age in DATES.items():
            if date in table and age in cls.specs:
                if age in table:
                    raise InputError(f"{owner} has both {age} and {date}. Keep one.")
                table = table.assign(**{age: ages_from_births(table[date], ages_at, owner)}).drop(columns=date)
                if (table[age] == NO_DATE).any():
                    described = f"{owner}, whose dates must be written like 1950-03-31,"
        if table.columns.has_duplicates:
            raise InputError(f"{owner} has two columns of the same name. Keep one.")
        columns = {name: values_of(table[name], spec) for name, spec in cls.specs.items() if name in table}
        cls._check_policies(columns, provenance._replace(owner=described))
        cautions = (
            *provenance.cautions,
            *cls._ignored_columns(table, owner),
            *_repeated_ids(table, columns, owner),
            *cls._doubtful_policies(columns, provenance),
        )
        book = cls(
            columns,
            valuation_year=valuation_year,
            valuation_date=counted_date(valuation_date),
            cautions=cautions,
            **settings,
        )
        return book.announced(DataWarning)

    @classmethod
    def _doubtful_policies(cls, columns: Columns, provenance: Provenance) -> Iterator[str]:
        yield from ()

    @classmethod
    def _ignored_columns(cls, table: pd.DataFrame, owner: str) -> Iterator[str]:
        ignored = [name for name in table.columns if name not in cls.specs]
        if ignored:
            yield (
                f"{owner} has columns that were ignored: {listing(ignored, most=30)}. "
                "If one of them changes the benefit, the book's value does not reflect it."
            )

    @abstractmethod
    def persons(self) -> Persons:
        """Each policy's holder, and then the spouses in the order of their policies."""

    def _persons_by_status(self, status_tables: frozenset[str]) -> Persons:
        """Each with the name of the table that they follow, where their population has one for their status."""
        return self.persons()

    @property
    def policies_with_spouse(self) -> IntArray:
        return np.zeros(0, np.int64)

    @functools.cached_property
    def lives(self) -> Lives:
        return Lives.of(self.persons(), self.column("policy_id"), self.policies_with_spouse)

    @abstractmethod
    def _collapse(self, persons: Persons, draws: DeathDraws | None) -> LifeFlows: ...

    @functools.cached_property
    def _collapsed(self) -> dict[tuple[frozenset[str], bool], LifeFlows]:
        return {}

    def flows_on(self, status_tables: frozenset[str], *, by_policy: bool = False) -> LifeFlows:
        """For rates that have these tables. Like policies are merged, unless it is `by_policy` or has single deaths."""
        key = (status_tables, by_policy or self.individual_deaths)
        if key not in self._collapsed:
            book = self if key[1] else self._merged()
            draws = DeathDraws(self.lives, self.id) if self.individual_deaths else None
            persons = book._persons_by_status(status_tables) if status_tables else book.persons()
            self._collapsed[key] = book._collapse(persons, draws)
        return self._collapsed[key]

    @property
    def life_flows(self) -> LifeFlows:
        """With one table for each population."""
        return self.flows_on(frozenset())

    def _merged(self) -> Self:
        """Policies that differ in their amounts alone, as one."""
        amounts = {name: values for name, values in self.columns.items() if self.specs[name].is_amount}
        terms = {name: values for name, values in self.columns.items() if name not in (*amounts, "policy_id")}
        firsts, kinds = distinct(*terms.values())
        totals = {name: np.bincount(kinds, values) for name, values in amounts.items()}
        if not all(np.isfinite(total).all() for total in totals.values()):
            raise InputError(f"The value of the {self.label} overflows. Check its amounts.")
        return self.replace(columns={name: values[firsts] for name, values in terms.items()} | totals)

    def __hash__(self) -> int:
        # The id would read every policy.
        return self.policies

    @property
    def is_owed(self) -> bool:
        return True

    @property
    def label(self) -> str:
        return self.kind.replace("_", " ")

    @property
    def has_policies(self) -> bool:
        return True

    @property
    def policies(self) -> int:
        return int(self.columns["age"].size)

    @recorded
    def resized(self, policies: int) -> Self:
        """A like book of that many policies, taken at even steps through this one's, by population and age.

        A policy that is taken again is another person, and gets an id of its own.
        """
        size = at_least(policies, 1, "scheme_size")
        if size > _LARGEST_SCHEME:
            raise InputError(f"A book can be resized to {_LARGEST_SCHEME:,} policies at most.", ("scheme_size",))
        order = np.lexsort((self.columns["age"], self.columns["population"]))
        middles_of_steps = (2 * np.arange(size) + 1) * self.policies // (2 * size)
        rows = np.sort(order[middles_of_steps])
        columns = {name: values[rows] for name, values in self.columns.items()}
        if "policy_id" in columns:
            columns["policy_id"] = ids_of_copies(self.columns["policy_id"], rows)
        return self.replace(columns=columns)

    def with_rows(self, rows: AnyArray) -> Self:
        return self.replace(columns={name: values[rows] for name, values in self.columns.items()})

    def needs(self) -> tuple[Need, ...]:
        return tuple(self.life_flows.cohorts.needs())

    def needs_among(self, tables: Collection[str]) -> tuple[Need, ...]:
        return tuple(self.flows_on(status_tables_in(tables)).cohorts.needs())

    @property
    def date(self) -> datetime.date | None:
        """The month's end at which its lives have their ages, if it says."""
        return date_of_ages(self.valuation_year, self.valuation_date)

    def as_at(self, scenarios: ScenarioSet) -> Self:
        if self.date is None or self.date == scenarios.date:
            return self
        if self.date >= end_of_year(scenarios.data_year):
            remedy = f'Give the scenarios valuation_date="{self.date}".'
        else:
            remedy = (
                "Give the members as they are at the scenarios' date, or project from data that ends by the book's."
            )
        theirs = f"are valued at {scenarios.date}"
        if scenarios.valuation_date is None:
            theirs = f"start from the end of {scenarios.data_year}, and so {theirs}"
        raise InputError(f"The {self.label} has its ages at {self.date}, but the scenarios {theirs}. {remedy}")

    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        return self.as_at(scenarios)

    def payment_times(self) -> FloatArray:
        return self.life_flows.months / 12

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        return self.flows_on(block.status_tables).cash_flows(block)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(dict(self.columns), copy=True)

    def _summary(self) -> str:
        ages, populations = self.columns["age"], listing(np.unique(self.columns["population"]))
        deaths = ", individual deaths" if self.individual_deaths else ""
        at = "" if self.valuation_date is None else f", at {self.valuation_date}"
        return f"{ages.size:,} policies of {populations}, ages {ages.min():.4g}-{ages.max():.4g}{deaths}{at}"


def date_of_ages(valuation_year: int | None, valuation_date: DateLike | None) -> datetime.date | None:
    date = counted_date(valuation_date)
    year = checked(valuation_year, int | None, "valuation_year")
    if year is None:
        return date
    if not 1 <= year < datetime.MAXYEAR:
        raise InputError("Give valuation_year as a calendar year, such as 2025.", ("valuation_year",))
    if date not in (None, end_of_year(year)):
        raise InputError(
            f"The book has the valuation_date {date} and the valuation_year {year}. Keep one.", ("valuation_year",)
        )
    return end_of_year(year)


def _repeated_ids(table: pd.DataFrame, columns: Columns, owner: str) -> Iterator[str]:
    if "policy_id" not in columns:
        return
    later_rows = columns["policy_id"][table["policy_id"].duplicated()]
    repeated = np.unique(later_rows[later_rows != ""])
    if repeated.size:
        yield (
            f"{owner} {REPEATS_IDS} {listing(repeated)}. Every row is valued: remove any that is a copy. Rows with the "
            "same id, population and age are one life."
        )
