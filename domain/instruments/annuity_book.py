"""A book of life annuities."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray, FloatArray, IntArray, TextArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.annuity_columns import ANNUITY_COLUMNS, INCREASES, annuity_rules
from longevity.domain.instruments.annuity_doubts import doubtful_annuities
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.legs import WHEN_DUE, Legs, Payments
from longevity.domain.instruments.membership import refuse_benefit_columns
from longevity.domain.instruments.payment_schedules import (
    BEFORE_THE_START,
    FOR_LIFE,
    GUARANTEED,
    NO_END,
    Increases,
    PaymentTerms,
    at_whole_years,
    schedules_of,
)
from longevity.domain.instruments.policy_columns import Column, Columns, Provenance
from longevity.domain.markets.inflation import Inflation, as_inflation
from longevity.domain.mortality.status import population_of, table_name


class AnnuityBook(Book, kind="annuity_book"):
    """Annuities up to age 120: by default on one life, level, and paid yearly in arrears from the valuation date.

    A deferred member's pension grows by `revaluation` until `retirement_age`, or for `deferment` years. A pensioner or
    a dependant is in payment at any age. Payments are made `frequency` times a year, rise by `escalation` each year,
    and stop at `end_age` or after `term`. Either increase may instead follow an index, which `inflation` projects.

    Payments under the `guarantee` are certain if the member lived to the start. Any payment that is not made in full
    goes, times `reversion`, to a living spouse, of whom there is one with the chance `proportion_married`. A `rating`
    multiplies the force of mortality. `rate_book` sets `ratings_weights`: those of the level that its ratings go with.
    """

    specs: ClassVar[Mapping[str, Column]] = ANNUITY_COLUMNS

    inflation: Mapping[str, Inflation] | None = dataclasses.field(default=None, kw_only=True)
    ratings_weights: Literal["lives", "amounts"] | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        super()._check()
        missing = [index for index in self.indices if index not in (self.inflation or {})]
        if missing:
            raise InputError(
                f"The book's increases follow {listing(missing)}. Give its inflation, as in "
                f'inflation={{"{missing[0]}": 0.025}}.',
                ("inflation",),
            )

    @classmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        return annuity_rules(columns, lambda name: cls._filled(columns, name))

    @classmethod
    def _doubtful_policies(cls, columns: Columns, provenance: Provenance) -> Iterator[str]:
        return doubtful_annuities(columns, lambda name: cls._filled(columns, name), provenance)

    @classmethod
    def ignoring(cls, names: Sequence[object], owner: str) -> Iterator[str]:
        refuse_benefit_columns(names, owner)
        return super().ignoring(names, owner)

    @classmethod
    def _market_terms(cls, columns: Columns, inflation: Any) -> dict[str, Any]:
        """One rate, curve or `Inflation` is for the book's only index."""
        indices = indices_in(columns)
        if inflation is None:
            return {}
        if not indices:
            raise InputError(
                "No increase in the book follows an index, so inflation would change nothing. Leave it out, or give "
                "escalation_index or revaluation_index.",
                ("inflation",),
            )
        if not isinstance(inflation, Mapping) or "rate" in inflation:
            if len(indices) > 1:
                raise InputError(f"Give the inflation of each of {listing(indices)}, by name.", ("inflation",))
            inflation = {indices[0]: inflation}
        return {"inflation": {name: as_inflation(given) for name, given in inflation.items()}}

    @property
    def indices(self) -> list[str]:
        """The names of the inflation indices that its increases follow."""
        return indices_in(self.columns)

    @property
    def policies_with_spouse(self) -> IntArray:
        return np.flatnonzero(self.column("reversion") * self.column("proportion_married"))

    @property
    def statuses(self) -> TextArray:
        """By policy. Where none is given, a member whose pension is still to start is deferred."""
        given = self.column("status")
        is_waiting = (self.column("deferment") > 0) | (self._years_to_retirement() > 0)
        return np.where(given != "", given, np.where(is_waiting, "deferred", "pensioner"))

    def _years_to_retirement(self) -> FloatArray:
        """Negative once it is past, and NaN if it is not known. A date comes before the retirement age."""
        years_retired = self.column("years_retired")
        return np.where(np.isnan(years_retired), self.column("retirement_age") - self.column("age"), -years_retired)

    @property
    def years_since_retirement(self) -> FloatArray:
        return -self._years_to_retirement()

    def _years_to_start(self) -> FloatArray:
        deferment = self.column("deferment")
        if not self.columns.keys() & {"retirement_age", "years_retired"}:
            return deferment
        waits = (deferment == 0) & np.isin(self.column("status"), ("", "deferred"))
        return np.where(waits, np.fmax(self._years_to_retirement(), 0), deferment)

    def persons(self) -> Persons:
        with_spouse = self.policies_with_spouse

        def of_both(name: str) -> AnyArray:
            return np.append(self.column(name), self.column(f"spouse_{name}")[with_spouse])

        ages = of_both("age")
        years = np.full(self.policies, np.inf)
        if self.columns.keys() & {"end_age", "term"}:
            terms = self._payment_terms()
            years = np.where(terms.end == NO_END, np.inf, np.maximum(terms.end, 1) / 12)
        return Persons(
            populations=of_both("population"),
            ages=ages,
            ratings=of_both("rating"),
            years=np.append(years, years[with_spouse]),
            retirement_ages=np.zeros(ages.size),
            presence=np.append(np.ones(self.policies), self.column("proportion_married")[with_spouse]),
        )

    def _persons_by_status(self, status_tables: frozenset[str]) -> Persons:
        persons = self.persons()
        statuses = np.append(self.statuses, np.full(self.policies_with_spouse.size, "dependant"))

        def has_table_for(status: str) -> BoolArray:
            names = [population_of(name) for name in status_tables if name == table_name(population_of(name), status)]
            return np.asarray((statuses == status) & np.isin(persons.populations, names))

        # To the month, so that those who retire at one age share their survival.
        years = self._years_to_start()
        retirement_ages = np.zeros(persons.ages.size)
        retirement_ages[: self.policies] = np.where(years > 0, np.round(12 * (self.column("age") + years)) / 12, 0)
        dependants_tables = np.char.add(persons.populations, table_name("", "dependant"))
        return persons._replace(
            populations=np.where(has_table_for("dependant"), dependants_tables, persons.populations),
            retirement_ages=np.where(has_table_for("deferred"), retirement_ages, 0),
        )

    def _payment_terms(self) -> PaymentTerms:
        interval = (12 // self.column("frequency")).astype(np.int64)
        in_advance = self.column("timing") == "advance"
        waiting = _months(self._years_to_start())
        # A pension in payment may be part of the way through a period.
        next_payment = _months(np.where(waiting == 0, self.column("next_payment"), np.nan), blank=NO_END)
        start = np.where(next_payment == NO_END, waiting, next_payment - np.where(in_advance, 0, interval))

        to_end_age = _months(self.column("end_age") - self.column("age"), blank=NO_END)
        years_paid = np.where(self.column("status") == "deferred", 0, np.fmax(self.column("years_retired"), 0))
        term_left = _months(self.column("term") - years_paid, blank=NO_END)
        end = np.minimum(to_end_age, np.minimum(waiting + term_left, NO_END))

        guarantee = self.column("guarantee")
        has_run = (self.column("guarantee_from") == "retirement") & (self._years_to_start() == 0)
        has_run &= self.column("status") != "deferred"
        guarantee = _months(np.where(has_run, guarantee + np.fmin(self._years_to_retirement(), 0), guarantee).clip(0))

        next_increase = _months(self.column("next_increase"), blank=NO_END)
        first_after_waiting = np.where(waiting > 0, waiting + (next_increase - waiting - 1) % 12 + 1, next_increase)
        return PaymentTerms(
            start=start,
            end=np.where(end > waiting, end, np.minimum(start, 0) - 1),
            interval=interval,
            in_advance=in_advance,
            guarantee_end=np.where(guarantee > 0, waiting + guarantee, start),
            first_increase=np.where(next_increase == NO_END, start + 12, first_after_waiting),
            pays_spouse_early=(self.column("reversion_from") == "death")
            & (waiting > 0)
            & (self.column("reversion") > 0),
        )

    def _increases(self, name: str) -> Increases:
        return Increases(*(self.column(f"{name}{part}") for part in ("", "_index", "_floor", "_cap")))

    def _payments(self, persons: Persons) -> Payments:
        terms = self._payment_terms()
        escalation, revaluation = map(self._increases, INCREASES)
        inflation = self.inflation or {}
        # Woolhouse's yearly factor has a whole year's payment at the last age.
        is_woolhouse = self.fractional_ages == "woolhouse"
        last_month = 12 * (MAX_AGE - int(persons.ages.min())) + (11 if is_woolhouse else 0)
        schedules = schedules_of(terms, escalation, revaluation, inflation, last_month)
        if not schedules.months.size:
            raise InputError("Every pension in the book has ended. Check end_age and term.")
        if is_woolhouse:
            schedules = at_whole_years(schedules)

        waiting = _months(self._years_to_start())
        amount = -self.column("annual_amount")
        if self.columns.keys() & {"revaluation", "revaluation_index"}:
            amount = amount * revaluation.growth(waiting[:, None], inflation)[:, 0]
        when_due = np.full(self.policies, WHEN_DUE)
        guaranteed = terms.guarantee_end > terms.start
        legs = [
            *self._legs(amount, schedules.first_row + FOR_LIFE, when_due, np.full(self.policies, True)),
            *self._legs(amount, schedules.first_row + GUARANTEED, waiting, guaranteed),
            *self._legs(amount, schedules.first_row + BEFORE_THE_START, when_due, terms.pays_spouse_early)[1:],
        ]
        return Payments(schedules.months, schedules.payments, Legs.joined(legs))

    def _legs(self, amount: FloatArray, rows: IntArray, alive_at: IntArray, applies: BoolArray) -> list[Legs]:
        """A payment is `amount x (A + reversion x S - reversion x A x S)`, and each term is one leg.

        A is 1 if the member was alive at `alive_at`, and S is 1 if the spouse is alive when the payment is due.
        """
        members = np.flatnonzero(applies)
        with_spouse = self.policies_with_spouse
        couples = with_spouse[applies[with_spouse]]
        spouses = self.policies + np.flatnonzero(applies[with_spouse])
        to_spouse = (amount * self.column("reversion"))[couples]
        return [
            Legs.of(amount[members], rows[members], first=members, seen_at=alive_at[members]),
            Legs.of(to_spouse, rows[couples], first=spouses),
            Legs.of(-to_spouse, rows[couples], first=couples, seen_at=alive_at[couples], second=spouses),
        ]

    def _summary(self) -> str:
        return f"{super()._summary()}, {self.amounts.sum():,.0f} a year"


def indices_in(columns: Columns) -> list[str]:
    named = {str(index) for name in INCREASES for index in np.unique(columns.get(f"{name}_index", ()))}
    return sorted(named - {""})


def _months(years: FloatArray, blank: int = 0) -> IntArray:
    return np.where(np.isnan(years), blank, np.round(12 * years)).astype(np.int64)
