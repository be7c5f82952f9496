"""The chance in the books' own deaths in the first year."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from longevity.analytics.capital.scheme_revision import YearOfDeaths
from longevity.analytics.capital.yearly_deaths import YearlyDeaths, schemes_book
from longevity.analytics.hedging.cautions import NOTABLE_SHARE
from longevity.analytics.projection.innovations import other_seed
from longevity.analytics.valuation.discounting import discount_factors
from longevity.analytics.valuation.sampling import sampling_covariances, sampling_variances
from longevity.analytics.valuation.sampling_noise import SharedChance, add_sampling_noise
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.random_numbers import Random
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units, books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.shared_lives import groups_sharing_lives
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet

_FEWEST_DEATHS = 10


class FirstYearDeaths:
    """`of_the_scheme` is set if a scheme has risks of its own.

    The same deaths then count twice: too few leave more pensions to pay, and also lower the estimate of the level.
    """

    def __init__(
        self, contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve, paths: int, *, sampling: bool
    ) -> None:
        self._contracts, self._scenarios, self._curve = contracts, scenarios, curve
        self._counted = [book for book in books_in(contracts) if sampling or book.individual_deaths]
        factors_of = functools.partial(discount_factors, curve=curve)
        self._chance = [
            SharedChance(books, sampling_covariances(books, scenarios, factors_of, until=1))
            for books in groups_sharing_lives(self._counted)
        ]
        self._noise: FloatArray | None = None
        book = schemes_book(contracts, scenarios, curve)
        self.of_the_scheme = None if book is None else self._drawn(book, paths)

    def _drawn(self, book: Book, paths: int) -> YearOfDeaths:
        noise = np.zeros((len(self._contracts) + 1, 1, paths))
        add_sampling_noise(noise, [*self._contracts, book], self._chance, self._scenarios.seed)
        self._noise = noise[:-1]
        # A death is a gain to one who owes an annuity, and a loss to one who owes a sum assured.
        excess = noise[-1, 0] if isinstance(book, AnnuityBook) else -noise[-1, 0]
        if not excess.any():
            excess = Random(other_seed(self._scenarios.seed, "deaths")).standard_normal(paths)
        [effective] = YearlyDeaths.of(book, self._scenarios, self._curve, 1).effective
        return YearOfDeaths(effective, excess / excess.std())

    def add_to(self, values: FloatArray) -> None:
        """`values` is contract x period x path."""
        if self._noise is None:
            add_sampling_noise(values, self._contracts, self._chance, self._scenarios.seed)
        else:
            values += self._noise

    def cautions(self, values: FloatArray) -> Iterator[str]:
        for contract, row in zip(self._contracts, values, strict=True):
            if np.ptp(row) <= 1e-9 * np.ptp(values[0]):
                continue
            units = {book: units for book, units in book_units(contract).items() if book in self._counted}
            for chance in sampling_variances(units, self._scenarios, self._curve, until=1):
                book = chance.books[0]
                deaths = chance.effective_policies * _first_year_death_rate(book, self._scenarios)
                if deaths < _FEWEST_DEATHS and chance.variance > NOTABLE_SHARE * row.var():
                    yield (
                        f"The {book.label} expects too few deaths in a year for their chance to be normal, as it is "
                        "taken to be here. The figure may be far off."
                    )


def _first_year_death_rate(book: Book, scenarios: ScenarioSet) -> float:
    block = next(scenarios.blocks())
    flows = book.flows_by_policy(block.status_tables)
    [alive] = flows.cohorts.survival(block, np.array([12]), flows.assumption)
    return float(1 - alive.mean(axis=1)[flows.cohorts.below].mean())
