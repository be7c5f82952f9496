"""When an annuity of 1 a year pays, and how much."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray, TextArray
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.legs import require_room
from longevity.domain.markets.inflation import Inflation

# The end of a pension for life, in months.
NO_END = 10**6
# The rows that each kind of policy has: while the member lives, under the guarantee, and for a spouse before the start.
FOR_LIFE, GUARANTEED, BEFORE_THE_START, ROWS = 0, 1, 2, 3


class Increases(NamedTuple):
    """By policy: a fixed `rate`, or the index that it `follows` between a `floor` and a `cap`, which may be NaN."""

    rate: FloatArray
    follows: TextArray
    floor: FloatArray
    cap: FloatArray

    def take(self, rows: IntArray) -> "Increases":
        return Increases._make(column[rows] for column in self)

    def factors(self, months: IntArray, inflation: Mapping[str, Inflation]) -> FloatArray:
        """One plus the expected increase for the year up to each of `months`, which is policy x year."""
        factors = np.broadcast_to(1 + self.rate[:, None], months.shape).copy()
        firsts, kinds = distinct(self.follows, self.floor, self.cap)
        for kind, first in enumerate(firsts):
            if self.follows[first]:
                floor, cap = np.nan_to_num([self.floor[first], self.cap[first]], nan=np.inf)
                ends = np.arange(months.max(initial=0) + 1) / 12
                by_month = inflation[self.follows[first]].expected_increase(ends, floor, cap)
                factors[kinds == kind] = by_month[np.maximum(months[kinds == kind], 0)]
        return factors

    def growth(self, months: IntArray, inflation: Mapping[str, Inflation]) -> FloatArray:
        """From the valuation date to each of `months`, policy x time. Part of a year compounds in proportion."""
        years, months_past = np.divmod(np.maximum(months, 0), 12)
        firsts, kinds = distinct(*self)
        year_ends = np.tile(12 * np.arange(1, years.max(initial=0) + 2), (firsts.size, 1))
        yearly = self.take(firsts).factors(year_ends, inflation)
        before_each = np.cumprod(yearly, axis=1) / yearly
        return np.asarray(before_each[kinds[:, None], years] * yearly[kinds[:, None], years] ** (months_past / 12))


class PaymentTerms(NamedTuple):
    """By policy, with times in months from the valuation date.

    Periods of `interval` follow one another from `start` to `end`. Those that begin before `guarantee_end` are
    guaranteed. The first that is increased begins at `first_increase` or after. With `pays_spouse_early`, a spouse is
    paid for the periods before the start too.
    """

    start: IntArray
    end: IntArray
    interval: IntArray
    in_advance: BoolArray
    guarantee_end: IntArray
    first_increase: IntArray
    pays_spouse_early: BoolArray


class Schedules(NamedTuple):
    """`payments` is schedule x month. Each policy's `ROWS` rows begin at its `first_row`."""

    months: IntArray
    payments: FloatArray
    first_row: IntArray


def schedules_of(
    terms: PaymentTerms,
    escalation: Increases,
    revaluation: Increases,
    inflation: Mapping[str, Inflation],
    last_month: int,
) -> Schedules:
    """A period's payment is its length in years, times the increases up to its beginning. The last may be short."""
    early_revaluation = [np.where(terms.pays_spouse_early, column, column[0]) for column in revaluation]
    firsts, kind_of_policy = distinct(
        *terms, *escalation, *(early_revaluation if terms.pays_spouse_early.any() else ())
    )
    kinds = PaymentTerms._make(term[firsts] for term in terms)
    months = max(last_month, int((np.minimum(kinds.guarantee_end, kinds.end) + kinds.interval).max())) + 1
    require_room(2 * firsts.size * months)

    kind, begins = _periods(kinds, months)
    ends = np.minimum(begins + kinds.interval[kind], kinds.end[kind])
    due = np.where(kinds.in_advance[kind], begins, ends)
    row = np.select(
        [begins < kinds.start[kind], begins < kinds.guarantee_end[kind]], [BEFORE_THE_START, GUARANTEED], FOR_LIFE
    )
    is_paid = (due >= 0) & ((due <= last_month) | (row == GUARANTEED))
    kind, begins, ends, due, row = (column[is_paid] for column in (kind, begins, ends, due, row))

    sizes = (ends - begins) / 12
    increases_so_far = np.maximum((begins - kinds.first_increase[kind]) // 12 + 1, 0)
    increase_dates = kinds.first_increase[:, None] + 12 * np.arange(increases_so_far.max(initial=0))
    yearly = escalation.take(firsts).factors(increase_dates, inflation)
    sizes *= np.cumprod(np.column_stack([np.ones(firsts.size), yearly]), axis=1)[kind, increases_so_far]
    # The amount is that at the start, so a spouse who is paid before it gets only the revaluation so far.
    early = np.flatnonzero(row == BEFORE_THE_START)
    if early.size:
        growth = revaluation.take(firsts).growth(np.tile(np.arange(kinds.start.max() + 1), (firsts.size, 1)), inflation)
        sizes[early] *= growth[kind[early], begins[early]] / growth[kind[early], kinds.start[kind[early]]]

    is_used = np.bincount(due, minlength=1) > 0
    payments = np.zeros((ROWS * firsts.size, is_used.sum()))
    payments[ROWS * kind + row, (np.cumsum(is_used) - 1)[due]] = sizes
    return Schedules(np.flatnonzero(is_used), payments, ROWS * kind_of_policy)


def _periods(kinds: PaymentTerms, months: int) -> tuple[IntArray, IntArray]:
    """Every period that begins within these months: its kind of policy, and the month at which it begins."""
    earliest = np.where(kinds.pays_spouse_early, kinds.start % kinds.interval, kinds.start)
    counts = np.maximum(-((earliest - np.minimum(kinds.end, months)) // kinds.interval), 0)
    kind = np.repeat(np.arange(counts.size), counts)
    number = np.arange(kind.size) - (np.cumsum(counts) - counts)[kind]
    return kind, earliest[kind] + number * kinds.interval[kind]


def at_whole_years(schedules: Schedules) -> Schedules:
    """Woolhouse's two terms take `v(t) x S(t)` as linear within each year, which gives monthly payments the 11/24.

    So a payment for life at `k + s` counts as `1 - s` of it at `k`, and `s` at `k + 1`. Guaranteed ones stay put.
    """
    years, months_past = np.divmod(schedules.months, 12)
    months = np.union1d(schedules.months, 12 * np.append(years, years + (months_past > 0)))
    is_guaranteed = np.arange(len(schedules.payments)) % ROWS == GUARANTEED
    payments = np.zeros((len(schedules.payments), months.size))
    payments[np.ix_(is_guaranteed, np.searchsorted(months, schedules.months))] = schedules.payments[is_guaranteed]
    for year, past, for_life in zip(years, months_past, schedules.payments[~is_guaranteed].T, strict=True):
        payments[~is_guaranteed, np.searchsorted(months, 12 * year)] += (1 - past / 12) * for_life
        if past:
            payments[~is_guaranteed, np.searchsorted(months, 12 * (year + 1))] += past / 12 * for_life
    used = payments.any(axis=0)
    return schedules._replace(months=months[used], payments=payments[:, used])
