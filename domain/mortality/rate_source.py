"""What an instrument reads its death rates from: a block of scenarios, or a pricing table."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.dates import year_and_months
from longevity.domain.base.ranges import MAX_AGE


class RateSource(ABC):
    """Every array that it returns has its `size` paths as the last axis.

    The valuation date is `months_into_year` after the end of `valuation_year`. `status_tables` names the tables that
    it has for deferred members and for dependants.
    """

    size: int
    valuation_year: int
    months_into_year: int = 0
    status_tables: frozenset[str] = frozenset()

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

    def forces(
        self, population: str, first_age: int, last_age: int, elapsed: int, *, published: bool = False
    ) -> FloatArray:
        """The force in the year of life that starts `elapsed` years after the valuation date, age x path.

        It takes the forces of the two calendar years that it spans in proportion. The next call may overwrite it.
        """
        rates_of: Callable[[str, int, int, int], FloatArray] = (
            self.published_rates if published else self.borrowed_rates
        )
        year = self.valuation_year + elapsed + 1
        if not self.months_into_year:
            return rates_of(population, first_age, last_age, year)
        share_in_next_year = self.months_into_year / 12
        forces = (1 - share_in_next_year) * rates_of(population, first_age, last_age, year)
        forces += share_in_next_year * rates_of(population, first_age, last_age, year + 1)
        return forces

    def survival_curve(self, population: str, age: int, years: int, *, published: bool = False) -> FloatArray:
        """Years survived from the valuation date, from 0 to `years`, x path."""
        curve = np.zeros((years + 1, self.size))
        curve[0] = 1
        for elapsed in range(min(years, MAX_AGE - age)):
            [force] = self.forces(population, age + elapsed, age + elapsed, elapsed, published=published)
            curve[elapsed + 1] = curve[elapsed] * np.exp(-force)
        return curve


class YearsOfLife:
    """A source's `forces`, for lives who are followed year by year. A calendar year's rates are derived once."""

    def __init__(self, source: RateSource) -> None:
        self._source = source
        # By population: the calendar year that its last year of life ended in, its first age, and its rates.
        self._kept: dict[str, tuple[int, int, FloatArray]] = {}

    def forces(self, population: str, first_age: int, last_age: int, elapsed: int) -> FloatArray:
        source = self._source
        if not source.months_into_year:
            return source.forces(population, first_age, last_age, elapsed)
        year = source.valuation_year + elapsed + 1
        kept_year, kept_age, kept = self._kept.get(population, (0, 0, np.zeros(0)))
        if kept_year == year and kept_age <= first_age and last_age < kept_age + len(kept):
            this_year = kept[first_age - kept_age : last_age - kept_age + 1]
        else:
            this_year = source.rates(population, first_age, last_age, year)
        next_year = source.rates(population, first_age, min(last_age + 1, MAX_AGE - 1), year + 1)
        self._kept[population] = (year + 1, first_age, next_year)

        forces = next_year[: len(this_year)] - this_year
        forces *= source.months_into_year / 12
        return np.add(forces, this_year, out=forces)


class DerivedRates(RateSource):
    """Rates that are made from those of another source, and have its paths, its date and its tables."""

    def __init__(self, source: RateSource) -> None:
        self.size = source.size
        self.valuation_year = source.valuation_year
        self.months_into_year = source.months_into_year
        self.status_tables = source.status_tables


class Redated(DerivedRates):
    """The same rates, seen from another date."""

    def __init__(self, source: RateSource, date: datetime.date) -> None:
        super().__init__(source)
        self.valuation_year, self.months_into_year = year_and_months(date)
        self._source = source

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._source.rates(population, first_age, last_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._source.published_rates(population, first_age, last_age, year)
