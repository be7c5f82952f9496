"""The variance that chance in individual deaths adds to a book's value, when the death rates are known."""

from typing import NamedTuple

import numpy as np

from longevity.analytics.projection.innovations import other_seed
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.life_flows import NOBODY, PREVIOUS_DATE, WHEN_DUE, LifeFlows
from longevity.domain.projection.scenario_block import ScenarioBlock
from longevity.domain.projection.scenario_set import ScenarioSet

_DRAWS, _PATHS, _MOST_CHANCES = 100_000, 512, 20_000_000


class SamplingVariance(NamedTuple):
    """`variances` has one for each period. `effective_policies` is how many equal ones would be as concentrated."""

    variances: FloatArray
    standard_error: float
    effective_policies: float


def sampling_variance(
    book: Book, scenarios: ScenarioSet, discounts: FloatArray, *, first_year_only: bool = False
) -> SamplingVariance:
    """`discounts` is period x payment time. With `first_year_only`, it is the variance of what one year reveals.

    Policies are independent given the rates, so their variances add. Each comes from pairs of simulated lifetimes:
    half the squared difference in value. The cost does not grow with the paths, and large policies get more pairs.
    """
    flows = book.flows_by_policy
    paths = int(np.clip(_MOST_CHANCES // (flows.cohorts.ages.size * flows.dates.size), 2, _PATHS))
    draws = _Draws(flows, book.policies, scenarios.block(0, min(paths, scenarios.paths)))
    lifetimes = draws.four_lifetimes(int(np.searchsorted(flows.dates, 12, "right")) - 1 if first_year_only else None)
    variances, total = [], np.zeros(draws.policy.size)
    for discount in discounts:
        differences = [draws.values(one, discount) - draws.values(other, discount) for one, other in lifetimes]
        terms = differences[0] * differences[-1] / (2 * draws.counts[draws.policy])
        variances.append(max(terms.sum(), 0.0))
        total += terms
    by_path, by_policy = np.bincount(draws.path, total), np.bincount(draws.policy, total)
    effective = by_policy.sum() ** 2 / np.square(by_policy).sum() if by_policy.any() else float(book.policies)
    return SamplingVariance(np.array(variances), float(by_path.std() * np.sqrt(by_path.size)), effective)


class _Draws:
    """Copies of each policy, spread over a block's paths. A lifetime counts the book's dates at which one is alive."""

    def __init__(self, flows: LifeFlows, policies: int, block: ScenarioBlock) -> None:
        self._flows, self._random = flows, np.random.default_rng(other_seed(block.rules.seed, "lifetimes"))
        legs = [np.broadcast_arrays(*leg) for leg in flows.legs]
        amount, schedule, first, seen_at, second = map(np.concatenate, zip(*legs, strict=True))
        owner, partner = np.arange(flows.cohorts.fractions.size), np.full(policies, NOBODY)
        joint = second != NOBODY
        owner[second[joint]], partner[first[joint]] = first[joint], second[joint]
        size = np.zeros(policies)
        np.maximum.at(size, owner[first], np.square(amount))
        self.counts = np.maximum(np.ceil(_DRAWS * size / (size.sum() or 1)), 1).astype(np.int64)
        self.policy = np.repeat(np.arange(policies), self.counts)
        self.path = np.arange(self.policy.size) % block.size
        self._persons = np.stack([self.policy, partner[self.policy]] if joint.any() else [self.policy])

        used = np.flatnonzero(amount)
        copies = self.counts[owner[first[used]]]
        rows = np.repeat(used, copies)
        within = np.arange(rows.size) - np.repeat(np.cumsum(copies) - copies, copies)
        self._draw = (np.cumsum(self.counts) - self.counts)[owner[first[rows]]] + within
        self._amount, self._schedule, self._seen_at = amount[rows], schedule[rows], seen_at[rows]
        self._is_spouse, self._joint = (first[rows] >= policies).astype(np.int64), joint[rows]

        self._alive = np.zeros((flows.dates.size + 1, flows.cohorts.ages.size, block.size))
        for at, alive in enumerate(flows.cohorts.survival(block, flows.dates, flows.assumption)):
            self._alive[at] = alive

    def _chance(self, date: IntArray | int) -> FloatArray:
        cohorts = self._flows.cohorts
        chance = self._alive[date, cohorts.below[self._persons], self.path]
        if cohorts.fractions.any():
            above = self._alive[date, cohorts.above[self._persons], self.path]
            chance += cohorts.fractions[self._persons] * (above - chance)
        return np.asarray(chance)

    def _lifetimes(self, luck: FloatArray) -> IntArray:
        """By bisection: the first date at which the chance of being alive is down to `luck`."""
        alive, dead = np.zeros(luck.shape, np.int64), np.full(luck.shape, self._flows.dates.size)
        for _ in range(self._flows.dates.size.bit_length()):
            middle = (alive + dead) // 2
            lives = luck < self._chance(middle)
            alive, dead = np.where(lives, middle, alive), np.where(lives, dead, middle)
        return dead

    def four_lifetimes(self, revealed: int | None) -> list[tuple[IntArray, IntArray]]:
        """Pairs that differ only in what is known at the date `revealed`, and share two independent laters."""
        early = self._random.random((2, *self._persons.shape))
        if revealed is None:
            return [(self._lifetimes(early[0]), self._lifetimes(early[1]))]
        survives = self._chance(revealed)
        both = [np.where(early < survives, later * survives, early) for later in self._random.random(early.shape)]
        return [(self._lifetimes(one), self._lifetimes(other)) for one, other in both]

    def values(self, lifetimes: IntArray, discount: FloatArray) -> FloatArray:
        flows, seen_at = self._flows, self._seen_at
        paid = np.zeros((len(flows.schedules), flows.dates.size + 1))
        paid[:, 1 + np.searchsorted(flows.dates, flows.months)] = flows.schedules * discount
        first, last = lifetimes[self._is_spouse, self._draw], flows.dates.size
        when_seen = np.where(flows.dates[first - 1] >= seen_at, last, 0)
        until = np.where(seen_at == WHEN_DUE, first, np.where(seen_at == PREVIOUS_DATE, first + 1, when_seen))
        until = np.minimum(until, np.where(self._joint, lifetimes[-1, self._draw], last))
        worth = self._amount * paid.cumsum(axis=1)[self._schedule, until]
        return np.asarray(np.bincount(self._draw, worth, self.policy.size), float)
