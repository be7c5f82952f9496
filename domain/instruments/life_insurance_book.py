"""A book of term and whole-life insurance."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from longevity.domain.arrays import BoolArray
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.life_flows import PREVIOUS_DATE, Leg, LifeFlows
from longevity.domain.instruments.policy_columns import AMOUNT, ANY_TEXT, LIFE, RATING, Column, Columns
from longevity.domain.ranges import MAX_AGE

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
    }

    @classmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        paying = cls._filled(columns, "premium_term")
        return {"premium_term must not pass term": np.isinf(paying) | (paying <= cls._filled(columns, "term"))}

    def _collapse(self, key: str | None) -> LifeFlows:
        ages, term, benefit = self.column("age"), self.column("term"), self.column("sum_assured")
        paying, premium = np.minimum(term, self.column("premium_term")), self.column("annual_premium")
        years = np.arange(0 if premium.any() else 1, int(np.minimum(term, MAX_AGE + 1 - np.floor(ages)).max()) + 1)
        firsts, kinds = distinct(term, paying)
        cover, premiums = (years >= 1) & (years <= term[firsts, None]), years < paying[firsts, None]
        lives = np.arange(ages.size)
        legs = [
            Leg(-benefit, kinds, lives, PREVIOUS_DATE),
            Leg(benefit, kinds, lives),
            Leg(premium, firsts.size + kinds, lives),
        ]
        persons = Persons(self.column("population"), ages, self.column("rating"), term)
        return LifeFlows(
            persons, 12 * years, np.vstack([cover, premiums]).astype(float), legs, self.fractional_ages, key
        )

    def _summary(self) -> str:
        return f"{super()._summary()}, {self.columns['sum_assured'].sum():,.0f} assured"
