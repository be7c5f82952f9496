"""A book of term and whole-life insurance."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.legs import A_YEAR_BEFORE, Legs, Payments
from longevity.domain.instruments.policy_columns import AMOUNT, ANY_TEXT, COMMON, LIFE, RATING, Column, Columns
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource

_TERM = Column(np.inf, "be whole years, 1 or more, or blank", lambda years: (years >= 1) & (years == np.floor(years)))


class LifeInsuranceBook(Book, kind="life_insurance_book"):
    """Pays `sum_assured` at the end of the year of death, within `term` years, or at any age if that is blank.

    The holder receives `annual_premium` yearly in advance while the life is alive, for `premium_term` years or the
    whole term. Those alive at 120 die in the next year. A `rating` multiplies the force of mortality.
    """

    specs: ClassVar[Mapping[str, Column]] = {
        **LIFE,
        "sum_assured": AMOUNT,
        "policy_id": ANY_TEXT,
        "term": _TERM,
        "annual_premium": AMOUNT._replace(default=0.0),
        "premium_term": _TERM,
        "rating": RATING,
        **COMMON,
    }

    @classmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        premium_term = cls._filled(columns, "premium_term")
        within_term = np.isinf(premium_term) | (premium_term <= cls._filled(columns, "term"))
        return {"premium_term must not pass term": within_term}

    def persons(self) -> Persons:
        return Persons(
            populations=self.column("population"),
            ages=self.column("age"),
            ratings=self.column("rating"),
            years=self.column("term"),
            retirement_ages=np.zeros(self.policies),
            presence=np.ones(self.policies),
        )

    def _payments(self, persons: Persons) -> Payments:
        """At the end of year t the holder pays `sum_assured x (S(t - 1) - S(t))`, and receives `premium x S(t)`."""
        term = self.column("term")
        premium_term = np.minimum(term, self.column("premium_term"))
        sum_assured = self.column("sum_assured")
        premium = self.column("annual_premium")
        years_to_certain_death = MAX_AGE + 1 - np.floor(self.column("age"))
        last_year = int(np.minimum(term, years_to_certain_death).max())
        years = np.arange(0 if premium.any() else 1, last_year + 1)

        first_of_kind, kind_of_policy = distinct(term, premium_term)
        is_covered = (years >= 1) & (years <= term[first_of_kind, None])
        is_premium_due = years < premium_term[first_of_kind, None]
        schedules = np.vstack([is_covered, is_premium_due]).astype(float)
        cover_rows = kind_of_policy
        premium_rows = first_of_kind.size + kind_of_policy

        lives = np.arange(self.policies)
        legs = [
            Legs.of(-sum_assured, cover_rows, first=lives, seen_at=A_YEAR_BEFORE),
            Legs.of(sum_assured, cover_rows, first=lives),
            Legs.of(premium, premium_rows, first=lives),
        ]
        return Payments(12 * years, schedules, Legs.joined(legs))

    def provisions(self, source: RateSource, curve: YieldCurve) -> FloatArray:
        """For one person of each policy, the value of its benefit less that of its premiums, on the paths' mean.

        That is `sum_assured x sum(v(t) (S(t - 1) - S(t))) - annual_premium x sum(v(t) S(t))`, each over its own term.
        """
        flows = self.flows_by_policy(source.status_tables)
        cohorts = flows.cohorts
        years = np.arange(flows.months[-1] // 12 + 1)
        survival = cohorts.survival(source, 12 * years, self.fractional_ages)
        alive = np.array([by_path.mean(axis=1) for by_path in survival])
        discount = curve.discount(years)[:, None]
        # Term x cohort: the value of cover of 1, and of premiums of 1, for every term from 0 years.
        nothing = np.zeros((1, alive.shape[1]))
        cover = np.vstack([nothing, np.cumsum(discount[1:] * -np.diff(alive, axis=0), axis=0)])
        annuity_due = np.vstack([nothing, np.cumsum(discount * alive, axis=0)])

        def for_each_policy(table: FloatArray, terms: FloatArray) -> FloatArray:
            rows = np.minimum(terms, len(table) - 1).astype(np.int64)
            below, above = table[rows, cohorts.below], table[rows, cohorts.above]
            return np.asarray(below + cohorts.fractions * (above - below))

        term = self.column("term")
        benefits = self.column("sum_assured") * for_each_policy(cover, term)
        premium_term = np.minimum(term, self.column("premium_term"))
        return np.asarray(benefits - self.column("annual_premium") * for_each_policy(annuity_due, premium_term))

    def _summary(self) -> str:
        return f"{super()._summary()}, {self.amounts.sum():,.0f} assured"
