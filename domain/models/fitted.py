"""A mortality model fitted to one population or several."""

import math
from typing import Literal

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.ranges import at_least, label
from longevity.domain.base.records import Entity, Figures, Record
from longevity.domain.models.links import LINKS, LinkName
from longevity.domain.models.parameters import Parameters
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.surface import MortalitySurface


class FitOptions(Record, kind="fit_options"):
    """The arguments of `fit` beside the model and the data."""

    clip_cohorts: int = 0
    exclude_years: tuple[int, ...] = ()
    allow_unconverged: bool = False
    max_iterations: int = 500

    def _check(self) -> None:
        at_least(self.clip_cohorts, 0, "clip_cohorts")
        at_least(self.max_iterations, 1, "max_iterations")


class PopulationFit(Record, kind="population_fit"):
    """How one population was fitted. The likelihood figures are NaN if it has rates only."""

    name: str
    surface: MortalitySurface
    weights: BoolArray
    cells: int
    log_likelihood: float
    deviance: float
    explanation_ratio: float


class Bootstrap(Record, kind="bootstrap"):
    """The arguments of `bootstrap` beside the model."""

    refits: int
    seed: int
    method: Literal["semiparametric", "residual"] = "semiparametric"

    def _check(self) -> None:
        at_least(self.refits, 2, "refits")
        at_least(self.seed, 0, "seed")


class FittedModel(Entity, kind="fitted_model"):
    """Made by `fit`. A population's own parameters are named like `ew.k`, and shared ones like `K`."""

    spec: ModelSpec
    options: FitOptions
    link: LinkName
    fits: tuple[PopulationFit, ...]
    parameters: Parameters
    n_parameters: int
    converged: bool
    iterations: int
    bootstrap: Bootstrap | None = None

    def _check(self) -> None:
        if list(self.parameters.laws) != list(self.populations):
            raise InputError("A fitted model needs one rate law for each population, in the same order.")

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(fit.name for fit in self.fits)

    @property
    def surfaces(self) -> tuple[MortalitySurface, ...]:
        return tuple(fit.surface for fit in self.fits)

    @property
    def last_year(self) -> int:
        """The valuation date is the end of this year."""
        return max(surface.year_span[1] for surface in self.surfaces)

    @property
    def log_likelihood(self) -> float:
        return sum(fit.log_likelihood for fit in self.fits)

    @property
    def deviance(self) -> float:
        return sum(fit.deviance for fit in self.fits)

    @property
    def n_cells(self) -> int:
        return sum(fit.cells for fit in self.fits)

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return math.log(self.n_cells) * self.n_parameters - 2 * self.log_likelihood

    @property
    def indices(self) -> pd.DataFrame:
        """Year x period index. An excluded year is NaN."""
        return self.parameters.frame("period")

    @property
    def cohort_indices(self) -> pd.DataFrame:
        """Year of birth x cohort index. A clipped cohort is NaN."""
        return self.parameters.frame("cohort")

    @property
    def age_terms(self) -> pd.DataFrame:
        """Age x level or free loading."""
        effects = {effect.name: pd.Series(effect.values[0], effect.ages) for effect in self.parameters.age_effects}
        return pd.DataFrame(effects, copy=True).rename_axis("age")

    @property
    def explanation_ratios(self) -> pd.Series:
        """By population, the share of the variance of log m around each age's mean that the model explains."""
        return self.to_frame()["explanation_ratio"]

    def _indices_of(self, fit: PopulationFit) -> pd.DataFrame:
        names = self.parameters.laws[fit.name].index_names
        indices = self.indices
        return indices.loc[fit.surface.years, [name for name in names if name in indices]]

    def yearly_parameters(self, population: str | None = None) -> pd.DataFrame:
        """One population's parameters by year.

        For Heligman-Pollard: A to H, the weighted sum of squares `S2`, and the letters of any that are `on_bound`.
        """
        fit = self.fit_of(population)
        indices, observed = self._indices_of(fit), np.where(fit.weights, fit.surface.rate_values, np.nan)
        return self.spec.natural(indices).join(self.spec.yearly_checks(indices, observed, self.fitted_values(fit)))

    def correlations(self, population: str | None = None) -> pd.DataFrame:
        """The correlations of one population's yearly parameters, over the years."""
        return self.spec.natural(self._indices_of(self.fit_of(population))).corr()

    def bootstrapped(self, name: str) -> pd.DataFrame:
        """One age term or index in every bootstrap refit: refit x age, year or year of birth."""
        if self.bootstrap is None:
            raise InputError("The model has no refits. Call bootstrap(model, refits, seed) first.")
        found: dict[str, tuple[FloatArray, list[int]]] = {
            **{effect.name: (effect.values, list(effect.ages)) for effect in self.parameters.age_effects},
            **{index.name: (index.values, index.years.tolist()) for index in self.parameters.indices},
        }
        if name not in found:
            raise InputError(unknown("parameter", name, found))
        values, labels = found[name]
        return pd.DataFrame(values[1:], pd.RangeIndex(1, len(values), name="refit"), labels, copy=True)

    def fit_of(self, population: str | None = None) -> PopulationFit:
        """One population's fit. The name may be left out if there is only one."""
        if population is None and len(self.fits) > 1:
            raise InputError(f"The model covers {listing(self.populations)}. Name one of them.")
        for fit in self.fits:
            if population in (None, fit.name):
                return fit
        raise InputError(unknown("population", population, self.populations), ("population",))

    def fitted_values(self, fit: PopulationFit) -> FloatArray:
        return self.parameters.laws[fit.name].rates_of(self.parameters.predictor(fit.name, fit.surface.years))

    def fitted_rates(self, population: str | None = None) -> pd.DataFrame:
        """Fitted m, age x year: NaN in years and cohorts whose index was not fitted."""
        fit = self.fit_of(population)
        return fit.surface.framed(self.fitted_values(fit))

    def residuals(self, population: str | None = None) -> pd.DataFrame:
        """Deviance residuals, age x year, not scaled by the dispersion. NaN in cells without weight."""
        fit, link = self.fit_of(population), LINKS[self.link]
        deaths, exposures = (np.where(fit.weights, grid, np.nan) for grid in fit.surface.counts())
        lives = link.lives(deaths, exposures)
        expected = lives * link.mean_of_rate(self.fitted_values(fit))
        size = np.sqrt(np.maximum(link.deviance(deaths, expected, lives), 0))
        return fit.surface.framed(np.sign(deaths - expected) * size)

    def to_frame(self) -> pd.DataFrame:
        """The fit of each population."""
        figures = ("cells", "log_likelihood", "deviance", "explanation_ratio")
        columns = {name: [getattr(fit, name) for fit in self.fits] for name in figures}
        return pd.DataFrame(columns, pd.Index(self.populations, name="population")).assign(converged=self.converged)

    def key_figures(self) -> Figures:
        names = ("log_likelihood", "deviance", "n_parameters", "aic", "bic")
        return {name: (float(getattr(self, name)), math.nan) for name in names}

    def _summary(self) -> str:
        years = label((min(surface.year_span[0] for surface in self.surfaces), self.last_year))
        refits = f", {self.parameters.draws - 1} refits" if self.parameters.draws > 1 else ""
        return (
            f"{self.spec.kind} of {listing(self.populations)}, {years}, {self.n_parameters} parameters, "
            f"deviance {self.deviance:,.1f}{refits}{'' if self.converged else ', NOT CONVERGED'}"
        )
