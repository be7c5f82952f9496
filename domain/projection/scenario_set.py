"""Simulated futures of mortality."""

import dataclasses
import datetime
import functools
import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import on_threads
from longevity.domain.base.dates import end_of_year, year_and_months
from longevity.domain.base.naming import by_name
from longevity.domain.base.ranges import MAX_AGE, Span, at_least, span
from longevity.domain.base.records import Entity
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.life_table import cohort_expectation, period_expectation
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.mortality.rate_source import RateSource, Redated
from longevity.domain.mortality.status import population_of
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.rate_rules import projected_ages
from longevity.domain.projection.scenario_block import BLOCK_PATHS, WIDEST_BLOCK, PathBlock
from longevity.domain.projection.scheme_risk import SchemeRisk
from longevity.domain.projection.timeline import calendar_years

# Each piece of work first transposes its indices, so one of a few ages takes more years.
_YEARS_AT_ONCE, _CELLS_AT_ONCE = 5, 120
_OTHER_YEARS = "Simulate with a longer horizon for later years; earlier ones are the model's fitted rates."


class ScenarioSet(Entity):
    """Futures of mortality, made by `simulate`, `project`, `blend`, `add_scheme` or `basis_projection`.

    Paths count from 0, and `seed` is None for a single central one. `horizon` counts from the valuation date, which is
    the end of `valuation_year` unless `valuation_date` is later in the next year. `years_before_valuation` are the
    whole years from the end of the data to the end of `valuation_year`, which are simulated too.
    """

    paths: int
    horizon: int
    valuation_year: int
    seed: int | None
    measure: Measure
    valuation_date: datetime.date | None = dataclasses.field(default=None, kw_only=True)
    years_before_valuation: int | None = dataclasses.field(default=None, kw_only=True)

    @abstractmethod
    def block(self, start: int, stop: int) -> PathBlock:
        """The rates of the paths from `start` up to `stop`."""

    @abstractmethod
    def estimated_start(self) -> RateSource:
        """One path, for reading the rates of `data_year` as they were estimated, without any bootstrap refit."""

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

    def basis_of(self, population: str) -> MortalityBasis | None:
        """The basis that is this population's best estimate, if it has one."""
        return None

    @property
    def scheme_risk(self) -> SchemeRisk | None:
        """The level and the drift of the scheme that `add_scheme` added, if there is one."""
        return None

    def observed(self, population: str, year: int) -> FloatArray:
        """m in a year up to `data_year` as it was published, at the ages 0 to 120, or NaN where that is unknown."""
        return np.full(MAX_AGE + 1, np.nan)

    @property
    def populations(self) -> tuple[str, ...]:
        """Without their tables for deferred members and dependants, which `youngest_ages` lists too."""
        return tuple(dict.fromkeys(map(population_of, self.youngest_ages)))

    @property
    def date(self) -> datetime.date:
        """The valuation date, whether it was given or is the end of the data."""
        return self.valuation_date or end_of_year(self.valuation_year)

    @property
    def months_into_year(self) -> int:
        return year_and_months(self.date)[1]

    @property
    def data_year(self) -> int:
        """The last year before those that are projected."""
        return self.valuation_year - (self.years_before_valuation or 0)

    @property
    def projected_years(self) -> int:
        """The calendar years that have rates, those before the valuation date included."""
        return calendar_years(self.data_year, self.date, self.horizon)

    def age_span(self, population: str, ages: int | Span | None = None) -> Span:
        """`ages` as a range, refused unless the population has them."""
        return projected_ages(self.youngest_ages, population, ages)

    @property
    def year_span(self) -> Span:
        return self.data_year + 1, self.data_year + self.projected_years

    @property
    def _dated(self) -> str:
        """For a summary."""
        return "" if self.valuation_date is None else f"valued at {self.valuation_date}, "

    def spans(self, width: int = BLOCK_PATHS) -> list[tuple[int, int]]:
        """Each block's first path, and the one after its last."""
        return [(start, min(start + width, self.paths)) for start in range(0, self.paths, width)]

    def blocks(self) -> Iterator[PathBlock]:
        return (self.block(start, stop) for start, stop in self.spans())

    def _years(self, years: int | Span | None) -> range:
        first, last = span(years, self.year_span, "years", "The scenario set", _OTHER_YEARS)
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
        """The rates of the year up to the valuation date, closed to age 120.

        At the end of the data they are as estimated. At a later date they are the mean over the paths.
        """

        def last_year(source: RateSource, name: str) -> FloatArray:
            return source.forces(name, self.youngest_ages[name], MAX_AGE - 1, elapsed=-1).copy()

        rates = {}
        for name in self.youngest_ages:
            if self.date == end_of_year(self.data_year):
                rates[name] = last_year(self.estimated_start(), name)[:, 0]
            else:
                rates[name] = self.mean_by_row(functools.partial(last_year, name=name))
        return PricingTable(rates, origin=self._table_origin)

    def rates(self, population: str, ages: int | Span | None = None, years: int | Span | None = None) -> FloatArray:
        """Central rates m, path x single age x calendar year."""
        first_age, last_age = self.age_span(population, ages)
        calendar_years = self._years(years)
        result = np.empty((len(calendar_years), last_age - first_age + 1, self.paths))
        at_once = max(_YEARS_AT_ONCE, _CELLS_AT_ONCE // result.shape[1])

        def fill(piece: tuple[tuple[int, int], int]) -> None:
            (start, stop), first_row = piece
            block = self.block(start, stop)
            rows = slice(first_row, first_row + at_once)
            for year, rates in zip(calendar_years[rows], result[rows], strict=True):
                block.rates_into(rates[:, start:stop], population, first_age, year)

        first_rows = range(0, len(calendar_years), at_once)
        list(on_threads(fill, itertools.product(self.spans(WIDEST_BLOCK), first_rows)))
        return result.T

    def survival(self, population: str, age: int, term: int | None = None) -> FloatArray:
        """For a life aged `age` at the valuation date: path x years survived, from 0 (always 1) to `term`.

        By default `term` runs to age 120 or to the horizon, whichever comes first.
        """
        age, _ = self.age_span(population, checked(age, int, "age"))
        years = min(self.horizon, MAX_AGE - age) if term is None else at_least(term, 0, "term")
        years_with_rates = min(years, MAX_AGE - age)
        self._require_years(years_with_rates)
        return self.by_path(lambda block: block.survival_curve(population, age, years))

    def period_life_expectancy(self, population: str, age: int, year: int | None = None) -> FloatArray:
        """By path, the years left at `age` if the rates of `year` never changed.

        By default, that is the year which starts at the valuation date.
        """
        age, _ = self.age_span(population, checked(age, int, "age"))
        return self.by_path(lambda block: period_expectation(self._from(year, block), population, age))

    def cohort_life_expectancy(self, population: str, age: int, year: int | None = None) -> FloatArray:
        """By path, the years left to a life aged `age` at the start of `year`, or by default at the valuation date."""
        age, _ = self.age_span(population, checked(age, int, "age"))
        if age == MAX_AGE:
            return np.zeros(self.paths)
        year = checked(year, int | None, "year")
        if year is None:
            self._require_years(MAX_AGE - age)
        else:
            self._years((year, year + MAX_AGE - age - 1))
        return self.by_path(lambda block: cohort_expectation(self._from(year, block), population, age))

    def _from(self, year: int | None, block: PathBlock) -> RateSource:
        if year is None:
            return block
        [first_year] = self._years(checked(year, int, "year"))
        return Redated(block, end_of_year(first_year - 1))

    def _require_years(self, years: int) -> None:
        """That many from the valuation date."""
        if years:
            self._years((self.valuation_year + 1, self.valuation_year + years + (self.months_into_year > 0)))


def scenario_sets(given: Any, argument: str) -> Mapping[str, ScenarioSet]:
    """Named after their models, unless they come with names."""
    return by_name(given, ScenarioSet, argument, lambda one: one.label)
