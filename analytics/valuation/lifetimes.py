"""What a book's policies are worth when their lives die at given times."""

import numpy as np

from longevity.analytics.valuation.households import Seats
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.legs import NOBODY, Legs
from longevity.domain.instruments.life_flows import LifeFlows
from longevity.domain.instruments.lifetimes import SurvivalTable, payments_made, values_so_far
from longevity.domain.mortality.rate_source import RateSource


def _each_repeated(copies: IntArray) -> tuple[IntArray, IntArray]:
    """For items that are repeated `copies` times each: every copy's item, and its number among that item's copies."""
    items = np.repeat(np.arange(copies.size), copies)
    return items, np.arange(items.size) - (np.cumsum(copies) - copies)[items]


class BookTrials:
    """Each household is tried `trials_of_household` times, on the paths of `rates` in turn.

    A *lifetime* is the last month at which a person is alive. `legs` are those of `flows`, with any other amounts.
    """

    def __init__(
        self, flows: LifeFlows, legs: Legs, seats: Seats, trials_of_household: IntArray, rates: RateSource
    ) -> None:
        self._payments = flows.payments
        self._dates = flows.payments.dates
        self._trials = int(trials_of_household.sum())
        first_trial = np.cumsum(trials_of_household) - trials_of_household

        # A subject is one person in one trial.
        trials_of_person = trials_of_household[seats.household]
        self._person, number = _each_repeated(trials_of_person)
        self._trial = first_trial[seats.household[self._person]] + number
        self._place = seats.place[self._person]
        self._path = self._trial % rates.size
        first_subject = np.cumsum(trials_of_person) - trials_of_person

        # A stream is one of the legs in one trial.
        rows, number = _each_repeated(np.where(legs.amount != 0, trials_of_person[legs.first], 0))
        legs = legs.take(rows)
        self._streams = legs._replace(
            first=first_subject[legs.first] + number,
            second=np.where(legs.second == NOBODY, NOBODY, first_subject[legs.second] + number),
        )
        self._table = SurvivalTable(flows.cohorts, rates, flows.assumption)

    def own(self, uniforms: FloatArray) -> FloatArray:
        """Each subject's number, from uniform numbers by place in the household x trial."""
        return np.asarray(uniforms[self._place, self._trial])

    def survival_to(self, month: int) -> FloatArray:
        """To the last of the book's dates by then."""
        return self._table.chance(self._person, self._path, int(self._dates[self._dates <= month][-1]))

    def payments_made(self, uniforms: FloatArray) -> IntArray:
        """By stream, the payment months that it lasts when the subjects have these numbers."""
        to_the_month = bool((self._dates % 12).any())
        lifetimes = self._table.last_months(self._person, self._path, uniforms, to_the_month=to_the_month)
        return payments_made(self._streams, self._payments.months, lifetimes)

    def differences(self, made: IntArray, other: IntArray, discount_factors: FloatArray) -> FloatArray:
        """By trial, the value of the household's policies under one set of lifetimes, less that under another."""
        streams = self._streams
        worth = values_so_far(self._payments.schedules, discount_factors)
        gains = streams.amount * (worth[streams.schedule, made] - worth[streams.schedule, other])
        return np.asarray(np.bincount(self._trial[streams.first], gains, self._trials), float)
