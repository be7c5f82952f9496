"""What a book's policies are worth when their lives die at given times."""

import numpy as np

from longevity.analytics.valuation.households import Seats
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.life_flows import NOBODY, PREVIOUS_DATE, WHEN_DUE, Leg, LifeFlows
from longevity.domain.mortality.rate_source import RateSource


def legs_joined(flows: LifeFlows) -> Leg:
    """All of a book's legs as one, with a row for each payment stream."""
    by_field = zip(*(np.broadcast_arrays(*leg) for leg in flows.legs), strict=True)
    return Leg(*map(np.concatenate, by_field))


def _each_repeated(copies: IntArray) -> tuple[IntArray, IntArray]:
    """For items that are repeated `copies` times each: every copy's item, and its number among that item's copies."""
    items = np.repeat(np.arange(copies.size), copies)
    return items, np.arange(items.size) - (np.cumsum(copies) - copies)[items]


class BookTrials:
    """Each household is tried `trials_of_household` times, on the paths of `rates` in turn.

    A *lifetime* is the number of the book's dates at which a person is alive.
    """

    def __init__(self, flows: LifeFlows, seats: Seats, trials_of_household: IntArray, rates: RateSource) -> None:
        self._flows = flows
        self._trials = int(trials_of_household.sum())
        first_trial = np.cumsum(trials_of_household) - trials_of_household

        # A subject is one person in one trial.
        trials_of_person = trials_of_household[seats.household]
        self._person, number = _each_repeated(trials_of_person)
        self._trial = first_trial[seats.household[self._person]] + number
        self._place = seats.place[self._person]
        self._path = self._trial % rates.size
        first_subject = np.cumsum(trials_of_person) - trials_of_person

        # A stream is one row of the legs in one trial.
        legs = legs_joined(flows)
        rows, number = _each_repeated(np.where(legs.amount != 0, trials_of_person[legs.first], 0))
        second = np.asarray(legs.second)[rows]
        self._streams = Leg(
            amount=legs.amount[rows],
            schedule=legs.schedule[rows],
            first=first_subject[legs.first[rows]] + number,
            seen_at=np.asarray(legs.seen_at)[rows],
            second=np.where(second == NOBODY, NOBODY, first_subject[second] + number),
        )

        # Date x cohort x path. After the last date nobody counts as alive.
        self._survival = np.zeros((flows.dates.size + 1, flows.cohorts.ages.size, rates.size))
        for date, alive in enumerate(flows.cohorts.survival(rates, flows.dates, flows.assumption)):
            self._survival[date] = alive

    def own(self, uniforms: FloatArray) -> FloatArray:
        """Each subject's number, from uniform numbers by place in the household x trial."""
        return np.asarray(uniforms[self._place, self._trial])

    def first_year_survival(self) -> FloatArray:
        return self._chance_alive(int(np.searchsorted(self._flows.dates, 12, "right")) - 1)

    def _chance_alive(self, date: IntArray | int) -> FloatArray:
        cohorts = self._flows.cohorts
        chance = self._survival[date, cohorts.below[self._person], self._path]
        if cohorts.fractions.any():
            a_year_older = self._survival[date, cohorts.above[self._person], self._path]
            chance += cohorts.fractions[self._person] * (a_year_older - chance)
        return np.asarray(chance)

    def lifetimes(self, uniforms: FloatArray) -> IntArray:
        """By bisection: the first date at which the chance of being alive is down to the subject's number."""
        dates = self._flows.dates.size
        last_alive = np.zeros(uniforms.size, np.int64)
        first_dead = np.full(uniforms.size, dates)
        for _ in range(dates.bit_length()):
            middle = (last_alive + first_dead) // 2
            is_alive = uniforms < self._chance_alive(middle)
            last_alive = np.where(is_alive, middle, last_alive)
            first_dead = np.where(is_alive, first_dead, middle)
        return first_dead

    def values(self, lifetimes: IntArray, discount_factors: FloatArray) -> FloatArray:
        """By trial, the present value of the household's policies."""
        flows = self._flows
        streams = self._streams
        # Schedule x number of dates: the present value of all that is due on that many first dates.
        due = np.zeros((len(flows.schedules), flows.dates.size + 1))
        due[:, 1 + np.searchsorted(flows.dates, flows.months)] = flows.schedules * discount_factors
        worth = streams.amount * due.cumsum(axis=1)[streams.schedule, self._dates_paid(lifetimes)]
        return np.asarray(np.bincount(self._trial[streams.first], worth, self._trials), float)

    def _dates_paid(self, lifetimes: IntArray) -> IntArray:
        streams = self._streams
        dates = self._flows.dates
        lifetime = lifetimes[streams.first]
        # A guarantee is paid in full if the person was alive when it began, and else not at all.
        guaranteed = np.where(dates[lifetime - 1] >= streams.seen_at, dates.size, 0)
        for_first = np.select(
            [streams.seen_at == WHEN_DUE, streams.seen_at == PREVIOUS_DATE], [lifetime, lifetime + 1], guaranteed
        )
        for_second = np.where(streams.second == NOBODY, dates.size, lifetimes[streams.second])
        return np.asarray(np.minimum(for_first, for_second))
