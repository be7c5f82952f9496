"""The rates that have been published since a contract began."""

import datetime
from collections.abc import Iterable, Mapping

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Record
from longevity.domain.mortality.rate_source import RateSource, Redated
from longevity.domain.mortality.status import population_of
from longevity.domain.projection.scenario_set import ScenarioSet


class Fixings(Record, kind="fixings"):
    """For each population, m at the ages 0 to 120 x the years from `first_year` to `last_year`, or NaN if unknown."""

    first_year: int
    last_year: int
    rates: Mapping[str, FloatArray]

    @classmethod
    def of(cls, scenarios: ScenarioSet, populations: Iterable[str], first_year: int) -> "Fixings":
        """Up to the end of the scenarios' data. A population on a basis has no data, and takes the basis's rates."""
        years = np.arange(first_year, scenarios.data_year + 1)
        wanted = set(populations)
        rates = {}
        for name, youngest in scenarios.youngest_ages.items():
            if population_of(name) not in wanted:
                continue
            basis = scenarios.basis_of(name)
            if basis is None:
                rates[name] = np.column_stack([scenarios.observed(name, int(year)) for year in years])
            else:
                rates[name] = np.full((MAX_AGE + 1, years.size), np.nan)
                rates[name][youngest:] = np.where(years >= basis.first_year, basis.forces(name, years), np.nan)
        return cls(first_year, scenarios.data_year, rates)

    def at(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates = self.rates[population][first_age : last_age + 1, year - self.first_year]
        if np.isnan(rates).any():
            raise InputError(
                f"A contract in force needs the rate of {population!r} at age {first_age + np.isnan(rates).argmax()} "
                f"in {year}, and the scenarios' data has none. Project from data that has that age and that year."
            )
        return rates


class SinceStart(Redated):
    """Seen from a contract's start: its fixings on every path, and after them the source's own rates."""

    def __init__(self, source: RateSource, start: datetime.date, fixings: Fixings | None) -> None:
        super().__init__(source, start)
        self._fixings = fixings

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if self._fixings is None or year > self._fixings.last_year:
            return super().rates(population, first_age, last_age, year)
        return np.repeat(self._fixings.at(population, first_age, last_age, year)[:, None], self.size, axis=1)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if self._fixings is None or year > self._fixings.last_year:
            return super().published_rates(population, first_age, last_age, year)
        return self.rates(population, first_age, last_age, year)
