"""A book's payments when each person lives or dies on each path."""

from collections.abc import Iterator

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.cohorts import Cohorts, FractionalAges, Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.legs import NOBODY, Discounted, Legs, Payments
from longevity.domain.instruments.lifetimes import SurvivalTable, payments_made, values_so_far
from longevity.domain.instruments.lives import DeathDraws
from longevity.domain.mortality.rate_source import RateSource

# Limits on memory: for the table of survival, and for what should stay in the cache.
_COHORTS_AT_ONCE = 48
_CELLS_AT_ONCE = 2**15


class SimulatedFlows:
    def __init__(self, persons: Persons, payments: Payments, assumption: FractionalAges, draws: DeathDraws) -> None:
        self._months = payments.months
        self._schedules = payments.schedules
        self._assumption = assumption
        self._draws = draws
        self._persons = persons.ages.size
        self._to_the_month = bool((payments.dates % 12).any())
        self._groups = [(members, Cohorts(persons.take(members))) for members in _like_persons(persons)]
        self._legs = payments.legs.take(payments.legs.amount != 0)

    def discounted(self, source: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted | None:
        """Under each row of discount `factors`, or None on rates that have nothing random."""
        last_months = self._last_months(source)
        if last_months is None:
            return None
        places = self._months.size + 1
        amounts_by_place = np.zeros(len(self._schedules) * places)
        values = np.zeros((len(factors), source.size))
        cash_flows = np.zeros((self._months.size if len(factors) > 1 else 0, source.size))
        worth = values_so_far(self._schedules, factors[0]).ravel() if len(factors) == 1 else None

        for legs, made in self._payments_made(last_months):
            place = made + (legs.schedule * places)[:, None]
            if worth is not None:
                values[0] += legs.amount @ worth.take(place, mode="clip")
            elif len(factors):
                self._add_cash_flows(cash_flows, legs, made)
            if with_totals:
                np.add.at(amounts_by_place, place.ravel(), np.repeat(legs.amount, source.size))

        if cash_flows.size:
            values = factors @ cash_flows
        # A month's payment is made by every leg that lasts beyond it.
        lasting = np.cumsum(amounts_by_place.reshape(-1, places)[:, :0:-1], axis=1)[:, ::-1]
        return Discounted(values, (lasting * self._schedules).sum(axis=0))

    def _last_months(self, source: RateSource) -> IntArray | None:
        """Person x path."""
        uniforms_of = self._draws.on(source)
        if uniforms_of is None:
            return None
        last_months = np.empty((self._persons, source.size), np.int16)
        paths, step = np.arange(source.size), max(_CELLS_AT_ONCE // source.size, 1)
        for members, cohorts in self._groups:
            table = SurvivalTable(cohorts, source, self._assumption)
            for start in range(0, members.size, step):
                some = np.arange(start, min(start + step, members.size))
                last_months[members[some]] = table.last_months(
                    some[:, None], paths, uniforms_of(members[some]), to_the_month=self._to_the_month
                )
        return last_months  # type: ignore[return-value]

    def _payments_made(self, last_months: IntArray) -> Iterator[tuple[Legs, IntArray]]:
        """Some legs at a time, and by leg x path the number of payment months that each lasts."""
        step = max(2 * _CELLS_AT_ONCE // last_months.shape[1], 1)
        for start in range(0, self._legs.amount.size, step):
            legs = self._legs.take(np.arange(start, min(start + step, self._legs.amount.size)))
            persons = np.union1d(legs.first, legs.second[legs.second != NOBODY])
            among_those = legs._replace(
                first=np.searchsorted(persons, legs.first),
                second=np.where(legs.second == NOBODY, NOBODY, np.searchsorted(persons, legs.second)),
            )
            yield legs, payments_made(among_those, self._months, last_months[persons])

    def _add_cash_flows(self, flows: FloatArray, legs: Legs, made: IntArray) -> None:
        """`flows` is payment month x path."""
        payments = legs.amount[:, None] * self._schedules[legs.schedule]
        for month in np.flatnonzero(payments[:, : made.max()].any(axis=0)).tolist():
            flows[month] += payments[:, month] @ (made > month)


def _like_persons(persons: Persons) -> list[IntArray]:
    """Everyone, in groups that have few cohorts, and within a group by age."""
    order = np.lexsort((persons.ages, persons.ratings, persons.retirement_ages, persons.populations))
    kinds = (persons.populations, persons.retirement_ages, persons.ratings, np.floor(persons.ages))
    _, cohort_numbers = distinct(*(column[order] for column in kinds))
    is_new_cohort = np.diff(cohort_numbers, prepend=-1) != 0
    return np.split(order, np.flatnonzero(is_new_cohort)[_COHORTS_AT_ONCE::_COHORTS_AT_ONCE])
