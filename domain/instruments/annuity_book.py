"""A book of life annuities."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from longevity.domain.arrays import BoolArray, FloatArray, IntArray
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.life_flows import WHEN_DUE, Leg, LifeFlows, require_room
from longevity.domain.instruments.policy_columns import (
    AGE,
    AMOUNT,
    ANY_TEXT,
    DURATION,
    LIFE,
    RATING,
    Column,
    Columns,
    between,
)
from longevity.domain.ranges import MAX_AGE


class AnnuityBook(Book, kind="annuity_book"):
    """Annuities up to age 120: by default on one life, level, and paid yearly in arrears from the valuation date.

    Payments start after `deferment` years, `frequency` times a year, and rise by `escalation` on each anniversary of
    that start. Those of the first `guarantee` years are certain if the annuitant lived to the start. Any payment that
    is not made in full goes, times `reversion`, to a living spouse. A `rating` multiplies the force of mortality.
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
    }

    @classmethod
    def _joint_rules(cls, columns: Columns) -> dict[str, BoolArray]:
        aged, named = ~np.isnan(cls._filled(columns, "spouse_age")), cls._filled(columns, "spouse_population") != ""
        return {
            "a reversion needs spouse_age and spouse_population": (cls._filled(columns, "reversion") == 0)
            | aged & named,
            "a spouse needs the column reversion": ~aged | ("reversion" in columns),
            f"payments must start by age {MAX_AGE}": ~(columns["age"] + cls._filled(columns, "deferment") > MAX_AGE),
        }

    def _collapse(self, key: str | None) -> LifeFlows:
        amount, reversion = -self.column("annual_amount"), self.column("reversion")
        members, married = np.arange(amount.size), np.flatnonzero(reversion)
        spouses = amount.size + np.arange(married.size)
        populations, ages, ratings = (
            np.append(self.column(name), self.column(f"spouse_{name}")[married])
            for name in ("population", "age", "rating")
        )
        start, certain = (np.round(12 * self.column(name)).astype(np.int64) for name in ("deferment", "guarantee"))
        months, schedules, kinds = self._schedules(start, certain, 12 * (MAX_AGE - int(ages.min())))
        # A payment is `alive + reversion x spouse x (1 - alive)`. Under the guarantee, alive means alive at the start.
        legs = []
        for phase, seen_at, policies in (
            (0, np.full_like(start, WHEN_DUE), members),
            (1, start, np.flatnonzero(certain)),
        ):
            rows, wed = 2 * kinds + phase, np.isin(married, policies)
            couples, to_spouse = married[wed], (amount * reversion)[married[wed]]
            legs += [
                Leg(amount[policies], rows[policies], policies, seen_at[policies]),
                Leg(to_spouse, rows[couples], spouses[wed]),
                Leg(-to_spouse, rows[couples], couples, seen_at[couples], spouses[wed]),
            ]
        persons = Persons(populations, ages, ratings, np.full(ages.size, np.inf))
        return LifeFlows(persons, months, schedules, legs, self.fractional_ages, key)

    def _schedules(self, start: IntArray, certain: IntArray, last: int) -> tuple[IntArray, FloatArray, IntArray]:
        """The months with payments; each kind of policy's life and guaranteed payments; and each policy's kind."""
        gap, advance = (12 // self.column("frequency")).astype(np.int64), self.column("timing") == "advance"
        terms = (start, certain, gap, advance, self.column("escalation"))
        firsts, kinds = distinct(*terms)
        start, certain, gap, advance, escalation = (term[firsts, None] for term in terms)
        months = np.arange(max(last, int((start + certain + gap).max())) + 1)
        require_room(2 * firsts.size * months.size)
        since = months - start - np.where(advance, 0, gap)  # from the start to the period that a payment is for
        due = (since >= 0) & (since % gap == 0)
        phases = np.stack([due & (since >= certain) & (months <= last), due & (since < certain)], axis=1)
        used = phases.any(axis=(0, 1))
        sizes = gap / 12 * (1 + escalation) ** (since[:, used] // 12)
        return months[used], (phases[:, :, used] * sizes[:, None]).reshape(2 * firsts.size, -1), kinds

    def _summary(self) -> str:
        return f"{super()._summary()}, {self.columns['annual_amount'].sum():,.0f} a year"
