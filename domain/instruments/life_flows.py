"""Payments that depend on one life or two, collapsed so that their cost grows with cohorts and not with policies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import AnyArray, FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.cohorts import Cohorts, FractionalAges, Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.lives import DeathDraws
from longevity.domain.mortality.rate_source import RateSource

# Values of `Leg.seen_at` beside a month, and of `Leg.second`.
WHEN_DUE, PREVIOUS_DATE, NOBODY = -1, -2, -1
MOST_WEIGHTS = 50_000_000
_MOST_INDIVIDUALS = 20_000
# A matrix product is quicker than a sparse one until there are this many entries for each that is used.
_DENSE = 10


class Leg(NamedTuple):
    """Pays `amount` times a row of the schedules if `first` was alive at `seen_at`, and `second` is alive when due."""

    amount: FloatArray
    schedule: IntArray
    first: IntArray
    seen_at: IntArray | int = WHEN_DUE
    second: IntArray | int = NOBODY


def require_room(weights: int) -> None:
    if weights > MOST_WEIGHTS:
        raise InputError(
            "The book has too many different kinds of policy. Round its ratings and escalations into bands."
        )


class _Couples:
    """Payments for which two must be alive. `weights` is pair x month. In a month, they are one bilinear form."""

    def __init__(self, first: IntArray, second: IntArray, weights: FloatArray) -> None:
        order = np.lexsort((second, first))
        self._firsts, self._rows = np.unique(first[order], return_inverse=True)
        self._seconds, self._columns = np.unique(second[order], return_inverse=True)
        self._starts = np.searchsorted(self._rows, np.arange(self._firsts.size + 1))
        self._weights = weights[order].T.copy()
        self.is_due = np.asarray(self._weights.any(axis=1))

    def paid(self, month: int, firsts: FloatArray, seconds: FloatArray) -> FloatArray:
        from scipy.sparse import csr_array

        shape, weights = (self._firsts.size, self._seconds.size), self._weights[month]
        form = csr_array((weights, self._columns, self._starts), shape)
        by_first = (form.toarray() if shape[0] * shape[1] <= _DENSE * weights.size else form) @ seconds[self._seconds]
        return np.asarray(np.einsum("up,up->p", by_first, firsts[self._firsts]))


class LifeFlows:
    """`schedules` is schedule x month, for the rising `months`. With `draws`, each person lives or dies on each path.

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
        draws: DeathDraws | None,
    ) -> None:
        from scipy.sparse import coo_array

        if draws and persons.ages.size > _MOST_INDIVIDUALS:
            raise InputError(
                f"Individual deaths are simulated for up to {_MOST_INDIVIDUALS:,} lives, and the book has "
                f"{persons.ages.size:,}. Split off its largest policies as a book of their own."
            )
        self.cohorts, self.assumption, self._draws = Cohorts(persons), assumption, draws
        self.persons, self.schedules, self.legs = persons, schedules, legs
        self.units = persons.ages.size if draws else self.cohorts.ages.size
        rows = [np.broadcast_arrays(*leg) for leg in legs]
        amount, schedule, first, seen_at, second = self._by_unit(*map(np.concatenate, zip(*rows, strict=True)))
        earlier = np.flatnonzero(seen_at != WHEN_DUE)
        firsts, numbers = distinct(first[earlier], seen_at[earlier])
        self._held_units, self._held_at = first[earlier][firsts], seen_at[earlier][firsts]
        first[earlier] = self.units + numbers
        firsts, terms = distinct(first, second)
        require_room(firsts.size * months.size)
        weights = coo_array((amount, (terms, schedule)), shape=(firsts.size, len(schedules))).tocsr() @ schedules
        joint = second[firsts] != NOBODY
        self._single = np.zeros((months.size, self.units + self._held_units.size))
        self._single[:, first[firsts][~joint]] = weights[~joint].T
        first, second = first[firsts], second[firsts]
        # Under whether the first life is as it was seen earlier.
        self._couples = {
            held: _Couples(first[pairs] - held * self.units, second[pairs], weights[pairs])
            for held in (False, True)
            if (pairs := joint & ((first >= self.units) == held)).any()
        }
        self.months = months
        # The months at which it matters who is alive.
        self.dates = np.union1d(months, [0, *self._held_at[self._held_at >= 0]])

    def _by_unit(self, *columns: AnyArray) -> list[AnyArray]:
        """The legs' rows with units in place of persons: a row is split for each person with a fractional age."""
        rows, cohorts = list(columns), self.cohorts
        for who in () if self._draws else (2, 4):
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
        uniforms = self._draws.uniforms(source) if self._draws else None
        held, flows = np.ones((self._held_units.size, source.size)), np.empty((self.months.size, source.size))
        lagging, rows = self._held_at == PREVIOUS_DATE, {month: row for row, month in enumerate(self.months.tolist())}
        persons = np.empty((self.units if self._draws else 0, source.size))
        survival = self.cohorts.survival(source, self.dates, self.assumption)
        for date, alive in zip(self.dates.tolist(), survival, strict=True):
            now = self._persons_alive(alive, uniforms, persons) if self._draws else alive
            if held.size:
                held[self._held_at == date] = now[self._held_units[self._held_at == date]]
            if (row := rows.get(date)) is not None:
                np.dot(self._single[row, : self.units], now, out=flows[row])
                if held.size:
                    flows[row] += self._single[row, self.units :] @ held
                for is_held, couples in self._couples.items():
                    if couples.is_due[row]:
                        flows[row] += couples.paid(row, held if is_held else now, now)
            if held.size:
                held[lagging] = now[self._held_units[lagging]]
        return flows

    def _persons_alive(self, alive: FloatArray, uniforms: FloatArray | None, out: FloatArray) -> FloatArray:
        cohorts = self.cohorts
        # With its default mode, `take` would copy once more.
        chance = np.take(alive, cohorts.below, 0, out, "clip")
        if cohorts.fractions.any():
            chance += cohorts.fractions[:, None] * (alive[cohorts.above] - chance)
        return chance if uniforms is None else np.less(uniforms, chance, out=chance)
