"""Death rates that are not simply a block of scenarios: adjusted, observed, or one source and then another."""

from collections.abc import Callable, Iterable

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.mortality.basis import HIGHEST_Q
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.observed import observed_rates
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.mortality.status import population_of
from longevity.domain.mortality.surface import MortalitySurface

# From a population, ages, the years from the valuation date to the year's end, and their q (age x path), to the q
# that holds instead.
Adjustment = Callable[[str, IntArray, float, FloatArray], FloatArray]


class Adjusted(DerivedRates):
    """The years that have ended by the valuation date stay as they were."""

    def __init__(self, source: RateSource, adjustment: Adjustment) -> None:
        super().__init__(source)
        self._source, self._adjustment = source, adjustment

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._adjusted(self._source.rates(population, first_age, last_age, year), population, first_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates = self._source.published_rates(population, first_age, last_age, year)
        return self._adjusted(rates, population, first_age, year)

    def _adjusted(self, rates: FloatArray, population: str, first_age: int, year: int) -> FloatArray:
        if year <= self.valuation_year:
            return rates
        ages = first_age + np.arange(len(rates))
        years_ahead = year - self.valuation_year - self.months_into_year / 12
        adjusted_q = self._adjustment(population_of(population), ages, years_ahead, -np.expm1(-rates))
        return np.asarray(-np.log1p(-np.minimum(adjusted_q, HIGHEST_Q)))


class Spliced(DerivedRates):
    """`early` up to and in `year`, and `late` after it. `early` gives the date, and may have a single path."""

    def __init__(self, early: RateSource, late: RateSource, year: int) -> None:
        super().__init__(early)
        self.size = late.size
        self._early, self._late, self._year = early, late, year

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        source = self._early if year <= self._year else self._late
        return source.rates(population, first_age, last_age, year) + np.zeros(self.size)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """The later years stand for what is expected, so they have no noise."""
        if year > self._year:
            return self.rates(population, first_age, last_age, year)
        return self._early.published_rates(population, first_age, last_age, year) + np.zeros(self.size)


class Observed(DerivedRates):
    """The one path that happened after `base` was made, closed as scenarios are. Groups are joined log-linearly."""

    def __init__(self, surfaces: Iterable[MortalitySurface], base: RateSource, closure: Kannisto) -> None:
        super().__init__(base)
        self._base, self._closure = base, closure
        self._surfaces = {surface.name: surface for surface in surfaces}

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if year == self.valuation_year:
            return self._base.rates(population, first_age, last_age, year)
        surface = self._surfaces[population]
        if year > surface.year_span[1]:
            raise InputError(
                f"The data of {population!r} ends in {surface.year_span[1]}. End the replay then.", ("end",)
            )
        if first_age < surface.ages[0]:
            raise InputError(f"{population!r} has no data at age {first_age} to replay. Read it from that age.")

        rates = observed_rates(surface, year, self._closure)[first_age : last_age + 1]
        if not np.isfinite(rates).all():
            raise InputError(
                f"{population!r} has no usable rate at age {first_age + np.isfinite(rates).argmin()} in {year}, so "
                "that year cannot be replayed. End the replay before it, or group the ages."
            )
        return rates[:, None]

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if year == self.valuation_year:
            return self._base.published_rates(population, first_age, last_age, year)
        return self.rates(population, first_age, last_age, year)
