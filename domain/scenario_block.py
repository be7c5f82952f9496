"""A block of paths, small enough for the cache, from which rates are derived on demand."""

from typing import TYPE_CHECKING

import numpy as np

from longevity.domain.arrays import FloatArray
from longevity.domain.closure import HIGHEST_BASE_RATE
from longevity.domain.draws import by_path, draws_of_paths
from longevity.domain.errors import InputError, ProjectionError
from longevity.domain.ranges import MAX_AGE
from longevity.domain.rate_source import RateSource

if TYPE_CHECKING:
    from longevity.domain.scenario_set import ScenarioSet

# Part of the random-number scheme: changing it changes every path.
BLOCK_PATHS = 1024


class ScenarioBlock(RateSource):
    """Paths `start` up to `stop` of a scenario set."""

    def __init__(self, scenarios: "ScenarioSet", start: int, stop: int) -> None:
        self.scenarios = scenarios
        self.start, self.stop, self.size = start, stop, stop - start
        self.valuation_year = scenarios.valuation_year
        self._values = np.ascontiguousarray(scenarios.values[start:stop].T)
        self._draws = draws = draws_of_paths(start, stop, scenarios.draws)
        self._coefficients = {name: by_path(law.coefficients, draws) for name, law in scenarios.laws.items()}

    def uniforms(self, key: str, rows: int) -> FloatArray | None:
        if self.scenarios.seed is None:
            return None
        stream = np.random.SeedSequence(self.scenarios.seed, spawn_key=(self.start // BLOCK_PATHS, int(key, 16)))
        return np.random.Generator(np.random.PCG64(stream)).random((rows, BLOCK_PATHS))[:, : self.size]

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """m in one calendar year, age x path, closed above the fitted ages."""
        # Out of range, a position in the paths would silently be another index's.
        law = self.scenarios.laws.get(population)
        if law is None or not law.ages[0] <= first_age <= last_age <= MAX_AGE:
            self.scenarios.age_span(population, (first_age, last_age))
        if not 0 <= (ahead := year - self.valuation_year) <= self.scenarios.horizon:
            raise InputError(f"The scenarios do not reach {year}. Simulate with a horizon of {ahead} or more.")
        top = int(self.scenarios.laws[population].ages[-1])
        if last_age <= top:
            return self._fitted_rates(population, first_age, last_age, year)
        closure = self.scenarios.closure
        base = top - closure.fit_ages + 1
        lowest = min(first_age, base)
        fitted = self._fitted_rates(population, lowest, top, year)
        closed = closure.extend(
            np.arange(base, top + 1.0),
            np.minimum(fitted[base - lowest :], HIGHEST_BASE_RATE),
            np.arange(max(first_age, top + 1), last_age + 1.0),
            f"{population!r} in {year}",
        )
        return np.concatenate([fitted[first_age - lowest :], closed])

    def _fitted_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        law = self.scenarios.laws[population]
        rows = slice(first_age - int(law.ages[0]), last_age - int(law.ages[0]) + 1)
        if year == self.valuation_year:
            return by_path(self.scenarios.base_rates[population][:, rows], self._draws) + np.zeros(self.size)
        indices = []
        for name in law.index_names:
            track = self.scenarios.tracks[name]
            column = track.column - track.first + year
            if track.axis == "period":
                indices.append(self._values[column])
            else:
                indices.append(self._values[column - last_age : column - first_age + 1][::-1])
        ages = np.arange(first_age, last_age + 1.0)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            rates = law.rates_of(law.predictor(ages, self._coefficients[population][rows], indices))
        if not np.isfinite(rates.max()):
            row, path = np.argwhere(~np.isfinite(rates))[0]
            raise ProjectionError(
                f"Path {self.start + path} gives {population!r} no valid death probability at age "
                f"{first_age + row} in {year}: its indices have left the range that the model allows. "
                "Use a shorter horizon, fewer old ages, or dynamics that keep the indices in range."
            )
        return rates
