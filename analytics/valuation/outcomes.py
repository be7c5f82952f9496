"""The one place where the table of outcomes is made: contracts and death rates go in, and `Outcomes` come out."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from longevity.analytics.valuation.discounting import discount_factors, discounted, payment_years, present_values
from longevity.analytics.valuation.sampling import sampling_variance
from longevity.analytics.valuation.sampling_noise import add_sampling_noise
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.results.outcomes import Outcomes

_MOST_VALUES = 2**27


def outcomes_on_scenarios(
    contracts: Sequence[Instrument], valuer: Valuer, *, by_year: bool = False, sampling: bool = False
) -> Outcomes:
    """On the valuer's paths. With `sampling`, a book that dies at its expected rates gets noise for its own deaths."""
    scenarios = valuer.scenarios
    curve = valuer.curve
    years = max(int(payment_years(contract)[-1]) for contract in contracts) if by_year else None
    periods = years or 1
    _require_room(len(contracts) * periods, scenarios.paths)
    values = np.empty((len(contracts), periods, scenarios.paths))
    for row, contract in zip(values, contracts, strict=True):
        if by_year:
            row[:] = discounted(contract, scenarios, discount_factors(contract, curve, years)).values
        else:
            row[0] = valuer.value(contract).present_values
    if sampling:
        variances = {
            book: sampling_variance(book, scenarios, discount_factors(book, curve, years)).variances
            for book in books_in(contracts)
            if not book.individual_deaths
        }
        add_sampling_noise(values, contracts, variances, scenarios.seed)
    return Outcomes(values, scenarios.refit_of_paths)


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
