"""Normal noise that stands in for the chance in a book's own deaths."""

from collections.abc import Mapping, Sequence

import numpy as np

from longevity.analytics.projection.innovations import other_seed
from longevity.domain.base.arrays import FloatArray
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.instrument import Instrument


def add_sampling_noise(
    values: FloatArray, contracts: Sequence[Instrument], variances: Mapping[Book, FloatArray], seed: int | None
) -> None:
    """Add each book's noise to every contract that holds it. `values` is contract x period x path."""
    random = np.random.default_rng(other_seed(seed, "sampling"))
    for book, by_period in variances.items():
        units = np.array([book_units(contract).get(book, 0.0) for contract in contracts])
        for period, variance in enumerate(by_period):
            values[:, period] += np.outer(units, _uncorrelated_noise(values[:, period], variance, random))


def _uncorrelated_noise(values: FloatArray, variance: float, random: np.random.Generator) -> FloatArray:
    """In the sample it has a mean of zero, exactly this variance, and no correlation with any row of `values`."""
    noise = random.standard_normal((values.shape[1],))
    centred = values.T - values.mean(axis=1)
    sigmas = centred.std(axis=0)
    standardised = centred / np.where(sigmas > 0, sigmas, 1)
    slopes = np.linalg.lstsq(standardised, noise, rcond=1e-10)[0]
    noise -= noise.mean() + standardised @ slopes
    return np.asarray(noise * np.sqrt(variance) / noise.std())
