"""A book's expected payments, folded into weights on survival at whole years.

Under uniform deaths, survival a share `s` of the way from one *knot* to the next is `(1 - s) S0 + s S1`. For two lives
it is `(1 - s) S0 T0 + s S1 T1 - s (1 - s) (S1 - S0) (T1 - T0)`. So a present value is a weighted sum of survival at the
knots and of such products, and its cost does not grow with the payments in a year. The knots are whole years, except
under a constant force, where every date is one.
"""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.cohorts import Cohorts, FractionalAges
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.legs import A_YEAR_BEFORE, NOBODY, WHEN_DUE, Discounted, Legs, Payments, require_room
from longevity.domain.instruments.survival_sums import Products, Singles
from longevity.domain.mortality.rate_source import RateSource

# Survival by cohort at this knot, at the one before, and the change between them; or as it was when a guarantee began.
State = Literal["now", "before", "change", "held"]


class _Weights(NamedTuple):
    """`amounts` is row x month: what is due to each cohort `first`, or to each pair of `first` and `second`."""

    first: IntArray
    second: IntArray
    amounts: FloatArray


class _Term(NamedTuple):
    """It adds `shares[m] x sum over rows of amounts[row, m] x first[row] x second[row]` to each of `months`."""

    months: slice
    shares: FloatArray
    amounts: FloatArray
    rows: IntArray
    survival: Singles | Products
    states: tuple[State, ...]


class ExpectedFlows:
    def __init__(self, cohorts: Cohorts, payments: Payments, assumption: FractionalAges) -> None:
        self._cohorts = cohorts
        self._assumption = assumption
        self._months = payments.months
        self._schedules = payments.schedules
        if assumption == "constant_force":
            self._knots = payments.dates
        else:
            self._knots = np.arange(0, payments.months[-1] + 12, 12)
        self._terms: dict[int, list[_Term]] = defaultdict(list)

        legs = payments.legs.take(payments.legs.amount != 0)
        is_joint = legs.second != NOBODY
        self._add_one_life(legs.take((legs.seen_at == WHEN_DUE) & ~is_joint))
        self._add_two_lives(legs.take((legs.seen_at == WHEN_DUE) & is_joint))
        self._add_alive_a_year_before(legs.take(legs.seen_at == A_YEAR_BEFORE))
        self._add_guarantees(legs.take(legs.seen_at >= 0))

    def _add_one_life(self, legs: Legs) -> None:
        weights = self._weights(self._by_cohort(legs))
        self._end_at_the_last_age(weights, weights.first)
        for knot in range(self._knots.size):
            self._add(knot, *self._around(knot), weights, "now")

    def _add_two_lives(self, legs: Legs) -> None:
        weights = self._weights(self._by_cohort(legs))
        self._end_at_the_last_age(weights, weights.first)
        self._end_at_the_last_age(weights, weights.second)
        for knot in range(self._knots.size):
            self._add(knot, *self._around(knot), weights, "now", "now")
            months, s = self._up_to(knot)
            self._add(knot, months, -s * (1 - s), weights, "change", "change")

    def _add_alive_a_year_before(self, legs: Legs) -> None:
        """Only life cover has these, and its knots are whole years."""
        weights = self._weights(self._by_cohort(legs))
        for knot in range(self._knots.size):
            self._add(knot, *self._up_to(knot), weights, "before")

    def _add_guarantees(self, legs: Legs) -> None:
        """They depend on survival to their start, which is held from the knots on either side of it."""
        legs = self._by_cohort(legs)
        legs = legs.take(legs.seen_at <= 12 * self._cohorts.years[legs.first])
        later = np.searchsorted(self._knots, legs.seen_at)
        earlier = np.maximum(later - 1, 0)
        s = np.where(later > 0, legs.seen_at - self._knots[earlier], 1) / np.maximum(
            np.diff(self._knots, prepend=0)[later], 1
        )
        legs = Legs.joined(
            [
                legs._replace(amount=(1 - s) * legs.amount, seen_at=earlier),
                legs._replace(amount=s * legs.amount, seen_at=later),
            ]
        )
        legs = legs.take(legs.amount != 0)
        firsts, held_rows = distinct(legs.first, legs.seen_at)
        self._held_cohorts, self._held_knots = legs.first[firsts], legs.seen_at[firsts]
        legs = legs._replace(first=held_rows)

        alone = self._weights(legs.take(legs.second == NOBODY))
        with_spouse = self._weights(legs.take(legs.second != NOBODY))
        self._end_at_the_last_age(with_spouse, with_spouse.second)
        for knot in range(self._knots.size):
            months, s = self._up_to(knot)
            self._add(knot, months, np.ones_like(s), alone, "held")
            self._add(knot, months, 1 - s, with_spouse, "held", "before")
            self._add(knot, months, s, with_spouse, "held", "now")

    def _by_cohort(self, legs: Legs) -> Legs:
        """With cohorts in place of persons. A person aged x + f is the share 1 - f of cohort x, and f of x + 1."""
        alone, couples = legs.take(legs.second == NOBODY), legs.take(legs.second != NOBODY)
        parts = [
            alone._replace(amount=alone.amount * share, first=first)
            for first, share in self._cohorts.shares_of(alone.first)
        ]
        for first, first_share in self._cohorts.shares_of(couples.first):
            for second, second_share in self._cohorts.shares_of(couples.second):
                amount = couples.amount * first_share * second_share
                parts.append(couples._replace(amount=amount, first=first, second=second))
        return Legs.joined([part.take(part.amount != 0) for part in parts])

    def _weights(self, legs: Legs) -> _Weights:
        from scipy.sparse import coo_array

        firsts, row_of_leg = distinct(legs.first, legs.second)
        require_room(firsts.size * self._months.size)
        order = np.lexsort((legs.second[firsts], legs.first[firsts]))
        cells = (np.argsort(order)[row_of_leg], legs.schedule)
        by_schedule = coo_array((legs.amount, cells), shape=(firsts.size, len(self._schedules))).tocsr()
        return _Weights(
            legs.first[firsts[order]], legs.second[firsts[order]], np.asarray(by_schedule @ self._schedules)
        )

    def _end_at_the_last_age(self, weights: _Weights, cohorts: IntArray) -> None:
        weights.amounts[self._months > 12 * self._cohorts.years[cohorts, None]] = 0

    def _up_to(self, knot: int) -> tuple[slice, FloatArray]:
        """The payment months since the knot before, up to this one, and the share `s` of that time at each."""
        end = self._knots[knot]
        start = self._knots[knot - 1] if knot else end - 1
        months = slice(*np.searchsorted(self._months, (start, end), "right"))
        return months, (self._months[months] - start) / (end - start)

    def _around(self, knot: int) -> tuple[slice, FloatArray]:
        """The payment months on either side of a knot, and the share of each that falls to it."""
        earlier, rising = self._up_to(knot)
        if knot + 1 == self._knots.size:
            return earlier, rising
        later, s = self._up_to(knot + 1)
        falling = 1 - s[s < 1]
        return slice(earlier.start, later.start + falling.size), np.append(rising, falling)

    def _add(self, knot: int, months: slice, shares: FloatArray, weights: _Weights, *states: State) -> None:
        if not weights.first.size or not shares.any():
            return
        rows = np.flatnonzero(weights.amounts[:, months].any(axis=1))
        if rows.size:
            first, second = weights.first[rows], weights.second[rows]
            survival = Singles(first) if len(states) == 1 else Products(first, second)
            self._terms[knot].append(_Term(months, shares, weights.amounts, rows, survival, states))

    def discounted(self, source: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
        """Under each row of discount `factors`, which is period x payment month."""
        values = np.zeros((len(factors), source.size))
        totals = np.zeros(self._months.size)
        states = {"held": np.zeros((self._held_cohorts.size, source.size))}
        used = {state for terms in self._terms.values() for term in terms for state in term.states}
        if used & {"before", "change"}:
            states["before"] = np.ones((self._cohorts.ages.size, source.size))
            states["change"] = np.empty_like(states["before"])

        knots = self._knots[: max(self._terms, default=-1) + 1]
        for knot, alive in enumerate(self._cohorts.survival(source, knots, self._assumption)):
            states["now"] = alive
            if "held" in used:
                is_held = self._held_knots == knot
                states["held"][is_held] = alive[self._held_cohorts[is_held]]
            if "change" in used:
                np.subtract(alive, states["before"], out=states["change"])

            for term in self._terms.get(knot, ()):
                amounts = term.amounts[term.rows, term.months] * term.shares
                periods = np.flatnonzero(factors[:, term.months].any(axis=1))
                weights = factors[periods, term.months] @ amounts.T
                by_path, by_row = term.survival.sums(weights, [states[name] for name in term.states], with_totals)
                values[periods] += by_path
                if with_totals:
                    totals[term.months] += by_row @ amounts
            if "before" in states:
                np.copyto(states["before"], alive)
        return Discounted(values, totals)
