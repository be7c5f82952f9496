"""The scenarios of one model."""

import functools
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.draws import draws_of_paths
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.large_arrays import pieces
from longevity.domain.base.ranges import label
from longevity.domain.base.records import Entity
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.laws import RateLaw
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.observed import observed_rates
from longevity.domain.mortality.status import population_of
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.rate_rules import RateRules, Track
from longevity.domain.projection.recipe import ProjectionRecipe
from longevity.domain.projection.scenario_block import PathBlock, ScenarioBlock
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import Following, Scheme, with_scheme
from longevity.domain.projection.scheme_risk import SchemePaths, SchemeRisk

JumpOff = Literal["fitted", "observed"]


class Simulation(ScenarioSet, kind="scenario_set"):
    """Made by `simulate` or `project`. It holds index paths (`values`, path x column), and the laws that give rates.

    `base_rates` are the rates of `data_year` that the paths start from, draw x age. `history` sets the
    projection beside its data: a set of plain series has none, nor has one stored by version 0.1.0. With `exposures`,
    age x projected year, index contracts settle on rates with Poisson noise. `project` also keeps its `recipe`, and
    the `data` that it chose from. `add_scheme` adds a `scheme`, whose level and drift on each path are in
    `scheme_factors`.
    """

    dependence: DependenceStructure
    jump_off: JumpOff
    closure: Kannisto
    laws: Mapping[str, RateLaw]
    tracks: Mapping[str, Track]
    values: FloatArray
    base_rates: Mapping[str, FloatArray]
    history: HistoryCheck | None = None
    exposures: Mapping[str, FloatArray] | None = None
    recipe: ProjectionRecipe | None = None
    data: tuple[MortalitySurface, ...] | None = None
    scheme: Scheme | None = None
    scheme_factors: FloatArray | None = None

    def _check(self) -> None:
        if self.values.shape != (self.paths, sum(track.length for track in self.tracks.values())):
            raise InputError("A scenario set needs one row for each path and one column for each index value.")
        if self.scheme_factors is not None and (self.scheme is None or len(self.scheme_factors) != self.paths):
            raise InputError("A scheme's level and drift need the scheme, and one row for each path.")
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
    def surfaces(self) -> tuple[MortalitySurface, ...]:
        """All the history that it was given."""
        return self.data or self.model.surfaces

    @property
    def label(self) -> str:
        return "project" if self.recipe else self.model.spec.kind

    @property
    def _table_origin(self) -> tuple[Entity, ...]:
        return (self.dependence, self.scheme) if self.scheme else (self.dependence,)

    @property
    def youngest_ages(self) -> dict[str, int]:
        return self.rules.youngest_ages | {name: table.youngest_age for name, table in self.scheme_tables.items()}

    @property
    def scheme_tables(self) -> dict[str, Following]:
        return self.scheme.tables if self.scheme else {}

    def scheme_paths(self, start: int, stop: int) -> SchemePaths | None:
        if self.scheme is None or self.scheme_factors is None:
            return None
        return SchemePaths(tuple(self.scheme.follows), self.scheme.first_year, self.scheme_factors[start:stop])

    @property
    def scheme_risk(self) -> SchemeRisk | None:
        return self.scheme.risk if self.scheme else None

    def national_of(self, population: str) -> str:
        """The population of the model that drives this one."""
        return self.scheme.follows.get(population_of(population), population) if self.scheme else population

    def basis_of(self, population: str) -> MortalityBasis | None:
        return self.scheme.basis if self.scheme and population in self.scheme.ratios else None

    def observed(self, population: str, year: int) -> FloatArray:
        for surface in self.surfaces:
            if surface.name == population:
                return observed_rates(surface, year, self.closure)
        return super().observed(population, year)

    @property
    def draws(self) -> int:
        """How many parameter draws the paths pick from. The central projection uses the estimate alone."""
        return 1 if self.seed is None else self.dependence.draws

    @property
    def refit_of_paths(self) -> IntArray | None:
        return None if self.draws == 1 else draws_of_paths(0, self.paths, self.draws)

    def indices_of(self, populations: Iterable[str]) -> set[str]:
        return {index for population in populations for index in self.laws[self.national_of(population)].index_names}

    @functools.cached_property
    def rules(self) -> RateRules:
        return RateRules(
            laws=self.laws,
            tracks=self.tracks,
            base_rates=self.base_rates,
            closure=self.closure,
            data_year=self.data_year,
            projected_years=self.projected_years,
            valuation_year=self.valuation_year,
            months_into_year=self.months_into_year,
            seed=self.seed,
            draws=self.draws,
            exposures=self.exposures,
            last_published=self.last_published,
        )

    @property
    def last_published(self) -> dict[str, FloatArray]:
        """Under a stochastic trend, the observed rates of `data_year` at the ages 0 to 120, or NaN where unknown."""
        if not (self.dependence.trend and self.dependence.has_model):
            return {}
        current = [surface for surface in self.surfaces if surface.year_span[1] == self.data_year]
        return {surface.name: observed_rates(surface, self.data_year) for surface in current}

    def block(self, start: int, stop: int) -> PathBlock:
        national = ScenarioBlock(self.rules, self.values, start, stop)
        return with_scheme(national, self.scheme_tables, self.scheme_paths(start, stop))

    def estimated_start(self) -> PathBlock:
        estimate = ScenarioBlock(self.rules._replace(seed=None, draws=1), self.values, 0, 1)
        return with_scheme(estimate, self.scheme_tables)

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

    def to_frame(self) -> pd.DataFrame:
        """The mean and the 2.5th, 50th and 97.5th percentiles of each period index, by year."""
        summaries = {name: _percentiles_and_mean(self.index_paths(name)) for name in self.dependence.period.names}
        return pd.concat(summaries, names=["index"])

    def named_parts(self) -> dict[str, Entity]:
        parts = {"history": self.history, "scheme_risk": self.scheme_risk}
        return {name: part for name, part in parts.items() if part is not None}

    @property
    def choices(self) -> dict[str, str]:
        """What `project` chose, by subject. Other sets have nothing here."""
        return self.recipe.choices(self.dependence, self.surfaces) if self.recipe else {}

    def headline(self) -> dict[str, pd.DataFrame]:
        if self.scheme_risk:
            return self.scheme_risk.headline()
        return {"": pd.DataFrame(self.choices.items(), columns=["choice", "made"])} if self.recipe else {}

    def __repr__(self) -> str:
        return f"ScenarioSet({self._summary()})"

    def _summary(self) -> str:
        return (
            f"{self.paths:,} paths of {listing(self.populations or self.tracks)}, {label(self.year_span)}, "
            f"{self._dated}seed {self.seed}, {self.measure.label}{'' if self.converged else ', NOT CONVERGED'}"
        )


def _percentiles_and_mean(paths: pd.DataFrame) -> pd.DataFrame:
    rows = [(*np.quantile(values, [0.025, 0.5, 0.975]), values.mean()) for values in paths.to_numpy().T]
    return pd.DataFrame(rows, paths.columns, ["lower", "median", "upper", "mean"])
