"""What books of annuities and of life insurance have in common."""

import dataclasses
import functools
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np

from longevity.domain.base.arrays import AnyArray, FloatArray, IntArray, TextArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import end_of_year
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.ranges import MAX_AGE, at_least
from longevity.domain.base.records import INTERNAL
from longevity.domain.base.texts import require_room
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.legs import Discounted, Payments
from longevity.domain.instruments.life_flows import LifeFlows
from longevity.domain.instruments.lives import DeathDraws, Lives, ids_of_copies, life_numbers
from longevity.domain.instruments.narrowing import meeting
from longevity.domain.instruments.policy_columns import COMMON
from longevity.domain.instruments.policy_table import PolicyTable
from longevity.domain.instruments.representatives import representatives
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import status_tables_in
from longevity.domain.projection.scenario_set import ScenarioSet

MOST_INDIVIDUALS = 20_000
_LARGEST_SCHEME = 10_000_000


class Book(PolicyTable):
    """Policies, held by whoever owes the benefits.

    A life aged x + f is valued as 1 - f of one aged x and f of one aged x + 1. Within a year, survival follows
    `fractional_ages`. Cash flows are expected values on each path's rates, unless `individual_deaths`.

    With `aggregate_of`, the rows are totals that stand for the book of that id, and it cannot be valued.
    """

    aggregate_of: str | None = dataclasses.field(default=None, kw_only=True, metadata=INTERNAL)
    populations_in_aggregate: tuple[str, ...] | None = dataclasses.field(default=None, kw_only=True, metadata=INTERNAL)

    def column(self, name: str) -> AnyArray:
        # Every calculation on the policies comes through here.
        if self.aggregate_of is not None:
            raise InputError(
                f"The {self.label} was stored in aggregate, without its members. Read them from "
                f"{self.source.name if self.source else 'their source'} again."
            )
        return super().column(name)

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

    @functools.cached_property
    def holders(self) -> tuple[IntArray, IntArray]:
        """Each member's first row, in the book's order, and each row's member."""
        rows = np.arange(self.policies)
        if "policy_id" not in self.columns:
            return rows, rows
        first_rows, life_of_row = distinct(life_numbers([self.lives])[0][: self.policies])
        return np.unique(first_rows[life_of_row], return_inverse=True)

    @property
    def people(self) -> int:
        """A member with several rows counts once, and a model point as its `count`."""
        return int(self.column("count")[self.holders[0]].sum())

    @property
    def people_by_row(self) -> FloatArray:
        """Those who have an amount, each counted in their first row."""
        first_rows, member_of_row = self.holders
        people = np.zeros(self.policies)
        people[first_rows] = self.column("count")[first_rows] * (np.bincount(member_of_row, self.amounts) > 0)
        return people

    @abstractmethod
    def _payments(self, persons: Persons) -> Payments:
        """For one person of each policy."""

    @functools.cached_property
    def _flows(self) -> dict[tuple[frozenset[str], str], LifeFlows]:
        return {}

    def _flows_of(self, book: Self, status_tables: frozenset[str], draws: DeathDraws | None = None) -> LifeFlows:
        persons = book._persons_by_status(status_tables) if status_tables else book.persons()
        return LifeFlows(persons, book._payments(persons), self.fractional_ages, draws)

    def flows_by_policy(self, status_tables: frozenset[str]) -> LifeFlows:
        """With each policy's own legs, for one of its `count` people. `status_tables` are those that the rates have."""
        if (status_tables, "by policy") not in self._flows:
            self._flows[status_tables, "by policy"] = self._flows_of(self, status_tables)
        return self._flows[status_tables, "by policy"]

    def flows_on(self, status_tables: frozenset[str]) -> LifeFlows:
        """Of the whole book. They are the expected ones, unless each row is one person whose death is simulated."""
        if (status_tables, "whole") not in self._flows:
            if self.individual_deaths and not self.linear_parts():
                flows = self._flows_of(self, status_tables, self._death_draws())
            else:
                flows = self._flows_of(self._merged, status_tables)
            self._flows[status_tables, "whole"] = flows
        return self._flows[status_tables, "whole"]

    @property
    def life_flows(self) -> LifeFlows:
        """With one table for each population."""
        return self.flows_on(frozenset())

    def _death_draws(self) -> DeathDraws:
        _require_few_enough(self.lives.ids.size)
        return DeathDraws(self.lives, self.id)

    def _amounts_times(self, factors: FloatArray) -> dict[str, AnyArray]:
        """The columns, for one person whose amounts are that many times the row's."""
        own = {name: values for name, values in self.columns.items() if name not in COMMON}
        return own | {name: factors * values for name, values in own.items() if self.specs[name].is_amount}

    @functools.cached_property
    def _merged(self) -> Self:
        """Policies that differ in their amounts alone, as one."""
        columns = self._amounts_times(self.columns["count"]) if "count" in self.columns else self.columns
        amounts = {name: values for name, values in columns.items() if self.specs[name].is_amount}
        terms = {name: values for name, values in columns.items() if name not in (*amounts, *COMMON, "policy_id")}
        firsts, kinds = distinct(*terms.values())
        totals = {name: np.bincount(kinds, values) for name, values in amounts.items()}
        if not all(np.isfinite(total).all() for total in totals.values()):
            raise InputError(f"The value of the {self.label} overflows. Check its amounts.")
        return self.replace(columns={name: values[firsts] for name, values in terms.items()} | totals, labels=None)

    def with_expected_deaths(self) -> Self:
        return self._with_expected_deaths if self.individual_deaths else self

    @functools.cached_property
    def _with_expected_deaths(self) -> Self:
        columns = {name: values for name, values in self.columns.items() if name == "count" or name not in COMMON}
        return self.replace(columns=columns, individual_deaths=False)

    def linear_parts(self) -> list[tuple[Instrument, float]]:
        """Model points are their people. A sample of lives adds its weighted chance to the expected flows."""
        return self._simulated_parts if self.individual_deaths and self.columns.keys() & COMMON else []

    @functools.cached_property
    def _simulated_parts(self) -> list[tuple[Instrument, float]]:
        copies = self.columns.get("simulated", self.column("count")).astype(np.int64)
        _require_few_enough(int(copies.sum()))
        if not copies.any():
            return [(self.with_expected_deaths(), 1.0)]
        weighted = self.replace(columns=self._amounts_times(self.column("chance_weight")))
        people = weighted._with_copies(np.repeat(np.arange(self.policies), copies))
        if "simulated" not in self.columns:
            return [(people, 1.0)]
        return [(self.with_expected_deaths(), 1.0), (people, 1.0), (people.with_expected_deaths(), -1.0)]

    @recorded
    def with_simulated_lives(self, lives: int = 2000) -> Self:
        """The book with the deaths of about that many members simulated, whatever its size.

        The largest are simulated one by one. Each of the others that is chosen carries the chance of many like it, so
        the variance is the whole book's, and the mean is unchanged.
        """
        if not 10 <= checked(lives, int, "simulated_lives") <= MOST_INDIVIDUALS // 2:
            raise InputError(f"Simulate from 10 to {MOST_INDIVIDUALS // 2:,} lives.", ("simulated_lives",))
        first_rows, member_of_row = self.holders
        amounts = np.bincount(member_of_row, self.amounts / self.column("count")).astype(float)
        # Even steps through like members make a sample like the book, also once it is narrowed.
        order = np.lexsort(
            [column[first_rows] for column in (self.column("age"), self.column("population"), self.statuses)]
        )
        chosen, weights = representatives(amounts[order], self.column("count")[first_rows][order], lives)
        of_row = np.argsort(order)[member_of_row]
        columns = {**self.columns, "simulated": chosen[of_row].astype(float), "chance_weight": weights[of_row]}
        return self.replace(columns=columns, individual_deaths=True)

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
    def statuses(self) -> TextArray:
        return np.full(self.policies, "insured")

    @recorded
    def resized(self, policies: int) -> Self:
        """A like book of that many members, taken at even steps through this one's, by population and age.

        Each comes with all their rows. One who is taken again is another person, and gets an id of their own.
        """
        size = at_least(policies, 1, "scheme_size")
        if size > _LARGEST_SCHEME:
            raise InputError(f"A book can be resized to {_LARGEST_SCHEME:,} policies at most.", ("scheme_size",))
        if "simulated" in self.columns:
            raise InputError("Resize the book first, and then choose its simulated lives.", ("scheme_size",))
        first_rows, member_of_row = self.holders
        order = np.lexsort((self.columns["age"][first_rows], self.columns["population"][first_rows]))
        people_so_far = np.cumsum(self.column("count")[first_rows][order])
        middles_of_steps = (2 * np.arange(size) + 1) * self.people // (2 * size)
        copies = np.bincount(order[np.searchsorted(people_so_far, middles_of_steps, "right")], minlength=order.size)
        return self._with_copies(np.repeat(np.arange(self.policies), copies[member_of_row]))

    def _with_copies(self, rows: IntArray) -> Self:
        """One person for each of these sorted rows."""
        for values in (*self.columns.values(), *(self.labels or {}).values()):
            if values.dtype.kind == "U":
                require_room(values, rows.size)
        columns = {name: values[rows] for name, values in self.columns.items() if name != "count"}
        if "policy_id" in columns:
            columns["policy_id"] = ids_of_copies(self.columns["policy_id"], rows)
        return self.replace(columns=columns, labels=self._labels_of(rows))

    def where(self, conditions: Mapping[str, Any] | None = None, /, **named: Any) -> Self:
        """The policies that meet every condition on a column or a label, such as `where(status="pensioner")`.

        A condition is a value, a list of values, or a range like `{"from": 60, "below": 70}`.
        """
        return self.narrowed(checked({**(conditions or {}), **named}, Mapping[str, Any], "where"))

    @recorded
    def narrowed(self, conditions: Mapping[str, Any]) -> Self:
        """`where`, as a run stores it."""
        if not conditions:
            raise InputError('Give a condition, such as status="pensioner".', ("where",))
        labels = self.labels or {}
        meets = np.ones(self.policies, bool)
        for name, wanted in conditions.items():
            if name not in (*labels, *self.specs):
                remedy = "To narrow by a column of your own, list it in keep when you read the book."
                raise InputError(f"{unknown('column', name, [*labels, *self.columns])} {remedy}", ("where", name))
            values = labels[name] if name in labels else self.statuses if name == "status" else self.column(name)
            meets &= meeting(name, values, wanted)
        if not meets.any():
            raise InputError(
                f"No policy of the {self.label} meets all of {listing(conditions)}. Widen one.", ("where",)
            )
        return self.with_rows(meets)

    def needs(self) -> tuple[Need, ...]:
        if self.populations_in_aggregate:
            # Its ages are no longer known, and could be any.
            return tuple(Need(name, 0, MAX_AGE - 1, MAX_AGE) for name in self.populations_in_aggregate)
        return tuple(self.life_flows.cohorts.needs())

    def needs_among(self, tables: Collection[str]) -> tuple[Need, ...]:
        return tuple(self.flows_on(status_tables_in(tables)).cohorts.needs())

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
        if self.linear_parts():
            return self._flows_of_parts(block)
        return self.flows_on(block.status_tables).cash_flows(block)

    def block_values(self, block: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
        return self.flows_on(block.status_tables).discounted(block, factors, with_totals=with_totals)

    def _summary(self) -> str:
        ages, populations = self.columns["age"], listing(np.unique(self.columns["population"]))
        deaths = ", individual deaths" if self.individual_deaths else ""
        at = "" if self.valuation_date is None else f", at {self.valuation_date}"
        if self.aggregate_of is not None:
            populations = listing(self.populations_in_aggregate or ())
            return f"{self.columns['count'].sum():,.0f} policies on lives of {populations}, in aggregate{deaths}{at}"
        # Whole years, since an exact age gives a date of birth.
        return f"{ages.size:,} policies of {populations}, ages {int(ages.min())}-{int(ages.max())}{deaths}{at}"


def _require_few_enough(lives: int) -> None:
    if lives > MOST_INDIVIDUALS:
        raise InputError(
            f"Individual deaths are simulated for up to {MOST_INDIVIDUALS:,} lives, and the book has {lives:,}. "
            "Use with_simulated_lives, or in a study simulated_lives = 2000, in place of individual_deaths."
        )
