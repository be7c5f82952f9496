"""The variance that chance in individual deaths adds to the value of books, when the death rates are known.

Households are independent given the rates, so their covariances add. Each comes from pairs of simulated lifetimes:
if `dA` and `dB` are the differences in the values of two books within a pair, `Cov(A, B) = E[dA dB] / 2`.
The cost does not grow with the paths, and large policies get more pairs.
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.projection.innovations import other_seed
from longevity.analytics.valuation.discounting import discount_factors
from longevity.analytics.valuation.households import Seats, households_of
from longevity.analytics.valuation.lifetimes import BookTrials
from longevity.domain.base.arrays import FloatArray, IntArray, array_id
from longevity.domain.base.cores import on_threads
from longevity.domain.base.random_numbers import Random
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units, periods_of_cover
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.legs import Legs
from longevity.domain.instruments.life_flows import LifeFlows
from longevity.domain.instruments.reading import name_of
from longevity.domain.instruments.shared_lives import groups_sharing_lives
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.status import status_tables_in
from longevity.domain.projection.known_values import first_paths, known
from longevity.domain.projection.scenario_set import ScenarioSet

_TRIALS = 100_000
_PATHS = 512
# Limits on memory: for survival by date, cohort and path, and for trials times their households' policies.
_MOST_CHANCES = 20_000_000
_MOST_POLICY_TRIALS = 2_000_000
# Less than this share of the books' own variances is what rounding leaves when they cancel.
ROUNDING = 1e-12


class SamplingVariance(NamedTuple):
    """Of a position in `books`. `effective_policies` is how many equal ones would be as concentrated."""

    books: list[Book]
    variance: float
    standard_error: float
    effective_policies: float


def sampling_variances(
    units: Mapping[Book, float], scenarios: ScenarioSet, curve: YieldCurve, *, until: float = math.inf
) -> list[SamplingVariance]:
    """Of the present value of so many units of each book: one for each group of books that share lives.

    With `until`, it is the variance of what that many years reveal.
    """
    found = []
    for books in groups_sharing_lives(units):
        pairs = _tried(books, scenarios, [discount_factors(book, curve) for book in books], until)
        one, other = pairs.one, pairs.other
        weights = np.array([units[book] for book in books])
        terms = pairs.terms(weights @ one, weights @ other)
        uncancelled = np.square(weights) @ pairs.terms(one, other).sum(axis=1)
        if terms.sum() <= ROUNDING * uncancelled:
            terms = np.zeros_like(terms)
        by_path = np.bincount(np.arange(terms.size) % pairs.paths, terms)
        by_household = np.bincount(pairs.household, terms)
        effective = (
            by_household.sum() ** 2 / (np.square(by_household) / pairs.counts).sum()
            if terms.any()
            else by_household.size
        )
        found.append(
            SamplingVariance(
                books=books,
                variance=max(terms.sum(), 0.0),
                standard_error=float(by_path.std() * np.sqrt(by_path.size)),
                effective_policies=float(effective),
            )
        )
    return found


def sampling_variance_by_period(
    contract: Instrument, books: Collection[Book], scenarios: ScenarioSet, curve: YieldCurve
) -> dict[tuple[float, float], tuple[float, float]]:
    """For each of the contract's periods of cover, the variance that these books' deaths in it add, and its error."""
    found = {}
    for start, end in periods_of_cover([contract]):
        units = {book: held for book, held in book_units(contract, start).items() if book in books}
        by_end = sampling_variances(units, scenarios, curve, until=end)
        by_start = sampling_variances(units, scenarios, curve, until=start) if start else []
        variance = sum(group.variance for group in by_end) - sum(group.variance for group in by_start)
        found[start, end] = (max(variance, 0.0), sum(group.standard_error for group in by_end))
    return found


def sampling_covariances(
    books: Sequence[Book], scenarios: ScenarioSet, factors_of: Callable[[Book], FloatArray], *, until: float = math.inf
) -> FloatArray:
    """Period x book x book. `factors_of` gives a book's discount factors, period x payment time."""
    factors = [factors_of(book) for book in books]
    if len(factors[0]) == 1:
        periods: Iterable[_Differences] = [_tried(books, scenarios, factors, until)]
    else:
        periods = _Pairs(books, scenarios, until).differences(factors)
    by_period = []
    for pairs in periods:
        products = np.array([pairs.terms(row, pairs.other).sum(axis=1) for row in pairs.one])
        by_period.append((products + products.T) / 2)
    return np.array(by_period)


class _Differences(NamedTuple):
    """The difference in value within each pair of lifetimes, book x trial, twice.

    `one` and `other` are the same, unless only the first years count. Then they have independent later years, so that
    their product keeps only what the first years decide. `counts` is the people whom each household stands for.
    """

    one: FloatArray
    other: FloatArray
    household: IntArray
    pairs_of_household: IntArray
    counts: FloatArray
    paths: int

    def terms(self, one: FloatArray, other: FloatArray) -> FloatArray:
        """Each trial's part in a covariance."""
        return np.asarray(one * other / (2 * self.pairs_of_household))


def _tried(books: Sequence[Book], scenarios: ScenarioSet, factors: Sequence[FloatArray], until: float) -> _Differences:
    """For a single period."""

    def name() -> Hashable:
        tried_on = first_paths(scenarios, _PATHS)
        return until, *(name_of("lifetimes", book, tried_on) for book in books), *map(array_id, factors)

    return known(name, lambda: next(_Pairs(books, scenarios, until).differences(factors)))


class _Pairs:
    """Trials of the books' households. Each has a pair of lifetimes for every life, which all the books share."""

    def __init__(self, books: Sequence[Book], scenarios: ScenarioSet, until: float) -> None:
        self._books = books
        seats = households_of([book.lives for book in books])
        households = 1 + max(int(own.household.max()) for own in seats)
        places = 1 + max(int(own.place.max()) for own in seats)
        flows = [book.flows_by_policy(status_tables_in(scenarios.youngest_ages)) for book in books]
        legs = [_legs_by_variance(*own) for own in zip(books, flows, strict=True)]
        trials = np.max([_trials_needed(*own, households) for own in zip(books, legs, seats, strict=True)], axis=0)
        self.household = np.repeat(np.arange(households), trials)
        self._pairs_of_household = trials[self.household]
        self.counts = np.ones(households)
        for book, own_seats in zip(books, seats, strict=True):
            self.counts[own_seats.household[: book.policies]] = book.column("count")

        chances = max(own.cohorts.ages.size * own.payments.dates.size for own in flows)
        self.paths = min(int(np.clip(_MOST_CHANCES // chances, 2, _PATHS)), scenarios.paths)
        rates = scenarios.block(0, self.paths)
        self._trials = [BookTrials(*own, trials, rates) for own in zip(flows, legs, seats, strict=True)]

        random = Random(other_seed(scenarios.seed, "lifetimes"))
        pair = random.random((2, places, self.household.size))
        if until < math.inf:
            laters = random.random(pair.shape)
            self._lifetimes = [
                [_parting_by(round(12 * until), own, pair, later) for own in self._trials] for later in laters
            ]
        else:
            self._lifetimes = [[list(on_threads(own.payments_made, map(own.own, pair))) for own in self._trials]]

    def differences(self, factors_by_book: Sequence[FloatArray]) -> Iterator[_Differences]:
        """For each period. A book's discount factors are period x payment time."""
        for factors in zip(*factors_by_book, strict=True):
            found = [self._difference(lifetimes, factors) for lifetimes in self._lifetimes]
            yield _Differences(found[0], found[-1], self.household, self._pairs_of_household, self.counts, self.paths)

    def _difference(self, lifetimes: Sequence[Sequence[IntArray]], factors: Sequence[FloatArray]) -> FloatArray:
        by_book = zip(self._trials, lifetimes, factors, strict=True)
        return np.array([own.differences(one, other, row) for own, (one, other), row in by_book])


def _legs_by_variance(book: Book, flows: LifeFlows) -> Legs:
    """A model point of `n` people has the variance of one whose amounts are `sqrt(n)` times theirs."""
    legs = flows.payments.legs
    return legs._replace(amount=legs.amount * np.sqrt(book.column("count"))[book.lives.policies[legs.first]])


def _trials_needed(book: Book, legs: Legs, seats: Seats, households: int) -> IntArray:
    """By household, in proportion to the square of its amounts, and one at least."""
    policy_amounts = np.zeros(book.policies)
    np.maximum.at(policy_amounts, book.lives.policies[legs.first], np.abs(legs.amount))
    household_of_policy = seats.household[: book.policies]
    squares = np.square(np.bincount(household_of_policy, policy_amounts, households))
    wanted = _TRIALS * squares / (squares.sum() or 1)
    policy_trials = wanted[household_of_policy].sum()
    if policy_trials > _MOST_POLICY_TRIALS:
        wanted *= _MOST_POLICY_TRIALS / policy_trials
    if "policy_id" in book.columns:
        # Or the last bit of a sum, and so the order of the rows, could add a trial and change all the draws.
        wanted = np.round(wanted, 9)
    return np.asarray(np.maximum(np.ceil(wanted), 1), np.int64)


def _parting_by(month: int, trials: BookTrials, pair: FloatArray, later: FloatArray) -> list[IntArray]:
    """A pair of lifetimes that are the same unless one of them ends by that month."""
    survival = trials.survival_to(month)
    shared = trials.own(later) * survival
    uniforms = [np.where(own < survival, shared, own) for own in map(trials.own, pair)]
    return list(on_threads(trials.payments_made, uniforms))
