"""Make the table of outcomes: contracts and death rates go in, and `Outcomes` come out.

Any other `Outcomes` are sums or differences of such values, as a stress's losses are.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from longevity.analytics.valuation.discounting import discount_factors, discounted, payment_years, present_values
from longevity.analytics.valuation.sampling import sampling_covariances
from longevity.analytics.valuation.sampling_noise import SharedChance, add_sampling_noise
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in, periods_of_cover, with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.shared_lives import groups_sharing_lives
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.results.outcomes import Outcomes

_MOST_VALUES = 2**27


def outcomes_on_scenarios(
    contracts: Sequence[Instrument], valuer: Valuer, *, by_year: bool = False, sampling: bool = False
) -> Outcomes:
    """On the valuer's paths. With `sampling`, a book that dies at its expected rates gets noise for its own deaths."""
    scenarios = valuer.scenarios
    years = max(int(payment_years(contract)[-1]) for contract in contracts) if by_year else None
    _require_room(len(contracts) * (years or 1), scenarios.paths)
    values = np.empty((len(contracts), years or 1, scenarios.paths))
    for row, contract in zip(values, contracts, strict=True):
        row[:] = _values_by_period(contract, valuer, years)
    if sampling:
        groups = groups_sharing_lives(books_in(contracts))
        needing_noise = [books for books in groups if not all(book.individual_deaths for book in books)]
        periods = periods_of_cover(contracts)
        if by_year and len(periods) > 1:
            raise InputError(
                "A swap with a term settles in one sum, so it hedges the present value. Make that the target."
            )
        chance = [part for books in needing_noise for part in _chance_in(books, valuer, years, periods)]
        add_sampling_noise(values, contracts, chance, scenarios.seed)
    return Outcomes(values, scenarios.refit_of_paths)


def _values_by_period(contract: Instrument, valuer: Valuer, years: int | None) -> FloatArray:
    if years is None:
        return valuer.present_values(contract)[None]
    return discounted(contract, valuer.scenarios, discount_factors(contract, valuer.curve, years)).values


def _chance_in(
    books: Sequence[Book], valuer: Valuer, years: int | None, periods: Sequence[tuple[float, float]]
) -> Iterator[SharedChance]:
    """What each period reveals is independent of what the others do."""
    books = sorted(books, key=lambda book: not book.individual_deaths)
    simulated = [
        _values_by_period(book, valuer, years) - _values_by_period(with_expected_deaths(book), valuer, years)
        for book in books
        if book.individual_deaths
    ]
    if simulated and len(periods) > 1:
        raise InputError("A swap with a term cannot stand beside a book with simulated deaths of the same lives.")
    factors_of = functools.partial(discount_factors, curve=valuer.curve, years=years)
    so_far: FloatArray | float = 0.0
    for start, end in periods:
        covariances = sampling_covariances(books, valuer.scenarios, factors_of, until=end)
        yield SharedChance(books, covariances - so_far, simulated, start)
        so_far = covariances


def outcomes_on_rates(
    contracts: Sequence[Instrument],
    sources: Callable[[], Iterable[RateSource]],
    curve: YieldCurve,
    clusters: IntArray | None = None,
) -> Outcomes:
    """On rates that are stressed, shifted or spliced. `sources` gives their blocks of paths, anew at each call."""
    values = np.array([present_values(contract, sources(), curve) for contract in contracts])
    return Outcomes(values[:, None], clusters)


def _require_room(values_per_path: int, paths: int) -> None:
    if values_per_path * paths > _MOST_VALUES:
        most = _MOST_VALUES // values_per_path
        raise InputError(f"These instruments can be hedged on {most:,} paths at most. Use fewer of either.")
