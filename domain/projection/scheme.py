"""A scheme's populations, whose rates are multiples of national ones."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Entity
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.mortality.status import population_of, status_tables_in
from longevity.domain.projection.rate_rules import projected_ages
from longevity.domain.projection.scenario_block import PathBlock
from longevity.domain.projection.scheme_risk import SchemePaths, SchemeRisk


class Following(NamedTuple):
    """One of a scheme's tables. `ratios` is age x year, and `national_from` the first age that the nation has."""

    national: str
    national_from: int
    first_year: int
    ratios: FloatArray

    @property
    def youngest_age(self) -> int:
        return MAX_AGE + 1 - len(self.ratios)


class Scheme(Entity, kind="scheme"):
    """Made by `add_scheme`. On each path, `m(x, t) = ratio(x, t) x level x drift(t) x m_national(x, t)`.

    `follows` maps each population of the scheme to a national one. `ratios` has, for each of the basis's tables, the
    ages from its youngest to 120 x the years from `first_year`. Later years keep the last one's. They were centred on
    the paths of `seed`, and have in them the `book_factor` that matched a book to its value on the basis.

    `basis` is the best estimate, at the scheme's level. `risk` says how the level and the drift vary around it.
    """

    basis: MortalityBasis
    follows: Mapping[str, str]
    youngest_national_ages: Mapping[str, int]
    first_year: int
    ratios: Mapping[str, FloatArray]
    seed: int | None = None
    book_factor: float = 1.0
    risk: SchemeRisk | None = None
    experience: ActualToExpected | None = None

    def _check(self) -> None:
        if {population_of(name) for name in self.ratios} != self.follows.keys():
            raise InputError("A scheme needs ratios for each of its populations.")

    @property
    def tables(self) -> dict[str, Following]:
        found = {}
        for name, ratios in self.ratios.items():
            national = self.follows[population_of(name)]
            found[name] = Following(national, self.youngest_national_ages[national], self.first_year, ratios)
        return found

    def times(self, book_factor: float) -> "Scheme":
        """With that factor on all its rates."""
        ratios = {name: book_factor * ratios for name, ratios in self.ratios.items()}
        return self.replace(ratios=ratios, book_factor=book_factor)

    def standing_as_in(self, year: int) -> "Scheme":
        """With that year's ratios in every year. It is how the scheme is taken to have stood in the past.

        It has no risk of its own, since the nation's history could neither bear that out nor refute it.
        """
        column = year - self.first_year
        ratios = {name: ratios[:, [column]] for name, ratios in self.ratios.items()}
        return self.replace(ratios=ratios, seed=None, risk=None)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.follows.items(), columns=["population", "follows"]).set_index("population")

    def _summary(self) -> str:
        return listing(f"{name} follows {national}" for name, national in self.follows.items())


class SchemeBlock(DerivedRates, PathBlock):
    """The national source's own populations, and a scheme's `tables` beside them, with their `own` risk."""

    def __init__(self, national: RateSource, tables: Mapping[str, Following], own: SchemePaths | None = None) -> None:
        super().__init__(national)
        self.status_tables = status_tables_in(tables)
        self._national = national
        self._tables = tables
        self._own = own
        # By national population: the year, the first age and the rates that were last read. Its tables share them.
        self._last_followed: dict[str, tuple[int, int, FloatArray]] = {}

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        if population not in self._tables:
            return self._national.rates(population, first_age, last_age, year)
        table = self._tables[population]
        if not table.youngest_age <= first_age <= last_age <= MAX_AGE:
            projected_ages({population: table.youngest_age}, population, (first_age, last_age))
        column = min(max(year - table.first_year, 0), table.ratios.shape[1] - 1)
        ratios = table.ratios[first_age - table.youngest_age : last_age - table.youngest_age + 1, column]
        rates: FloatArray = ratios[:, None] * self._followed_rates(table, first_age, last_age, year)
        if self._own is not None:
            rates *= self._own.in_year(population_of(population), year)
        return rates

    def _followed_rates(self, table: Following, first_age: int, last_age: int, year: int) -> FloatArray:
        """National rates, age x path. The ages below the nation's first move with that age."""
        youngest = max(first_age, table.national_from)
        oldest = max(last_age, youngest)
        kept_year, kept_age, kept = self._last_followed.get(table.national, (0, 0, np.zeros(0)))
        if not (kept_year == year and kept_age <= youngest and oldest < kept_age + len(kept)):
            kept_age, kept = youngest, self._national.rates(table.national, youngest, oldest, year)
            self._last_followed[table.national] = (year, kept_age, kept)
        rates = kept[youngest - kept_age : oldest - kept_age + 1]
        if youngest == first_age:
            return rates
        return rates[np.maximum(np.arange(first_age, last_age + 1) - youngest, 0)]

    def borrowed_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates_of = self.rates if population in self._tables else self._national.borrowed_rates
        return rates_of(population, first_age, last_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates_of = self.rates if population in self._tables else self._national.published_rates
        return rates_of(population, first_age, last_age, year)

    def uniforms(self, key: str, rows: int) -> FloatArray | None:
        return self._national.uniforms(key, rows)


def with_scheme(national: PathBlock, tables: Mapping[str, Following], own: SchemePaths | None = None) -> PathBlock:
    return SchemeBlock(national, tables, own) if tables else national
