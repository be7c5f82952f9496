"""Simulated futures of mortality."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.calls import recorded
from longevity.domain.closure import Kannisto
from longevity.domain.coercion import checked
from longevity.domain.cores import on_threads
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.draws import draws_of_paths
from longevity.domain.errors import InputError, listing, unknown
from longevity.domain.large_arrays import pieces
from longevity.domain.life_table import expectation_of_life
from longevity.domain.measure import Measure
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.terms import Axis
from longevity.domain.pricing_table import PricingTable
from longevity.domain.ranges import MAX_AGE, Span, at_least, label, span
from longevity.domain.records import Entity, Record
from longevity.domain.scenario_block import BLOCK_PATHS, WIDEST_BLOCK, ScenarioBlock

JumpOff = Literal["fitted", "observed"]
_YEARS_AT_ONCE = 5


class Track(Record, kind="track"):
    """Where one index lies in a path: `length` values from `column`, for the years from `first`."""

    axis: Axis
    first: int
    column: int
    length: int


class ScenarioSet(Entity, kind="scenario_set"):
    """Made by `simulate`. It holds index paths (`values`, path x column) and derives rates from them.

    Paths count from 0. The years run from `valuation_year + 1` for `horizon` years. `seed` is None for the
    central projection. `base_rates` are the rates of the valuation year that the paths start from, draw x age.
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

    def spans(self, width: int = BLOCK_PATHS) -> list[tuple[int, int]]:
        """Each block's first path, and the one after its last."""
        return [(start, min(start + width, self.paths)) for start in range(0, self.paths, width)]

    def blocks(self) -> Iterator[ScenarioBlock]:
        return (ScenarioBlock(self, *paths) for paths in self.spans())

    def age_span(self, population: str, ages: int | Span | None = None) -> Span:
        """`ages` as a range, refused unless the population has them."""
        if population not in self.laws:
            raise InputError(unknown("population", population, self.laws), ("population",))
        youngest = int(self.laws[population].ages[0])
        remedy = f"Fit the model from a younger age if you need one; the table ends at {MAX_AGE}."
        return span(ages, (youngest, MAX_AGE), "ages", f"The projection of {population!r}", remedy)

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
        return np.asarray(sum(on_threads(lambda block: derive(block).sum(axis=1), self.blocks())) / self.paths)

    @recorded
    def period_table(self) -> PricingTable:
        """The rates of the valuation year, as estimated, closed to age 120."""
        block = ScenarioBlock(self.replace(seed=None), 0, 1)
        ages = self.youngest_ages
        rates = {name: block.rates(name, age, MAX_AGE - 1, self.valuation_year)[:, 0] for name, age in ages.items()}
        return PricingTable(rates, (self.dependence,))

    def index_paths(self, name: str) -> pd.DataFrame:
        """One index, path x year (or year of birth)."""
        if name not in self.tracks:
            raise InputError(unknown("index", name, self.tracks))
        track = self.tracks[name]
        years = pd.RangeIndex(track.first, track.first + track.length, name=track.axis.replace("period", "year"))
        values = np.empty((track.length, self.paths))
        for start, rows in pieces(self.values):
            values[:, start : start + len(rows)] = rows[:, track.column : track.column + track.length].T
        return pd.DataFrame(values.T, pd.RangeIndex(self.paths, name="path"), years, copy=False)

    def rates(self, population: str, ages: int | Span | None = None, years: int | Span | None = None) -> FloatArray:
        """Central rates m, path x single age x year."""
        (first, last), when = self.age_span(population, ages), self._years(years)
        result = np.empty((len(when), last - first + 1, self.paths))

        def fill(part: tuple[tuple[int, int], int]) -> None:
            (start, stop), since = part
            block, some = ScenarioBlock(self, start, stop), slice(since, since + _YEARS_AT_ONCE)
            for year, rates in zip(when[some], result[some], strict=True):
                block.rates_into(rates[:, start:stop], population, first, year)

        list(on_threads(fill, itertools.product(self.spans(WIDEST_BLOCK), range(0, len(when), _YEARS_AT_ONCE))))
        return result.T

    def survival(self, population: str, age: int, term: int | None = None) -> FloatArray:
        """For a life aged `age` at the valuation date: path x years survived, from 0 (always 1) to `term`.

        By default `term` runs to age 120 or to the horizon, whichever comes first.
        """
        age, _ = self.age_span(population, checked(age, int, "age"))
        years = min(self.horizon, MAX_AGE - age) if term is None else at_least(term, 0, "term")
        if needed := min(years, MAX_AGE - age):
            self._years((self.valuation_year + 1, self.valuation_year + needed))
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
        diagonal = list(enumerate(self._years((year, year + MAX_AGE - age - 1)), start=age))
        return self.by_path(
            lambda block: expectation_of_life(
                np.concatenate([block.rates(population, then, then, when) for then, when in diagonal])
            )
        )

    def _start_of_life_table(self, population: str, age: int, year: int | None) -> tuple[int, int]:
        when = self._years(checked(year, int | None, "year"))
        return self.age_span(population, checked(age, int, "age"))[0], when[0]

    def to_frame(self) -> pd.DataFrame:
        """The mean and the 2.5th, 50th and 97.5th percentiles of each period index, by year."""
        summaries = {name: _percentiles_and_mean(self.index_paths(name)) for name in self.dependence.period.names}
        return pd.concat(summaries, names=["index"])

    def _summary(self) -> str:
        return (
            f"{self.paths:,} paths of {listing(self.populations or self.tracks)}, {label(self.year_span)}, "
            f"seed {self.seed}, {self.measure.label}{'' if self.converged else ', NOT CONVERGED'}"
        )


def _percentiles_and_mean(paths: pd.DataFrame) -> pd.DataFrame:
    rows = [(*np.quantile(values, [0.025, 0.5, 0.975]), values.mean()) for values in paths.to_numpy().T]
    return pd.DataFrame(rows, paths.columns, ["lower", "median", "upper", "mean"])
