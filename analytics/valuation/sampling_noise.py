"""Normal noise that stands in for the chance in a book's own deaths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.projection.innovations import other_seed
from longevity.analytics.valuation.sampling import ROUNDING
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.random_numbers import Random
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.instrument import Instrument


class SharedChance(NamedTuple):
    """Books with lives in common, and the covariances of the chance in their values, period x book x book.

    `simulated` has that chance itself, period x path, for the first books: those whose deaths are simulated. `after` is
    when the years of this chance begin.
    """

    books: Sequence[Book]
    covariances: FloatArray
    simulated: Sequence[FloatArray] = ()
    after: float = 0.0


def add_sampling_noise(
    values: FloatArray, contracts: Sequence[Instrument], groups: Sequence[SharedChance], seed: int | None
) -> None:
    """Add each book's noise to every contract that holds it. `values` is contract x period x path.

    A book's noise is its regression on the chance in the books before it, plus an independent normal part of its own.
    """
    random = Random(other_seed(seed, "sampling"))
    for books, covariances, simulated, after in groups:
        units = np.array([[book_units(contract, after).get(book, 0.0) for book in books] for contract in contracts])
        # Simulated deaths are in the values already.
        units[:, : len(simulated)] = 0
        for period, covariance in enumerate(covariances):
            slopes, own_variances = _successive_regressions(covariance)
            own_parts = np.zeros((len(books), values.shape[2]))
            for at, variance in enumerate(own_variances):
                if at < len(simulated):
                    own_parts[at] = simulated[at][period] - slopes[at] @ own_parts
                elif at == 0 or variance > 0:
                    own_parts[at] = _uncorrelated_noise(values[:, period], variance, random)
                values[:, period] += np.outer(units @ slopes[:, at], own_parts[at])


def _successive_regressions(covariance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`L` and `d` in `covariance = L diag(d) L'`, where `L` is lower triangular with ones on its diagonal."""
    slopes = np.eye(len(covariance))
    own_variances = np.zeros(len(covariance))
    unexplained = covariance.copy()
    for at in range(len(covariance)):
        if unexplained[at, at] > ROUNDING * abs(covariance[at, at]):
            own_variances[at] = unexplained[at, at]
            slopes[at:, at] = unexplained[at:, at] / own_variances[at]
            unexplained -= own_variances[at] * np.outer(slopes[:, at], slopes[:, at])
    return slopes, own_variances


def _uncorrelated_noise(values: FloatArray, variance: float, random: Random) -> FloatArray:
    """In the sample it has a mean of zero, exactly this variance, and no correlation with any row of `values`."""
    noise = random.standard_normal((values.shape[1],))
    centred = values.T - values.mean(axis=1)
    sigmas = centred.std(axis=0)
    standardised = centred / np.where(sigmas > 0, sigmas, 1)
    slopes = np.linalg.lstsq(standardised, noise, rcond=1e-10)[0]
    noise -= noise.mean() + standardised @ slopes
    return np.asarray(noise * np.sqrt(variance) / noise.std())
