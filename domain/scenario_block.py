"""A block of paths, small enough for the cache, from which rates are derived on demand."""

import math
from typing import TYPE_CHECKING

import numpy as np

from longevity.domain.arrays import FloatArray
from longevity.domain.closure import HIGHEST_BASE_RATE
from longevity.domain.draws import by_path, draws_of_paths
from longevity.domain.errors import InputError, ProjectionError
from longevity.domain.large_arrays import release
from longevity.domain.ranges import MAX_AGE
from longevity.domain.rate_source import RateSource

if TYPE_CHECKING:
    from longevity.domain.scenario_set import ScenarioSet

# Part of the random-number scheme: changing it changes every path.
BLOCK_PATHS = 1024
WIDEST_BLOCK = 8 * BLOCK_PATHS
_AGES = np.arange(MAX_AGE + 1.0)


class ScenarioBlock(RateSource):
    """Paths `start` up to `stop` of a scenario set. `rows` are their values, if the set has been stripped of them."""

    def __init__(self, scenarios: "ScenarioSet", start: int, stop: int, rows: FloatArray | None = None) -> None:
        self.scenarios = scenarios
        self.start, self.stop, self.size = start, stop, stop - start
        self.valuation_year = scenarios.valuation_year
        self._rows = scenarios.values[start:stop] if rows is None else rows
        self._draws = draws_of_paths(start, stop, scenarios.draws)
        self._tracks: dict[str, FloatArray] = {}
        self._coefficients: dict[str, FloatArray] = {}
        self._lent = np.empty((0, self.size))

    def uniforms(self, key: str, rows: int) -> FloatArray | None:
        if self.scenarios.seed is None:
            return None
        first, skipped = divmod(self.start, BLOCK_PATHS)
        streams = (
            np.random.SeedSequence(self.scenarios.seed, spawn_key=(number, int(key, 16)))
            for number in range(first, math.ceil(self.stop / BLOCK_PATHS))
        )
        drawn = [np.random.Generator(np.random.PCG64(stream)).random((rows, BLOCK_PATHS)) for stream in streams]
        return (np.hstack(drawn) if len(drawn) > 1 else drawn[0])[:, skipped : skipped + self.size]

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """m in one calendar year, age x path, closed above the fitted ages."""
        return self.rates_into(np.empty((max(last_age - first_age + 1, 0), self.size)), population, first_age, year)

    def borrowed_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if len(self._lent) <= last_age - first_age:
            self._lent = np.empty((last_age - first_age + 1, self.size))
        return self.rates_into(self._lent[: last_age - first_age + 1], population, first_age, year)

    def rates_into(self, out: FloatArray, population: str, first_age: int, year: int) -> FloatArray:
        """As `rates`, for as many ages as `out` has rows."""
        last_age = first_age + len(out) - 1
        # Out of range, a position in the paths would silently be another index's.
        law = self.scenarios.laws.get(population)
        if law is None or not law.ages[0] <= first_age <= last_age <= MAX_AGE:
            self.scenarios.age_span(population, (first_age, last_age))
        if not 0 <= (ahead := year - self.valuation_year) <= self.scenarios.horizon:
            raise InputError(f"The scenarios do not reach {year}. Simulate with a horizon of {ahead} or more.")
        top, closure = int(self.scenarios.laws[population].ages[-1]), self.scenarios.closure
        if last_age <= top:
            self._fit(out, population, first_age, year)
            return out
        base, fitted = top - closure.fit_ages + 1, max(top + 1 - first_age, 0)
        if first_age <= base:
            highest, oldest = self._fit(out[:fitted], population, first_age, year), out[base - first_age : fitted]
        else:
            highest = self._fit(oldest := np.empty((closure.fit_ages, self.size)), population, base, year)
            out[:fitted] = oldest[len(oldest) - fitted :]
        oldest = np.minimum(oldest, HIGHEST_BASE_RATE) if highest > HIGHEST_BASE_RATE else oldest
        closed = _AGES[first_age + fitted : last_age + 1]
        closure.extend(_AGES[base : top + 1], oldest, closed, f"{population!r} in {year}", out[fitted:])
        return out

    def _fit(self, out: FloatArray, population: str, first_age: int, year: int) -> float:
        """Write the model's own rates, and return the highest."""
        law, last_age = self.scenarios.laws[population], first_age + len(out) - 1
        rows = slice(first_age - int(law.ages[0]), last_age - int(law.ages[0]) + 1)
        if year == self.valuation_year:
            out[:] = by_path(self.scenarios.base_rates[population][:, rows], self._draws)
            return float(out.max())
        indices = []
        for name in law.index_names:
            track = self.scenarios.tracks[name]
            values, at = self._track(name), year - track.first
            indices.append(values[at] if track.axis == "period" else values[at - last_age : at - first_age + 1][::-1])
        if population not in self._coefficients:
            self._coefficients[population] = by_path(law.coefficients, self._draws)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            ages = _AGES[first_age : last_age + 1]
            highest = float(law.rates_of(law.predictor(ages, self._coefficients[population][rows], indices, out)).max())
        if not math.isfinite(highest):
            row, path = np.argwhere(~np.isfinite(out))[0]
            raise ProjectionError(
                f"Path {self.start + path} gives {population!r} no valid death probability at age "
                f"{first_age + row} in {year}: its indices have left the range that the model allows. "
                "Use a shorter horizon, fewer old ages, or dynamics that keep the indices in range."
            )
        return highest

    def _track(self, name: str) -> FloatArray:
        """One index, year x path. Those of other populations are never touched."""
        if name not in self._tracks:
            track = self.scenarios.tracks[name]
            self._tracks[name] = np.ascontiguousarray(self._rows[:, track.column : track.column + track.length].T)
            release(self.scenarios.values, self.start, self.stop)
        return self._tracks[name]
