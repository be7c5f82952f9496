"""Death rates that are not simply a block of scenarios: adjusted, observed, or one source and then another."""

from collections.abc import Callable, Iterable

import numpy as np

from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.closure import HIGHEST_BASE_RATE, Kannisto
from longevity.domain.cores import on_threads
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.rate_source import RateSource
from longevity.domain.surface import MortalitySurface

# From a population, ages, a number of years ahead and their q (age x path), to the q that holds instead.
Adjustment = Callable[[str, IntArray, int, FloatArray], FloatArray]


def present_values(contract: Instrument, sources: Iterable[RateSource], curve: YieldCurve) -> FloatArray:
    discount = curve.discount(contract.payment_times())
    return np.concatenate(list(on_threads(lambda source: discount @ contract.block_cash_flows(source), sources)))


class Adjusted(RateSource):
    """The rates of the valuation year itself stay as they were."""

    def __init__(self, source: RateSource, adjustment: Adjustment) -> None:
        self.size, self.valuation_year = source.size, source.valuation_year
        self._source, self._adjustment = source, adjustment

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates = self._source.rates(population, first_age, last_age, year)
        if year == self.valuation_year:
            return rates
        ages = np.arange(first_age, last_age + 1)
        adjusted = self._adjustment(population, ages, year - self.valuation_year, -np.expm1(-rates))
        return np.asarray(-np.log1p(-np.minimum(adjusted, 1 - 1e-15)))


class Spliced(RateSource):
    """`early` up to the year that `late` starts from, and `late` after it. `early` may have a single path."""

    def __init__(self, early: RateSource, late: RateSource) -> None:
        self.size, self.valuation_year = late.size, early.valuation_year
        self._early, self._late = early, late

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        source = self._early if year <= self._late.valuation_year else self._late
        return source.rates(population, first_age, last_age, year) + np.zeros(self.size)


class Observed(RateSource):
    """The one path that happened after `base` was made, closed as scenarios are. Groups are joined log-linearly."""

    size = 1

    def __init__(self, surfaces: Iterable[MortalitySurface], base: RateSource, closure: Kannisto) -> None:
        self.valuation_year, self._base, self._closure = base.valuation_year, base, closure
        self._surfaces = {surface.name: surface for surface in surfaces}

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if year == self.valuation_year:
            return self._base.rates(population, first_age, last_age, year)
        surface, wanted = self._surfaces[population], np.arange(first_age, last_age + 1.0)
        if year > surface.year_span[1]:
            raise InputError(
                f"The data of {population!r} ends in {surface.year_span[1]}. End the replay then.", ("end",)
            )
        top = surface.last_age or 0
        rates = self._single_ages(surface, wanted[wanted <= top], year)
        if last_age > top:
            base = np.arange(top - self._closure.fit_ages + 1, top + 1.0)
            oldest = np.minimum(self._single_ages(surface, base, year), HIGHEST_BASE_RATE)
            rates = np.vstack(
                [rates, self._closure.extend(base, oldest, wanted[wanted > top], f"{population!r} in {year}")]
            )
        return rates

    @staticmethod
    def _single_ages(surface: MortalitySurface, ages: FloatArray, year: int) -> FloatArray:
        knots, observed = surface.mid_ages, surface.rate_values[:, year - surface.year_span[0]]
        if (surface.widths == 1).all():
            rates = observed[(ages - knots[0]).astype(int)]
        else:
            left = np.clip(np.searchsorted(knots, ages, side="right") - 1, 0, knots.size - 2)
            share = (ages - knots[left]) / (knots[left + 1] - knots[left])
            with np.errstate(all="ignore"):
                rates = observed[left] ** (1 - share) * observed[left + 1] ** share
        if not np.isfinite(rates).all():
            raise InputError(
                f"{surface.name!r} has no usable rate at age {ages[~np.isfinite(rates)][0]:g} in {year}, so that year "
                "cannot be replayed. End the replay before it, or group the ages."
            )
        return np.asarray(rates[:, None])
