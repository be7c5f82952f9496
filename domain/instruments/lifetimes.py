"""When each person dies, and what a book's legs have paid by then."""

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.cohorts import Cohorts, FractionalAges
from longevity.domain.instruments.legs import A_YEAR_BEFORE, NOBODY, WHEN_DUE, Legs
from longevity.domain.mortality.rate_source import RateSource

# The last month of a spouse who turns out not to exist.
NEVER = -1


class SurvivalTable:
    """Each cohort's survival to whole years, on each path. A person is alive while their chance is above their number.

    `persons` and `paths` are arrays that broadcast against one another.
    """

    def __init__(self, cohorts: Cohorts, source: RateSource, assumption: FractionalAges) -> None:
        self._cohorts = cohorts
        self._assumption = assumption
        self._paths = source.size
        # Up to a power of two, so that a bisection never leaves a cohort's own rows.
        years = int(cohorts.years.max())
        self._years = 2 ** (years + 1).bit_length()
        table = np.zeros((cohorts.ages.size, self._years, source.size))
        for year, alive in enumerate(cohorts.survival(source, 12 * np.arange(years + 1), assumption)):
            is_living = cohorts.years >= year
            table[is_living, year] = alive[is_living]
        self._table = table.ravel()

    def chance(self, persons: IntArray, paths: IntArray, month: int) -> FloatArray:
        """Of being alive at that month."""
        year, months_past = divmod(month, 12)
        places = self._places(persons, paths) + min(year, self._years - 2) * self._paths
        chance = self._within_year(persons, self._year_ends(persons, places), months_past)
        return np.asarray(chance * self._cohorts.presence[persons])

    def last_months(self, persons: IntArray, paths: IntArray, uniforms: FloatArray, *, to_the_month: bool) -> IntArray:
        """The last month at which each is alive, by bisection. Unless `to_the_month`, it is the last whole year."""
        cohorts = self._cohorts
        presence = cohorts.presence[persons]
        if (presence < 1).any():
            uniforms = uniforms / presence
        fractions = cohorts.fractions[persons]
        to_older = self._to_older(persons) if fractions.any() else None

        first_places = self._places(persons, paths)
        places = first_places.copy()
        for power in reversed(range(int(cohorts.years[cohorts.below[persons]].max()).bit_length())):
            later = self._table[2**power * self._paths :]
            chance = later.take(places, mode="clip")
            if to_older is not None:
                chance += fractions * (later.take(places + to_older, mode="clip") - chance)
            places += (uniforms < chance) * (2**power * self._paths)
        months = 12 * ((places - first_places) // self._paths)

        if to_the_month:
            year_ends = self._year_ends(persons, places)
            months_past = np.zeros(months.shape, np.int64)
            for step in (8, 4, 2, 1):
                trial = np.minimum(months_past + step, 11)
                months_past = np.where(uniforms < self._within_year(persons, year_ends, trial), trial, months_past)
            months += months_past
        return np.where(uniforms < 1, months, NEVER) if (presence < 1).any() else np.asarray(months)

    def _places(self, persons: IntArray, paths: IntArray) -> IntArray:
        return np.asarray(self._cohorts.below[persons] * self._years * self._paths + paths)

    def _to_older(self, persons: IntArray) -> IntArray:
        return np.asarray((self._cohorts.above[persons] - self._cohorts.below[persons]) * self._years * self._paths)

    def _year_ends(self, persons: IntArray, places: IntArray) -> list[tuple[FloatArray, FloatArray]]:
        """Survival at the start of the year and at its end, for the younger cohort and for the older."""
        both = (places, places + self._to_older(persons))
        return [(self._table.take(own), self._table.take(own + self._paths)) for own in both]

    def _within_year(
        self, persons: IntArray, year_ends: list[tuple[FloatArray, FloatArray]], months_past: IntArray | int
    ) -> FloatArray:
        younger, older = (within_year(start, end, months_past, self._assumption) for start, end in year_ends)
        return np.asarray(younger + self._cohorts.fractions[persons] * (older - younger))


def within_year(
    start: FloatArray, end: FloatArray, months_past: IntArray | int, assumption: FractionalAges
) -> FloatArray:
    """Survival between two whole years. Nobody is alive after the last age."""
    share = np.divide(months_past, 12)
    if assumption == "constant_force":
        return np.asarray(start ** (1 - share) * end**share)
    return np.asarray((start + share * (end - start)) * ((end > 0) | (share == 0)))


def payments_made(legs: Legs, months: IntArray, last_months: IntArray) -> IntArray:
    """For each leg, how many of the payment `months` it lasts. `last_months` has persons as its first axis."""
    # By last month, from NEVER: the payment months up to it.
    due_by = np.searchsorted(months, np.arange(NEVER, last_months.max(initial=0) + 13), "right")
    due_while_alive = due_by[last_months - NEVER]
    made = due_while_alive[legs.first]

    covered = np.flatnonzero(legs.seen_at == A_YEAR_BEFORE)
    made[covered] = due_by[last_months[legs.first[covered]] - NEVER + 12]
    # A guarantee is paid in full if the person was alive when it began, and else not at all.
    guaranteed = np.flatnonzero(~np.isin(legs.seen_at, (WHEN_DUE, A_YEAR_BEFORE)))
    made[guaranteed] = months.size * (legs.seen_at[guaranteed] <= last_months[legs.first[guaranteed]].T).T
    joint = np.flatnonzero(legs.second != NOBODY)
    made[joint] = np.minimum(made[joint], due_while_alive[legs.second[joint]])
    return made


def values_so_far(schedules: FloatArray, discount_factors: FloatArray) -> FloatArray:
    """Schedule x number of payment months, from none: the present value of that many first payments."""
    values = np.zeros((len(schedules), discount_factors.size + 1))
    np.cumsum(schedules * discount_factors, axis=1, out=values[:, 1:])
    return values
