"""Simulated futures of mortality."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import on_threads
from longevity.domain.base.naming import by_name
from longevity.domain.base.ranges import MAX_AGE, Span, at_least, span
from longevity.domain.base.records import Entity
from longevity.domain.mortality.life_table import expectation_of_life
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.rate_rules import projected_ages
from longevity.domain.projection.scenario_block import BLOCK_PATHS, WIDEST_BLOCK, PathBlock

_YEARS_AT_ONCE = 5


class ScenarioSet(Entity):
    """Futures of mortality, made by `simulate`, `project` or `blend`. Rates are derived from them on demand.

    Paths count from 0. The years run from `valuation_year + 1` for `horizon` years. `seed` is None for the central
    projection.
    """

    paths: int
    horizon: int
    valuation_year: int
    seed: int | None
    measure: Measure

    @abstractmethod
    def block(self, start: int, stop: int) -> PathBlock:
        """The rates of the paths from `start` up to `stop`."""

    @abstractmethod
    def estimated_start(self) -> RateSource:
        """One path, for reading the valuation year's rates as they were estimated, without any bootstrap refit."""

    @abstractmethod
    def indices_of(self, populations: Iterable[str]) -> set[str]:
        """The names of the indices that drive these populations' rates."""

    @property
    @abstractmethod
    def youngest_ages(self) -> dict[str, int]: ...

    @property
    @abstractmethod
    def refit_of_paths(self) -> IntArray | None:
        """The bootstrap refit that each path uses, from 1, or None if no model has any."""

    @property
    @abstractmethod
    def converged(self) -> bool: ...

    @property
    @abstractmethod
    def label(self) -> str:
        """A name for tables, used where the user gave none."""

    @property
    @abstractmethod
    def _table_origin(self) -> tuple[Entity, ...]:
        """What its period table is made from."""

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.youngest_ages)

    def age_span(self, population: str, ages: int | Span | None = None) -> Span:
        """`ages` as a range, refused unless the population has them."""
        return projected_ages(self.youngest_ages, population, ages)

    @property
    def year_span(self) -> Span:
        return self.valuation_year + 1, self.valuation_year + self.horizon

    def spans(self, width: int = BLOCK_PATHS) -> list[tuple[int, int]]:
        """Each block's first path, and the one after its last."""
        return [(start, min(start + width, self.paths)) for start in range(0, self.paths, width)]

    def blocks(self) -> Iterator[PathBlock]:
        return (self.block(start, stop) for start, stop in self.spans())

    def _years(self, years: int | Span | None) -> range:
        remedy = "Simulate with a longer horizon for later years; earlier ones are the model's fitted rates."
        first, last = span(years, self.year_span, "years", "The scenario set", remedy)
        return range(first, last + 1)

    def by_path(self, derive: Callable[[PathBlock], FloatArray]) -> FloatArray:
        """What `derive` gives for each block, joined, with paths as the first axis."""
        result = np.empty(0)
        for (start, stop), part in zip(self.spans(), on_threads(derive, self.blocks()), strict=True):
            if start == 0:
                result = np.empty((*part.shape[:-1], self.paths))
            result[..., start:stop] = part
        return np.moveaxis(result, -1, 0)

    def mean_by_row(self, derive: Callable[[PathBlock], FloatArray]) -> FloatArray:
        """The mean over paths of what `derive` gives, which is row x path."""
        block_sums = on_threads(lambda block: derive(block).sum(axis=1), self.blocks())
        return np.asarray(sum(block_sums) / self.paths)

    @recorded
    def period_table(self) -> PricingTable:
        """The rates of the valuation year, as estimated, closed to age 120."""
        start = self.estimated_start()
        rates = {
            population: start.rates(population, youngest, MAX_AGE - 1, self.valuation_year)[:, 0]
            for population, youngest in self.youngest_ages.items()
        }
        return PricingTable(rates, origin=self._table_origin)

    def rates(self, population: str, ages: int | Span | None = None, years: int | Span | None = None) -> FloatArray:
        """Central rates m, path x single age x year."""
        first_age, last_age = self.age_span(population, ages)
        calendar_years = self._years(years)
        result = np.empty((len(calendar_years), last_age - first_age + 1, self.paths))

        def fill(piece: tuple[tuple[int, int], int]) -> None:
            (start, stop), first_row = piece
            block = self.block(start, stop)
            rows = slice(first_row, first_row + _YEARS_AT_ONCE)
            for year, rates in zip(calendar_years[rows], result[rows], strict=True):
                block.rates_into(rates[:, start:stop], population, first_age, year)

        first_rows = range(0, len(calendar_years), _YEARS_AT_ONCE)
        list(on_threads(fill, itertools.product(self.spans(WIDEST_BLOCK), first_rows)))
        return result.T

    def survival(self, population: str, age: int, term: int | None = None) -> FloatArray:
        """For a life aged `age` at the valuation date: path x years survived, from 0 (always 1) to `term`.

        By default `term` runs to age 120 or to the horizon, whichever comes first.
        """
        age, _ = self.age_span(population, checked(age, int, "age"))
        years = min(self.horizon, MAX_AGE - age) if term is None else at_least(term, 0, "term")
        years_with_rates = min(years, MAX_AGE - age)
        if years_with_rates:
            self._years((self.valuation_year + 1, self.valuation_year + years_with_rates))
        return self.by_path(lambda block: block.survival_curve(population, age, years))

    def period_life_expectancy(self, population: str, age: int, year: int | None = None) -> FloatArray:
        """By path, the years left at `age` if the rates of `year` (default: the first) never changed."""
        age, year = self._start_of_life_table(population, age, year)
        return self.by_path(lambda block: expectation_of_life(block.rates(population, age, MAX_AGE, year)[:-1]))

    def cohort_life_expectancy(self, population: str, age: int, year: int | None = None) -> FloatArray:
        """By path, the years left to a life aged `age` at the start of `year` (default: the first)."""
        age, year = self._start_of_life_table(population, age, year)
        if age == MAX_AGE:
            return np.zeros(self.paths)
        calendar_years = self._years((year, year + MAX_AGE - age - 1))

        def along_the_cohort(block: PathBlock) -> FloatArray:
            rates = [
                block.rates(population, attained_age, attained_age, calendar_year)
                for attained_age, calendar_year in enumerate(calendar_years, start=age)
            ]
            return expectation_of_life(np.concatenate(rates))

        return self.by_path(along_the_cohort)

    def _start_of_life_table(self, population: str, age: int, year: int | None) -> tuple[int, int]:
        first_year = self._years(checked(year, int | None, "year"))[0]
        first_age, _ = self.age_span(population, checked(age, int, "age"))
        return first_age, first_year


def scenario_sets(given: Any, argument: str) -> Mapping[str, ScenarioSet]:
    """Named after their models, unless they come with names."""
    return by_name(given, ScenarioSet, argument, lambda one: one.label)
