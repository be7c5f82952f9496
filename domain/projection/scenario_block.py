"""A block of paths, small enough for the cache, from which rates are derived on demand."""

import math

import numpy as np

from longevity.domain.base.arrays import FloatArray, digest
from longevity.domain.base.draws import by_path, draws_of_paths
from longevity.domain.base.errors import InputError, ProjectionError
from longevity.domain.base.large_arrays import release
from longevity.domain.base.random_numbers import Random
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import HIGHEST_BASE_RATE
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.rate_rules import RateRules, projected_ages

# Part of the random-number scheme: changing it changes every path.
BLOCK_PATHS = 1024
WIDEST_BLOCK = 8 * BLOCK_PATHS
# A transposition is several times quicker in pieces that stay in the cache.
_PATHS_TURNED_AT_ONCE = 256
_AGES = np.arange(MAX_AGE + 1.0)


class PathBlock(RateSource):
    """Some of a scenario set's paths."""

    def rates_into(self, out: FloatArray, population: str, first_age: int, year: int) -> FloatArray:
        """As `rates`, for as many ages as `out` has rows."""
        out[:] = self.rates(population, first_age, first_age + len(out) - 1, year)
        return out


class ScenarioBlock(PathBlock):
    """Paths `start` up to `stop`. `values` is path x column, and its first row is the path `first_path`."""

    def __init__(self, rules: RateRules, values: FloatArray, start: int, stop: int, first_path: int = 0) -> None:
        self.rules = rules
        self.start = start
        self.stop = stop
        self.size = stop - start
        self.valuation_year = rules.valuation_year
        self.months_into_year = rules.months_into_year
        self._values = values
        self._rows = slice(start - first_path, stop - first_path)
        self._draws = draws_of_paths(start, stop, rules.draws)
        self._index_paths: dict[str, FloatArray] = {}
        self._coefficients: dict[str, FloatArray] = {}
        self._lent = np.empty((0, self.size))

    def uniforms(self, key: str, rows: int) -> FloatArray | None:
        return None if self.rules.seed is None else self._uniforms(self.rules.seed, key, rows)

    def _uniforms(self, seed: int, key: str, rows: int) -> FloatArray:
        first_block, skipped = divmod(self.start, BLOCK_PATHS)
        drawn = []
        for number in range(first_block, math.ceil(self.stop / BLOCK_PATHS)):
            drawn.append(Random(seed, (number, int(key, 16))).random((rows, BLOCK_PATHS)))
        joined = np.hstack(drawn) if len(drawn) > 1 else drawn[0]
        return joined[:, skipped : skipped + self.size]

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """m in one calendar year, age x path, closed above the fitted ages."""
        out = np.empty((max(last_age - first_age + 1, 0), self.size))
        return self.rates_into(out, population, first_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        """With the population's exposure `E` known, deaths over `E` have the mean m and the variance `m / E`.

        The noise is lognormal with those moments, and belongs to the population, the age, the year and the path. The
        rates of the data's last year are known already, at each age that had a death.
        """
        rates = self.rates(population, first_age, last_age, year)
        if year == self.rules.data_year and population in self.rules.last_published:
            observed = self.rules.last_published[population][first_age : last_age + 1, None]
            return np.where(observed > 0, observed, rates)
        if self.rules.exposures is None or self.rules.seed is None or year == self.rules.data_year:
            return rates
        from scipy.special import ndtri

        youngest = int(self.rules.laws[population].ages[0])
        ages = range(first_age, last_age + 1)
        exposures = self.rules.exposures[population][np.subtract(ages, youngest), year - self.rules.data_year - 1]
        log_variances = np.log1p(1 / (exposures[:, None] * rates))
        keys = (digest(f"published {age} {year} {population}".encode()) for age in ages)
        normals = ndtri(np.vstack([self._uniforms(self.rules.seed, key, 1) for key in keys]) + 2.0**-54)
        return np.asarray(rates * np.exp(np.sqrt(log_variances) * normals - log_variances / 2))

    def borrowed_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        ages = last_age - first_age + 1
        if len(self._lent) < ages:
            self._lent = np.empty((ages, self.size))
        return self.rates_into(self._lent[:ages], population, first_age, year)

    def rates_into(self, out: FloatArray, population: str, first_age: int, year: int) -> FloatArray:
        last_age = first_age + len(out) - 1
        self._require_covered(population, first_age, last_age, year)
        if last_age <= self.rules.laws[population].ages[-1]:
            self._write_model_rates(out, population, first_age, year)
        else:
            self._write_closed_rates(out, population, first_age, year)
        return out

    def _require_covered(self, population: str, first_age: int, last_age: int, year: int) -> None:
        """Out of range, a position in the paths would silently be another index's."""
        law = self.rules.laws.get(population)
        if law is None or not law.ages[0] <= first_age <= last_age <= MAX_AGE:
            projected_ages(self.rules.youngest_ages, population, (first_age, last_age))
        if not 0 <= year - self.rules.data_year <= self.rules.projected_years:
            years_ahead = year - self.valuation_year - (self.months_into_year > 0)
            raise InputError(f"The scenarios do not reach {year}. Simulate with a horizon of {years_ahead} or more.")

    def _write_closed_rates(self, out: FloatArray, population: str, first_age: int, year: int) -> None:
        """The model's rates up to its top age, and above it the closure's line through its oldest ages."""
        closure = self.rules.closure
        top_age = int(self.rules.laws[population].ages[-1])
        base_age = top_age - closure.fit_ages + 1
        model_rows = max(top_age + 1 - first_age, 0)
        if first_age <= base_age:
            highest = self._write_model_rates(out[:model_rows], population, first_age, year)
            base_rates = out[base_age - first_age : model_rows]
        else:
            base_rates = np.empty((closure.fit_ages, self.size))
            highest = self._write_model_rates(base_rates, population, base_age, year)
            out[:model_rows] = base_rates[closure.fit_ages - model_rows :]
        if highest > HIGHEST_BASE_RATE:
            base_rates = np.minimum(base_rates, HIGHEST_BASE_RATE)
        closure.extend(
            base_ages=_AGES[base_age : top_age + 1],
            base_rates=base_rates,
            ages=_AGES[first_age + model_rows : first_age + len(out)],
            owner=f"{population!r} in {year}",
            out=out[model_rows:],
        )

    def _write_model_rates(self, out: FloatArray, population: str, first_age: int, year: int) -> float:
        """Write the rates that the population's law gives, and return the highest."""
        law = self.rules.laws[population]
        last_age = first_age + len(out) - 1
        rows = slice(first_age - int(law.ages[0]), last_age - int(law.ages[0]) + 1)
        if year == self.rules.data_year:
            out[:] = by_path(self.rules.base_rates[population][:, rows], self._draws)
            return float(out.max())
        if population not in self._coefficients:
            self._coefficients[population] = by_path(law.coefficients, self._draws)
        indices = [self._index_in(name, year, first_age, last_age) for name in law.index_names]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            ages = _AGES[first_age : last_age + 1]
            predictor = law.predictor(ages, self._coefficients[population][rows], indices, out)
            highest = float(law.rates_of(predictor).max())
        if not math.isfinite(highest):
            row, path = np.argwhere(~np.isfinite(out))[0]
            raise ProjectionError(
                f"Path {self.start + path} gives {population!r} no valid death probability at age "
                f"{first_age + row} in {year}: its indices have left the range that the model allows. "
                "Use a shorter horizon, fewer old ages, or dynamics that keep the indices in range."
            )
        return highest

    def _index_in(self, name: str, year: int, first_age: int, last_age: int) -> FloatArray:
        """A period index `k(year)` by path, or a cohort index `g(year - age)`, age x path."""
        track = self.rules.tracks[name]
        # Copied on first use, so that the indices of other populations are never read.
        if name not in self._index_paths:
            self._index_paths[name] = _transposed(self._values[self._rows, track.columns])
            release(self._values, self._rows.start, self._rows.stop)
        paths = self._index_paths[name]
        place = year - track.first
        if track.axis == "period":
            return np.asarray(paths[place])
        return paths[place - last_age : place - first_age + 1][::-1]


def _transposed(rows: FloatArray) -> FloatArray:
    turned = np.empty(rows.shape[::-1])
    for start in range(0, len(rows), _PATHS_TURNED_AT_ONCE):
        paths = slice(start, start + _PATHS_TURNED_AT_ONCE)
        turned[:, paths] = rows[paths].T
    return turned
