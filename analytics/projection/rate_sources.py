"""Death rates that are not simply a block of scenarios: adjusted, observed, or one source and then another."""

from collections.abc import Callable, Iterable

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.mortality.closure import HIGHEST_BASE_RATE, Kannisto
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.surface import MortalitySurface

# From a population, ages, a number of years ahead and their q (age x path), to the q that holds instead.
Adjustment = Callable[[str, IntArray, int, FloatArray], FloatArray]


class Adjusted(RateSource):
    """The rates of the valuation year itself stay as they were."""

    def __init__(self, source: RateSource, adjustment: Adjustment) -> None:
        self.size, self.valuation_year = source.size, source.valuation_year
        self._source, self._adjustment = source, adjustment

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._adjusted(self._source.rates(population, first_age, last_age, year), population, first_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates = self._source.published_rates(population, first_age, last_age, year)
        return self._adjusted(rates, population, first_age, year)

    def _adjusted(self, rates: FloatArray, population: str, first_age: int, year: int) -> FloatArray:
        if year == self.valuation_year:
            return rates
        ages = first_age + np.arange(len(rates))
        q = -np.expm1(-rates)
        adjusted_q = self._adjustment(population, ages, year - self.valuation_year, q)
        return np.asarray(-np.log1p(-np.minimum(adjusted_q, 1 - 1e-15)))


class Spliced(RateSource):
    """`early` up to and in `year`, and `late` after it. `early` may have a single path."""

    def __init__(self, early: RateSource, late: RateSource, year: int) -> None:
        self.size, self.valuation_year = late.size, early.valuation_year
        self._early, self._late, self._year = early, late, year

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        source = self._early if year <= self._year else self._late
        return source.rates(population, first_age, last_age, year) + np.zeros(self.size)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """The later years stand for what is expected, so they have no noise."""
        if year > self._year:
            return self.rates(population, first_age, last_age, year)
        return self._early.published_rates(population, first_age, last_age, year) + np.zeros(self.size)


class Observed(RateSource):
    """The one path that happened after `base` was made, closed as scenarios are. Groups are joined log-linearly."""

    size = 1

    def __init__(self, surfaces: Iterable[MortalitySurface], base: RateSource, closure: Kannisto) -> None:
        self.valuation_year, self._base, self._closure = base.valuation_year, base, closure
        self._surfaces = {surface.name: surface for surface in surfaces}

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if year == self.valuation_year:
            return self._base.rates(population, first_age, last_age, year)
        surface = self._surfaces[population]
        if year > surface.year_span[1]:
            raise InputError(
                f"The data of {population!r} ends in {surface.year_span[1]}. End the replay then.", ("end",)
            )
        ages = np.arange(first_age, last_age + 1.0)
        top_age = surface.last_age or 0
        rates = _observed_at(surface, ages[ages <= top_age], year)
        if last_age <= top_age:
            return rates
        base_ages = np.arange(top_age - self._closure.fit_ages + 1, top_age + 1.0)
        base_rates = np.minimum(_observed_at(surface, base_ages, year), HIGHEST_BASE_RATE)
        closed = self._closure.extend(base_ages, base_rates, ages[ages > top_age], f"{population!r} in {year}")
        return np.vstack([rates, closed])

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if year == self.valuation_year:
            return self._base.published_rates(population, first_age, last_age, year)
        return self.rates(population, first_age, last_age, year)


def _observed_at(surface: MortalitySurface, ages: FloatArray, year: int) -> FloatArray:
    """Age x the one path."""
    if ages.size and ages[0] < surface.ages[0]:
        raise InputError(f"{surface.name!r} has no data at age {ages[0]:g} to replay. Read it from that age.")
    rates = surface.at_single_ages(year)[(ages - surface.ages[0]).astype(int)]
    if not np.isfinite(rates).all():
        raise InputError(
            f"{surface.name!r} has no usable rate at age {ages[~np.isfinite(rates)][0]:g} in {year}, so that year "
            "cannot be replayed. End the replay before it, or group the ages."
        )
    return np.asarray(rates[:, None])
