"""Payments that depend on one life or two, collapsed so that their cost grows with cohorts and not with policies."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.arrays import AnyArray, FloatArray, IntArray, TextArray
from longevity.domain.errors import InputError
from longevity.domain.instruments.instrument import Need
from longevity.domain.ranges import MAX_AGE
from longevity.domain.rate_source import RateSource

FractionalAges = Literal["uniform_deaths", "constant_force"]

# Values of `Leg.seen_at` beside a month, and of `Leg.second`.
WHEN_DUE, PREVIOUS_DATE, NOBODY = -1, -2, -1
MOST_WEIGHTS = 50_000_000
_MOST_INDIVIDUALS = 20_000


class Persons(NamedTuple):
    """`years` is the longest that each one's survival matters."""

    populations: TextArray
    ages: FloatArray
    ratings: FloatArray
    years: FloatArray


class Leg(NamedTuple):
    """Pays `amount` times a row of the schedules if `first` was alive at `seen_at`, and `second` is alive when due."""

    amount: FloatArray
    schedule: IntArray
    first: IntArray
    seen_at: IntArray | int = WHEN_DUE
    second: IntArray | int = NOBODY


def distinct(*columns: AnyArray) -> tuple[IntArray, IntArray]:
    """For each distinct row of the columns the place of its first, and for each row the number of its kind."""
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, values = pd.factorize(column)
        numbers = pd.factorize(numbers * len(values) + codes)[0].astype(np.int64)
    firsts = np.empty(numbers.max(initial=-1) + 1, np.int64)
    firsts[numbers[::-1]] = np.arange(numbers.size)[::-1]
    return firsts, numbers


def require_room(weights: int) -> None:
    if weights > MOST_WEIGHTS:
        raise InputError(
            "The book has too many different kinds of policy. Round its ratings and escalations into bands."
        )


class _Cohorts:
    """Whole-aged lives, longest needed first. A person aged x + f is the share 1 - f of cohort x, and f of x + 1."""

    def __init__(self, persons: Persons) -> None:
        lower = np.floor(persons.ages).astype(np.int64)
        self.fractions = persons.ages - lower
        ages, ratings = np.append(lower, lower + (self.fractions > 0)), np.tile(persons.ratings, 2)
        codes, names = pd.factorize(persons.populations)
        firsts, numbers = distinct(np.tile(codes, 2), ages, ratings)
        years = np.zeros(firsts.size)
        np.maximum.at(years, numbers, np.minimum(np.tile(persons.years, 2), MAX_AGE - ages))
        order = np.argsort(-years, kind="stable")
        kept = firsts[order]
        self.ages, self.ratings, self.years = ages[kept], ratings[kept], np.ceil(years[order]).astype(np.int64)
        self.below, self.above = np.split(np.argsort(order)[numbers], 2)
        self.rows = {name: np.flatnonzero(codes[kept % codes.size] == code) for code, name in enumerate(names.tolist())}

    def needs(self) -> Iterator[Need]:
        for name, rows in self.rows.items():
            ages, years = self.ages[rows], self.years[rows]
            yield Need(name, int(ages.min()), int((ages + years).max()) - 1, int(years.max()))

    def survival(self, source: RateSource, months: IntArray, assumption: FractionalAges) -> Iterator[FloatArray]:
        """At each of the rising `months`, the chance of being alive, for the leading cohorts that still may be."""
        start = end = np.ones((self.ages.size, source.size))
        through, elapsed = np.ones(0), 0
        for month in months.tolist():
            while 12 * elapsed < month:
                through = self._through_year(source, elapsed)
                start, elapsed = end[: len(through)], elapsed + 1
                end = start * through
            part = month / 12 - (elapsed - 1)
            if part == 1:
                yield end
            else:
                yield start + part * (end - start) if assumption == "uniform_deaths" else start * through**part

    def _through_year(self, source: RateSource, elapsed: int) -> FloatArray:
        hazard = np.empty((int((self.years > elapsed).sum()), source.size))
        for name, every in self.rows.items():
            if (rows := every[every < len(hazard)]).size:
                ages = self.ages[rows] + elapsed
                rates = source.rates(name, int(ages.min()), int(ages.max()), source.valuation_year + elapsed + 1)
                hazard[rows] = rates[ages - ages.min()]
        hazard *= -self.ratings[: len(hazard), None]
        return np.asarray(np.exp(hazard, out=hazard))


class LifeFlows:
    """`schedules` is schedule x month, for the rising `months`. With a `key`, each person lives or dies on each path.

    Payments are summed over *units*, which are cohorts, or persons if they die individually. A *state* is a unit as it
    is now, or as it was seen at an earlier date.
    """

    def __init__(
        self,
        persons: Persons,
        months: IntArray,
        schedules: FloatArray,
        legs: Sequence[Leg],
        assumption: FractionalAges,
        key: str | None,
    ) -> None:
        from scipy.sparse import coo_array

        if key and persons.ages.size > _MOST_INDIVIDUALS:
            raise InputError(
                f"Individual deaths are simulated for up to {_MOST_INDIVIDUALS:,} lives, and the book has "
                f"{persons.ages.size:,}. Split off its largest policies as a book of their own."
            )
        self.cohorts, self.assumption, self._key = _Cohorts(persons), assumption, key
        self.schedules, self.legs = schedules, legs
        self._units = persons.ages.size if key else self.cohorts.ages.size
        rows = [np.broadcast_arrays(*leg) for leg in legs]
        amount, schedule, first, seen_at, second = self._by_unit(*map(np.concatenate, zip(*rows, strict=True)))
        earlier = np.flatnonzero(seen_at != WHEN_DUE)
        firsts, numbers = distinct(first[earlier], seen_at[earlier])
        self._held_units, self._held_at = first[earlier][firsts], seen_at[earlier][firsts]
        first[earlier] = self._units + numbers
        firsts, terms = distinct(first, second)
        require_room(firsts.size * months.size)
        weights = coo_array((amount, (terms, schedule)), shape=(firsts.size, len(schedules))).tocsr() @ schedules
        joint = second[firsts] != NOBODY
        self._single = np.zeros((months.size, self._units + self._held_units.size))
        self._single[:, first[firsts][~joint]] = weights[~joint].T
        self._joint, self._pairs = weights[joint].T.copy(), np.stack([first[firsts][joint], second[firsts][joint]])
        self.months = months
        # The months at which it matters who is alive.
        self.dates = np.union1d(months, [0, *self._held_at[self._held_at >= 0]])

    def _by_unit(self, *columns: AnyArray) -> list[AnyArray]:
        """The legs' rows with units in place of persons: a row is split for each person with a fractional age."""
        rows, cohorts = list(columns), self.cohorts
        for who in () if self._key else (2, 4):
            person = rows[who]
            share = np.where(person == NOBODY, 0, cohorts.fractions[person])
            split = np.flatnonzero(share)
            rows = [np.append(column, column[split]) for column in rows]
            rows[0] = rows[0] * np.append(1 - share, share[split])
            rows[who] = np.append(
                np.where(person == NOBODY, NOBODY, cohorts.below[person]), cohorts.above[person[split]]
            )
        return rows

    def cash_flows(self, source: RateSource) -> FloatArray:
        """Month x path."""
        luck = source.uniforms(self._key, self._units) if self._key else None
        states, flows = np.ones((self._single.shape[1], source.size)), np.zeros((self.months.size, source.size))
        now, held, lagging = states[: self._units], states[self._units :], self._held_at == PREVIOUS_DATE
        for date, alive in zip(self.dates, self.cohorts.survival(source, self.dates, self.assumption), strict=True):
            held[lagging] = now[self._held_units[lagging]]
            self._update(now, alive, luck)
            held[self._held_at == date] = now[self._held_units[self._held_at == date]]
            if (row := np.searchsorted(self.months, date)) < self.months.size and self.months[row] == date:
                due = np.flatnonzero(self._joint[row])
                both = states[self._pairs[0, due]] * states[self._pairs[1, due]]
                flows[row] = self._single[row] @ states + self._joint[row, due] @ both
        return flows

    def _update(self, now: FloatArray, alive: FloatArray, luck: FloatArray | None) -> None:
        cohorts = self.cohorts
        whole = np.empty((cohorts.ages.size, now.shape[1])) if self._key else now
        whole[: len(alive)], whole[len(alive) :] = alive, 0
        if self._key:
            chance = whole[cohorts.below]
            chance += cohorts.fractions[:, None] * (whole[cohorts.above] - chance)
            now[:] = chance if luck is None else luck < chance
