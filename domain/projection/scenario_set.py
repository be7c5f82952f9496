"""Simulated futures of mortality."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import on_threads
from longevity.domain.base.draws import draws_of_paths
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.large_arrays import pieces
from longevity.domain.base.naming import by_name
from longevity.domain.base.ranges import MAX_AGE, Span, at_least, label, span
from longevity.domain.base.records import Entity
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.laws import RateLaw
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.life_table import expectation_of_life
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.rate_rules import RateRules, Track
from longevity.domain.projection.scenario_block import BLOCK_PATHS, WIDEST_BLOCK, ScenarioBlock

JumpOff = Literal["fitted", "observed"]
_YEARS_AT_ONCE = 5


class ScenarioSet(Entity, kind="scenario_set"):
    """Made by `simulate`. It holds index paths (`values`, path x column) and derives rates from them.

    Paths count from 0. The years run from `valuation_year + 1` for `horizon` years. `seed` is None for the
    central projection. `base_rates` are the rates of the valuation year that the paths start from, draw x age.
    `history` sets the projection beside its data. A set of plain series has none, nor has one stored by version 0.1.0.
    """

    dependence: DependenceStructure
    paths: int
    horizon: int
    valuation_year: int
    seed: int | None
    measure: Measure
    jump_off: JumpOff
    closure: Kannisto
    laws: Mapping[str, RateLaw]
    tracks: Mapping[str, Track]
    values: FloatArray
    base_rates: Mapping[str, FloatArray]
    history: HistoryCheck | None = None

    def _check(self) -> None:
        if self.values.shape != (self.paths, sum(track.length for track in self.tracks.values())):
            raise InputError("A scenario set needs one row for each path and one column for each index value.")
        for name, law in self.laws.items():
            if len(law.ages) < self.closure.fit_ages:
                raise InputError(
                    f"The closure is fitted to {self.closure.fit_ages} ages, and {name!r} has {len(law.ages)}. "
                    f"Fit more ages, or give the closure fit_ages={len(law.ages)}.",
                    ("closure",),
                )

    @property
    def model(self) -> FittedModel:
        return self.dependence.model

    @property
    def converged(self) -> bool:
        return self.dependence.converged

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.laws)

    @property
    def youngest_ages(self) -> dict[str, int]:
        return {name: int(law.ages[0]) for name, law in self.laws.items()}

    @property
    def year_span(self) -> Span:
        return self.valuation_year + 1, self.valuation_year + self.horizon

    @property
    def draws(self) -> int:
        """How many parameter draws the paths pick from. The central projection uses the estimate alone."""
        return 1 if self.seed is None else self.dependence.draws

    @property
    def refit_of_paths(self) -> IntArray | None:
        """The bootstrap refit that each path uses, from 1, or None if the model has none."""
        return None if self.draws == 1 else draws_of_paths(0, self.paths, self.draws)

    def indices_of(self, populations: Iterable[str]) -> set[str]:
        """The names of the indices that drive these populations' rates."""
        return {index for population in populations for index in self.laws[population].index_names}

    def spans(self, width: int = BLOCK_PATHS) -> list[tuple[int, int]]:
        """Each block's first path, and the one after its last."""
        return [(start, min(start + width, self.paths)) for start in range(0, self.paths, width)]

    @functools.cached_property
    def rules(self) -> RateRules:
        return RateRules(
            laws=self.laws,
            tracks=self.tracks,
            base_rates=self.base_rates,
            closure=self.closure,
            valuation_year=self.valuation_year,
            horizon=self.horizon,
            seed=self.seed,
            draws=self.draws,
        )

    def block(self, start: int, stop: int) -> ScenarioBlock:
        return ScenarioBlock(self.rules, self.values, start, stop)

    def blocks(self) -> Iterator[ScenarioBlock]:
        return (self.block(start, stop) for start, stop in self.spans())

    def estimated_start(self) -> ScenarioBlock:
        """One path, for reading the valuation year's rates as they were estimated, without any bootstrap refit."""
        return ScenarioBlock(self.rules._replace(seed=None, draws=1), self.values, 0, 1)

    def age_span(self, population: str, ages: int | Span | None = None) -> Span:
        """`ages` as a range, refused unless the population has them."""
        return self.rules.age_span(population, ages)

    def _years(self, years: int | Span | None) -> range:
        remedy = "Simulate with a longer horizon for later years; earlier ones are the model's fitted rates."
        first, last = span(years, self.year_span, "years", "The scenario set", remedy)
        return range(first, last + 1)

    def by_path(self, derive: Callable[[ScenarioBlock], FloatArray]) -> FloatArray:
        """What `derive` gives for each block, joined, with paths as the first axis."""
        result = np.empty(0)
        for (start, stop), part in zip(self.spans(), on_threads(derive, self.blocks()), strict=True):
            if start == 0:
                result = np.empty((*part.shape[:-1], self.paths))
            result[..., start:stop] = part
        return np.moveaxis(result, -1, 0)

    def mean_by_row(self, derive: Callable[[ScenarioBlock], FloatArray]) -> FloatArray:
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
        return PricingTable(rates, origin=(self.dependence,))

    def index_paths(self, name: str) -> pd.DataFrame:
        """One index, path x year (or year of birth)."""
        if name not in self.tracks:
            raise InputError(unknown("index", name, self.tracks))
        track = self.tracks[name]
        years = pd.RangeIndex(track.first, track.first + track.length, name=track.axis.replace("period", "year"))
        values = np.empty((track.length, self.paths))
        for start, rows in pieces(self.values):
            values[:, start : start + len(rows)] = rows[:, track.columns].T
        return pd.DataFrame(values.T, pd.RangeIndex(self.paths, name="path"), years, copy=False)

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

        def along_the_cohort(block: ScenarioBlock) -> FloatArray:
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

    def to_frame(self) -> pd.DataFrame:
        """The mean and the 2.5th, 50th and 97.5th percentiles of each period index, by year."""
        summaries = {name: _percentiles_and_mean(self.index_paths(name)) for name in self.dependence.period.names}
        return pd.concat(summaries, names=["index"])

    def named_parts(self) -> dict[str, Entity]:
        return {"history": self.history} if self.history else {}

    def _summary(self) -> str:
        return (
            f"{self.paths:,} paths of {listing(self.populations or self.tracks)}, {label(self.year_span)}, "
            f"seed {self.seed}, {self.measure.label}{'' if self.converged else ', NOT CONVERGED'}"
        )


def scenario_sets(given: Any, argument: str) -> Mapping[str, ScenarioSet]:
    """Named after their models, unless they come with names."""
    return by_name(given, ScenarioSet, argument, lambda one: one.model.spec.kind)


def _percentiles_and_mean(paths: pd.DataFrame) -> pd.DataFrame:
    rows = [(*np.quantile(values, [0.025, 0.5, 0.975]), values.mean()) for values in paths.to_numpy().T]
    return pd.DataFrame(rows, paths.columns, ["lower", "median", "upper", "mean"])
