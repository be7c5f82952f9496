"""The survival of lives that share a population, a whole age and a rating."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray, TextArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.instrument import Need
from longevity.domain.mortality.rate_source import RateSource, YearsOfLife
from longevity.domain.mortality.status import table_name

FractionalAges = Literal["uniform_deaths", "constant_force", "woolhouse"]


class Persons(NamedTuple):
    """`years` is the longest that each one's survival matters.

    Below their `retirement_ages` they follow their population's table for deferred members. `presence` is the chance
    that there is such a person at the valuation date.
    """

    populations: TextArray
    ages: FloatArray
    ratings: FloatArray
    years: FloatArray
    retirement_ages: FloatArray
    presence: FloatArray

    def take(self, rows: IntArray) -> "Persons":
        return Persons._make(column[rows] for column in self)


class _Deferred(NamedTuple):
    """The kinds that have not retired by the start of a year, with their ages and the share of it before they do."""

    rows: IntArray
    ages: IntArray
    shares: FloatArray


class _Year(NamedTuple):
    """One population's cohorts in one year. Those of a *kind* have the same force in it, which is found once.

    `picks` has each kind's place among the `ages`. It is None where it would change nothing, as are `ratings`, and
    `kind_of_cohort`.
    """

    population: str
    living: slice
    ended: slice
    ages: tuple[int, int]
    picks: IntArray | None
    ratings: FloatArray | None
    deferred: "_Deferred | None"
    kind_of_cohort: IntArray | None


class Cohorts:
    """By population, and longest needed first. A person aged x + f is the share 1 - f of cohort x, and f of x + 1."""

    def __init__(self, persons: Persons) -> None:
        lower = np.floor(persons.ages).astype(np.int64)
        self.fractions = persons.ages - lower
        self.presence = persons.presence
        ages, ratings = np.append(lower, lower + (self.fractions > 0)), np.tile(persons.ratings, 2)
        named, codes = distinct(persons.populations)
        retirement_ages = np.tile(persons.retirement_ages, 2)
        firsts, numbers = distinct(codes := np.tile(codes, 2), ages, ratings, retirement_ages)
        years = np.zeros(firsts.size)
        np.maximum.at(years, numbers, np.ceil(np.minimum(np.tile(persons.years, 2), MAX_AGE - ages)))
        order = np.lexsort((ratings[firsts], ages[firsts], -years, codes[firsts]))
        kept = firsts[order]
        self.ages, self.ratings, self.years = ages[kept], ratings[kept], years[order].astype(np.int64)
        self._retirement_ages = retirement_ages[kept]
        self.below, self.above = np.split(np.argsort(order)[numbers], 2)
        edges = np.searchsorted(codes[kept], np.arange(named.size + 1)).tolist()
        self._rows = dict(zip(persons.populations[named].tolist(), map(slice, edges, edges[1:]), strict=True))
        self._plan = [list(self._year(elapsed)) for elapsed in range(self.years.max() + 1)]

    def _year(self, elapsed: int) -> Iterator[_Year]:
        for name, rows in self._rows.items():
            now, before = (rows.start + int((self.years[rows] > at).sum()) for at in (elapsed, elapsed - 1))
            living = slice(rows.start, now)
            ages, ratings = self.ages[living] + elapsed, self.ratings[living]
            shares = np.clip(self._retirement_ages[living] - ages, 0, 1)
            kind_of_cohort = None
            if self._retirement_ages[living].any():
                firsts, kind_of_cohort = distinct(ages, shares, ratings)
                ages, shares, ratings = ages[firsts], shares[firsts], ratings[firsts]
            youngest, oldest = int(ages.min(initial=MAX_AGE)), int(ages.max(initial=0))
            waiting = np.flatnonzero(shares > 0)
            yield _Year(
                population=name,
                living=living,
                ended=slice(now, before),
                ages=(youngest, oldest),
                picks=None if np.array_equal(ages, np.arange(youngest, oldest + 1)) else ages - youngest,
                ratings=ratings[:, None] if (ratings != 1).any() else None,
                deferred=_Deferred(waiting, ages[waiting], shares[waiting, None]) if waiting.size else None,
                kind_of_cohort=kind_of_cohort,
            )

    def shares_of(self, persons: IntArray) -> list[tuple[IntArray, FloatArray]]:
        """The cohorts that these persons are made of, each with its share. The shares add up to their presence."""
        presence, fractions = self.presence[persons], self.fractions[persons]
        younger = (self.below[persons], presence * (1 - fractions))
        return [younger, (self.above[persons], presence * fractions)] if fractions.any() else [younger]

    def needs(self) -> Iterator[Need]:
        for name, rows in self._rows.items():
            ages, years = self.ages[rows], self.years[rows]
            yield Need(name, int(ages.min()), int((ages + years).max()) - 1, int(years.max()))
            is_deferred = self._retirement_ages[rows] > ages
            if is_deferred.any():
                last_age = math.ceil(self._retirement_ages[rows].max()) - 1
                yield Need(table_name(name, "deferred"), int(ages[is_deferred].min()), last_age, int(years.max()))

    def survival(self, source: RateSource, months: IntArray, assumption: FractionalAges) -> Iterator[FloatArray]:
        """At each of the rising `months`, the chance of being alive, cohort x path. The next overwrites it."""
        shape, within_years = (self.ages.size, source.size), bool((months % 12).any())
        years_of_life = YearsOfLife(source)
        end, elapsed = np.ones(shape), 0
        start, change, alive = (np.zeros(shape) if within_years else end for _ in range(3))
        for month in months.tolist():
            while 12 * elapsed < month:
                start, end = end, start
                for year in self._plan[elapsed] if elapsed < len(self._plan) else ():
                    start[year.ended] = end[year.ended] = 0
                    if year.living.stop > year.living.start:
                        logs = np.negative(self._force(years_of_life, year, elapsed))
                        if within_years and assumption == "constant_force":
                            change[year.living] = _by_cohort(logs, year)
                        chances = _by_cohort(np.exp(logs, out=logs), year)
                        np.multiply(start[year.living], chances, out=end[year.living])
                if within_years and assumption != "constant_force":
                    np.subtract(end, start, out=change)
                elapsed += 1
            if month == 12 * elapsed:
                yield end
                continue
            np.multiply(change, month / 12 - (elapsed - 1), out=alive)
            if assumption != "constant_force":
                yield np.add(alive, start, out=alive)
            else:
                yield np.multiply(np.exp(alive, out=alive), start, out=alive)

    @staticmethod
    def _force(source: YearsOfLife, year: _Year, elapsed: int) -> FloatArray:
        """Kind x path."""
        rates = source.forces(year.population, *year.ages, elapsed)
        rates = rates if year.picks is None else rates[year.picks]
        if year.deferred is not None:
            rows, ages, shares = year.deferred
            rates = rates.copy() if year.picks is None else rates
            before = source.forces(table_name(year.population, "deferred"), int(ages.min()), int(ages.max()), elapsed)
            rates[rows] = shares * before[ages - ages.min()] + (1 - shares) * rates[rows]
        return rates if year.ratings is None else rates * year.ratings


def _by_cohort(by_kind: FloatArray, year: _Year) -> FloatArray:
    return by_kind if year.kind_of_cohort is None else by_kind[year.kind_of_cohort]
