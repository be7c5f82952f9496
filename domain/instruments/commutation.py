"""The agreed way to project mortality anew when a contract ends, so that the payments still to come can be settled."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE, Span
from longevity.domain.base.records import Record
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.mortality.status import population_of
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet

# National rates are published reliably at these ages. Younger and older ones follow the nearest.
_INDEX_AGES = (60, 94)
_PATHS = 2 * BLOCK_PATHS
# Real rates have at least this much noise in their logarithm, so no slope may lean on a finer difference.
_NOISE = 0.005
# The last year, the two before it, the four before those, and all the rest.
_WINDOWS = (1, 2, 4)


def windows_up_to(first_year: int, last_year: int) -> list[range]:
    """Recent years say where mortality stands, and earlier ones how fast it got there."""
    windows, end = [], last_year
    for length in (*_WINDOWS, last_year - first_year + 1):
        if end >= first_year:
            windows.append(range(max(end - length + 1, first_year), end + 1))
        end -= length
    return windows


class Commutation(Record, kind="commutation"):
    """After `last_year`, `log m(x, t) = intercept(x, t) + sum over windows w of slope(x, t, w) x index(x, w)`.

    The index is the mean logarithm of the national rate at that age in a window of the years since `first_year`. The
    terms are a regression on the scenarios that the contract was struck on, so on those it is the best estimate at that
    date. `terms` has, for each table, year x age x (intercept, slopes). `curve` discounts to the settlement.
    """

    curve: YieldCurve
    first_year: int
    last_year: int
    follows: Mapping[str, str]
    index_ages: Span
    terms: Mapping[str, FloatArray]

    @classmethod
    def of(cls, contract: Instrument, term: int, scenarios: ScenarioSet, curve: YieldCurve | None) -> Self:
        if curve is None:
            raise InputError(f"The settlement of the {contract.label} depends on a curve. Give one.")
        youngest = min(need.youngest_age for need in contract.needs())
        populations = {need.population for need in contract.needs()}
        tables = {name: age for name, age in scenarios.youngest_ages.items() if population_of(name) in populations}
        models = models_of(scenarios)
        follows = {table: models[0][0].national_of(table) if models else population_of(table) for table in tables}
        first_age = int(np.clip(youngest + term, *_INDEX_AGES))
        first_age = max(first_age, *(scenarios.youngest_ages[national] for national in follows.values()))
        agreed = cls(
            curve=curve,
            first_year=scenarios.valuation_year + 1,
            last_year=scenarios.valuation_year + term + (scenarios.months_into_year > 0),
            follows=follows,
            index_ages=(first_age, max(first_age, _INDEX_AGES[1])),
            terms={},
        )
        block = scenarios.block(0, min(scenarios.paths, _PATHS))
        years = range(agreed.last_year + 1, scenarios.year_span[1] + 1)
        indices = {national: agreed.index(block, national) for national in set(follows.values())}
        terms = {
            table: agreed._regressions(block, table, max(age, youngest), years, indices[follows[table]])
            for table, age in tables.items()
        }
        return agreed.replace(terms=terms)

    def index(self, source: RateSource, national: str) -> FloatArray:
        """Age x window x path."""
        by_window = []
        for window in windows_up_to(self.first_year, self.last_year):
            with np.errstate(divide="ignore"):
                logs = sum(np.log(source.borrowed_rates(national, *self.index_ages, year)) for year in window)
            by_window.append(np.asarray(logs) / len(window))
        index = np.stack(by_window, axis=1)
        if not np.isfinite(index).all():
            raise InputError(f"A settlement needs deaths of {national!r} at every age from {self.index_ages[0]} to 94.")
        return index

    def rows_of(self, first_age: int, last_age: int) -> np.ndarray:
        """Each age's row in an index."""
        return np.clip(np.arange(first_age, last_age + 1), *self.index_ages) - self.index_ages[0]

    def _regressions(self, block: RateSource, table: str, youngest: int, years: range, index: FloatArray) -> FloatArray:
        """Ridge regressions over the paths, one for each year and age."""
        index = index[self.rows_of(youngest, MAX_AGE)]
        means = index.mean(axis=2)
        centred = index - means[:, :, None]
        covariance = centred @ centred.transpose(0, 2, 1) / block.size + _NOISE**2 * np.eye(index.shape[1])
        terms = np.empty((len(years), len(index), 1 + index.shape[1]))
        for of_year, year in zip(terms, years, strict=True):
            logs = np.log(np.maximum(block.rates(table, youngest, MAX_AGE, year), np.finfo(float).tiny))
            slopes = np.linalg.solve(covariance, centred @ logs[:, :, None] / block.size)[:, :, 0]
            of_year[:, 0] = logs.mean(axis=1) - (slopes * means).sum(axis=1)
            of_year[:, 1:] = slopes
        return terms


class Reprojected(DerivedRates):
    """The source's rates up to the commutation's last year, and its formula's after that.

    `published` gives the national rates that the formula reads.
    """

    def __init__(self, source: RateSource, commutation: Commutation, published: RateSource) -> None:
        super().__init__(source)
        self._source, self._commutation, self._published = source, commutation, published
        self._indices: dict[str, FloatArray] = {}

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        agreed = self._commutation
        if year <= agreed.last_year:
            return self._source.rates(population, first_age, last_age, year)
        if population not in agreed.terms:
            raise InputError(
                f"The settlement was agreed without {population!r}. Strike the contract on these scenarios."
            )
        national, terms = agreed.follows[population], agreed.terms[population]
        if national not in self._indices:
            self._indices[national] = agreed.index(self._published, national)
        # A life who is younger than any at the start takes the nearest age and year that were agreed.
        rows = np.maximum(np.arange(first_age, last_age + 1) - (MAX_AGE + 1 - terms.shape[1]), 0)
        of_year = terms[min(year - agreed.last_year, len(terms)) - 1, rows]
        index, (youngest, oldest) = self._indices[national], agreed.index_ages
        # The ages outside the index all read its nearest one.
        start, stop = np.clip((youngest - first_age, oldest + 1 - first_age), 0, len(rows))
        own_ages = index[first_age + start - youngest : first_age + stop - youngest]
        logs = np.empty((len(rows), self.size))
        np.matmul(of_year[:start, 1:], index[0], out=logs[:start])
        np.matmul(of_year[start:stop, None, 1:], own_ages, out=logs[start:stop, None])
        np.matmul(of_year[stop:, 1:], index[-1], out=logs[stop:])
        logs += of_year[:, :1]
        return np.exp(logs, out=logs)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates_of = self._source.published_rates if year <= self._commutation.last_year else self.rates
        return rates_of(population, first_age, last_age, year)
