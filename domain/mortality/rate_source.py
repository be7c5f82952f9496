"""What an instrument reads its death rates from: a block of scenarios, or a pricing table."""

from abc import ABC, abstractmethod

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import MAX_AGE


class RateSource(ABC):
    """Every array that it returns has its `size` paths as the last axis."""

    size: int
    valuation_year: int

    @abstractmethod
    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """m in one calendar year from the valuation year on, age x path."""

    def borrowed_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """As `rates`, for reading before the next call, which may overwrite them."""
        return self.rates(population, first_age, last_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """As `rates`, but as a statistics office will measure them: index contracts settle on these."""
        return self.rates(population, first_age, last_age, year)

    def uniforms(self, key: str, rows: int) -> FloatArray | None:
        """Random numbers that belong to `key` and to these paths, or None where nothing is random."""
        return None

    def survival_curve(self, population: str, age: int, years: int, *, published: bool = False) -> FloatArray:
        """Years survived, from 0 to `years`, x path."""
        rates_of = self.published_rates if published else self.rates
        curve = np.zeros((years + 1, self.size))
        curve[0] = 1
        for elapsed in range(min(years, MAX_AGE - age)):
            rates = rates_of(population, age + elapsed, age + elapsed, self.valuation_year + elapsed + 1)
            curve[elapsed + 1] = curve[elapsed] * np.exp(-rates[0])
        return curve
