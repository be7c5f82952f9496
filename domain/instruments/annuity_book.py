"""A book of life annuities."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray, FloatArray, IntArray, TextArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.life_flows import WHEN_DUE, Leg, LifeFlows, require_room
from longevity.domain.instruments.lives import DeathDraws
from longevity.domain.instruments.policy_columns import (
    AGE,
    AMOUNT,
    ANY_TEXT,
    DURATION,
    LIFE,
    RATING,
    Column,
    Columns,
    Provenance,
    between,
)
from longevity.domain.mortality.status import STATUSES, population_of, table_name


class _PaymentTerms(NamedTuple):
    """By policy. `start`, `guarantee` and the `interval` between payments are in months."""

    start: IntArray
    guarantee: IntArray
    interval: IntArray
    in_advance: BoolArray
    escalation: FloatArray


class _Schedules(NamedTuple):
    """`payments` is schedule x month, for 1 a year. Each policy has a row for life, and one for its guarantee."""

    months: IntArray
    payments: FloatArray
    life_rows: IntArray
    guarantee_rows: IntArray


def _schedules(terms: _PaymentTerms, last_month: int) -> _Schedules:
    """A payment for a period that begins `s` months after the start is `interval / 12 x (1 + escalation)^(s // 12)`."""
    first_of_kind, kind_of_policy = distinct(*terms)
    kinds = first_of_kind.size
    start, guarantee, interval, in_advance, escalation = (term[first_of_kind, None] for term in terms)
    months = np.arange(max(last_month, int((start + guarantee + interval).max())) + 1)
    require_room(2 * kinds * months.size)
    since_start = months - start - np.where(in_advance, 0, interval)
    is_due = (since_start >= 0) & (since_start % interval == 0)
    is_for_life = is_due & (since_start >= guarantee) & (months <= last_month)
    is_guaranteed = is_due & (since_start < guarantee)
    is_paid = np.stack([is_for_life, is_guaranteed], axis=1)
    used = is_paid.any(axis=(0, 1))
    sizes = interval / 12 * (1 + escalation) ** (since_start[:, used] // 12)
    return _Schedules(
        months=months[used],
        payments=(is_paid[:, :, used] * sizes[:, None]).reshape(2 * kinds, -1),
        life_rows=2 * kind_of_policy,
        guarantee_rows=2 * kind_of_policy + 1,
    )


def _at_whole_years(schedules: _Schedules) -> _Schedules:
    """Woolhouse's two terms take `v(t) x S(t)` as linear within each year, which gives monthly payments the 11/24.

    So a payment for life at `k + s` counts as `1 - s` of it at `k`, and `s` at `k + 1`. Guaranteed ones stay put.
    """
    years, months_past = np.divmod(schedules.months, 12)
    months = np.union1d(schedules.months, 12 * np.append(years, years + (months_past > 0)))
    payments = np.zeros((len(schedules.payments), months.size))
    payments[1::2, np.searchsorted(months, schedules.months)] = schedules.payments[1::2]
    for year, past, for_life in zip(years, months_past, schedules.payments[::2].T, strict=True):
        payments[::2, np.searchsorted(months, 12 * year)] += (1 - past / 12) * for_life
        if past:
            payments[::2, np.searchsorted(months, 12 * (year + 1))] += past / 12 * for_life
    used = payments.any(axis=0)
    return schedules._replace(months=months[used], payments=payments[:, used])


class AnnuityBook(Book, kind="annuity_book"):
    """Annuities up to age 120: by default on one life, level, and paid yearly in arrears from the valuation date.

    Payments start after `deferment` years, `frequency` times a year, and rise by `escalation` on each anniversary of
    that start. Those of the first `guarantee` years are certain if the annuitant lived to the start. Any payment that
    is not made in full goes, times `reversion`, to a living spouse. A `rating` multiplies the force of mortality.

    A member whose `status` is deferred is paid from `retirement_age`, unless a `deferment` is given. A pensioner or a
    dependant is in payment at any age. On a basis, the status also chooses the table.
    """

    specs: ClassVar[Mapping[str, Column]] = {
        **LIFE,
        "annual_amount": AMOUNT,
        "policy_id": ANY_TEXT,
        "deferment": DURATION,
        "escalation": Column(0.0, "be a fraction from -0.25 to 0.25, such as 0.03 for 3%", between(-0.25, 0.25)),
        "guarantee": DURATION,
        "frequency": Column(1.0, "be 1, 2, 3, 4, 6 or 12 a year", lambda counts: np.isin(counts, (1, 2, 3, 4, 6, 12))),
        "timing": Column(
            "arrears", "be advance or arrears", lambda texts: np.isin(texts, ("advance", "arrears")), True
        ),
        "rating": RATING,
        "reversion": Column(0.0, "be a fraction from 0 to 1", between(0, 1)),
        "spouse_population": ANY_TEXT,
        "spouse_age": Column(np.nan, AGE.rule, lambda ages: np.isnan(ages) | AGE.holds(ages)),
        "spouse_rating": RATING,
        "status": Column(
            "",
            "be pensioner, deferred or dependant",
            lambda texts: np.isin(texts, ("", *STATUSES)),
            is_text=True,
            ignores_case=True,
        ),
        "retirement_age": Column(np.nan, AGE.rule, lambda ages: np.isnan(ages) | AGE.holds(ages)),
    }

    @classmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        has_reversion = cls._filled(columns, "reversion") != 0
        has_spouse_age = ~np.isnan(cls._filled(columns, "spouse_age"))
        has_spouse = has_spouse_age & (cls._filled(columns, "spouse_population") != "")
        starts_too_late = columns["age"] + cls._filled(columns, "deferment") > MAX_AGE
        has_a_start = ~np.isnan(cls._filled(columns, "retirement_age")) | (cls._filled(columns, "deferment") > 0)
        # A book that gives deferments, and no retirement ages, may give 0 for a member who is about to retire.
        has_a_start |= "deferment" in columns and "retirement_age" not in columns
        return {
            "a deferred member needs retirement_age or deferment": (cls._filled(columns, "status") != "deferred")
            | has_a_start,
            "a reversion needs spouse_age and spouse_population": ~has_reversion | has_spouse,
            "a spouse needs the column reversion": ~has_spouse_age | ("reversion" in columns),
            f"payments must start by age {MAX_AGE}": ~starts_too_late,
        }

    @classmethod
    def _doubtful_policies(cls, columns: Columns, provenance: Provenance) -> Iterator[str]:
        deferment = cls._filled(columns, "deferment")
        to_retirement = cls._filled(columns, "retirement_age") - columns["age"]
        disagree = (
            (cls._filled(columns, "status") == "deferred") & (deferment > 0) & (np.abs(deferment - to_retirement) > 1)
        )
        if disagree.any():
            yield (
                f"{provenance.owner} has {disagree.sum():,} deferred members whose deferment does not end at their "
                f"retirement_age, first on {provenance.place(int(disagree.argmax()))}. The deferment was used."
            )

    @property
    def policies_with_spouse(self) -> IntArray:
        return np.flatnonzero(self.column("reversion"))

    def persons(self) -> Persons:
        with_spouse = self.policies_with_spouse

        def of_both(name: str) -> AnyArray:
            return np.append(self.column(name), self.column(f"spouse_{name}")[with_spouse])

        ages = of_both("age")
        return Persons(
            populations=of_both("population"), ages=ages, ratings=of_both("rating"), years=np.full(ages.size, np.inf)
        )

    def _persons_by_status(self, status_tables: frozenset[str]) -> Persons:
        persons = self.persons()
        statuses = np.append(self.statuses, np.full(self.policies_with_spouse.size, "dependant"))

        def has_table_for(status: str) -> BoolArray:
            populations = [
                population_of(name) for name in status_tables if name == table_name(population_of(name), status)
            ]
            return np.asarray((statuses == status) & np.isin(persons.populations, populations))

        retirement_ages = np.zeros(persons.ages.size)
        retirement_ages[: self.policies] = self._ages_at_start()
        dependants_tables = np.char.add(persons.populations, table_name("", "dependant"))
        return persons._replace(
            populations=np.where(has_table_for("dependant"), dependants_tables, persons.populations),
            retirement_ages=np.where(has_table_for("deferred"), retirement_ages, 0),
        )

    @property
    def statuses(self) -> TextArray:
        """By policy. Where none is given, a member whose pension is still to start is deferred."""
        given = self.column("status")
        is_waiting = (self.column("deferment") > 0) | (self.column("retirement_age") > self.column("age"))
        return np.where(given != "", given, np.where(is_waiting, "deferred", "pensioner"))

    def _years_to_start(self) -> FloatArray:
        deferment = self.column("deferment")
        if "retirement_age" not in self.columns:
            return deferment
        to_retirement = np.fmax(self.column("retirement_age") - self.column("age"), 0)
        return np.where((deferment == 0) & (self.statuses == "deferred"), to_retirement, deferment)

    def _ages_at_start(self) -> FloatArray:
        """To the month, so that those who retire at one age share their survival. It is 0 for those past it."""
        years = self._years_to_start()
        return np.where(years > 0, np.round(12 * (self.column("age") + years)) / 12, 0)

    def _collapse(self, persons: Persons, draws: DeathDraws | None) -> LifeFlows:
        terms = self._payment_terms()
        last_month = 12 * (MAX_AGE - int(persons.ages.min()))
        if self.fractional_ages == "woolhouse":
            # The yearly factor has a whole year's payment at the last age.
            schedules = _at_whole_years(_schedules(terms, last_month + 11))
        else:
            schedules = _schedules(terms, last_month)
        every_policy = np.arange(self.policies)
        guaranteed = np.flatnonzero(terms.guarantee)
        legs = [
            *self._legs(every_policy, schedules.life_rows, alive_at=np.full(self.policies, WHEN_DUE)),
            *self._legs(guaranteed, schedules.guarantee_rows, alive_at=terms.start),
        ]
        return LifeFlows(persons, schedules.months, schedules.payments, legs, self.fractional_ages, draws)

    def _payment_terms(self) -> _PaymentTerms:
        return _PaymentTerms(
            start=np.round(12 * self._years_to_start()).astype(np.int64),
            guarantee=np.round(12 * self.column("guarantee")).astype(np.int64),
            interval=(12 // self.column("frequency")).astype(np.int64),
            in_advance=self.column("timing") == "advance",
            escalation=self.column("escalation"),
        )

    def _legs(self, policies: IntArray, schedule_rows: IntArray, alive_at: IntArray) -> list[Leg]:
        """A payment is `amount x (A + reversion x S - reversion x A x S)`, and each term is one leg.

        A is 1 if the annuitant was alive at `alive_at`, and S is 1 if the spouse is alive when the payment is due.
        """
        amount = -self.column("annual_amount")
        with_spouse = self.policies_with_spouse
        is_included = np.isin(with_spouse, policies)
        couples = with_spouse[is_included]
        spouses = self.policies + np.flatnonzero(is_included)
        to_spouse = (amount * self.column("reversion"))[couples]
        return [
            Leg(amount[policies], schedule_rows[policies], first=policies, seen_at=alive_at[policies]),
            Leg(to_spouse, schedule_rows[couples], first=spouses),
            Leg(-to_spouse, schedule_rows[couples], first=couples, seen_at=alive_at[couples], second=spouses),
        ]

    def _summary(self) -> str:
        return f"{super()._summary()}, {self.columns['annual_amount'].sum():,.0f} a year"
