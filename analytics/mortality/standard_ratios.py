"""One population against a standard: the SMR, Lee's (2003) partial SMR and his heterogeneity h²."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.analytics.mortality.populations import require_populations
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, listing, warn
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.results.homogeneity import Homogeneity


class _Comparison(NamedTuple):
    """Over the years in common. Deaths and expected deaths are zero in cells that either population lacks."""

    surface: MortalitySurface
    standard_rates: FloatArray
    deaths: FloatArray
    expected: FloatArray
    cautions: tuple[str, ...]

    @property
    def smr(self) -> FloatArray:
        return np.asarray(self.deaths.sum(axis=0) / self.expected.sum(axis=0))

    @property
    def h2(self) -> FloatArray:
        proportional = self.expected * self.smr
        excess = np.square(self.deaths - proportional).sum(axis=0) - self.deaths.sum(axis=0)
        return np.asarray(np.maximum(excess / np.square(proportional).sum(axis=0), 0))

    def by_year(self, values: FloatArray, name: str) -> pd.Series:
        warn(self.cautions, DataWarning)
        return pd.Series(values, pd.Index(self.surface.years, name="year"), name=name)


def _compare(population: MortalitySurface, standard: MortalitySurface) -> _Comparison:
    both = checked(population, MortalitySurface, "population"), checked(standard, MortalitySurface, "standard")
    common = np.intersect1d(population.years, standard.years)
    if population.age_labels != standard.age_labels or not common.size:
        raise InputError(
            f"{population!r} and {standard!r} need the same age groups and a year in common. Select them alike."
        )
    population, standard = (surface.select(years=(common[0], common[-1])) for surface in both)
    deaths, exposures = population.counts()
    known = np.isfinite(population.rate_values) & np.isfinite(standard.rate_values)
    deaths, expected = np.where(known, deaths, 0), np.where(known, exposures * standard.rate_values, 0)
    pair = " and ".join(sorted((repr(population.name), repr(standard.name))))
    if (empty := common[~(deaths.any(axis=0) & expected.any(axis=0))]).size:
        raise InputError(f"{pair} do not both have deaths in {listing(empty)}. Select other years.")
    caution = (
        f"{(~known).sum():,} cells that {pair} do not both have were left out: {population.describe_cells(~known)}."
    )
    return _Comparison(population, standard.rate_values, deaths, expected, () if known.all() else (caution,))


def smr(population: MortalitySurface, standard: MortalitySurface) -> pd.Series:
    """Deaths over the deaths expected at the standard's rates, for each year in common."""
    comparison = _compare(population, standard)
    return comparison.by_year(comparison.smr, "smr")


def heterogeneity(population: MortalitySurface, standard: MortalitySurface) -> pd.Series:
    """`h² = max(0, (sum((d - e SMR)²) - sum(d)) / (SMR² sum(e²)))`, for each year in common.

    `d` are the population's deaths, and `e` those expected at the standard's rates. It is not symmetric.
    """
    comparison = _compare(population, standard)
    return comparison.by_year(comparison.h2, "h2")


def partial_smr(population: MortalitySurface, standard: MortalitySurface) -> pd.DataFrame:
    """Graduated rates, age x year: the standard's, times a blend of each age's own ratio `d / e` and the SMR.

    The blend is geometric, with weights `d h²` and `1 - d / sum(d)`. An age without deaths takes the SMR.
    """
    comparison = _compare(population, standard)
    warn(comparison.cautions, DataWarning)
    deaths, expected = comparison.deaths, comparison.expected
    informative = (deaths > 0) & (expected > 0)
    own = np.log(np.divide(deaths, expected * comparison.smr, out=np.ones_like(deaths), where=informative))
    trust = deaths * comparison.h2
    share = np.divide(trust, trust + 1 - deaths / deaths.sum(axis=0), out=np.zeros_like(trust), where=trust > 0)
    return comparison.surface.framed(comparison.standard_rates * comparison.smr * np.exp(share * own))


@recorded
def homogeneity(*surfaces: MortalitySurface) -> Homogeneity:
    """Compare every pair of populations, both ways round, over the years that the pair has in common."""
    require_populations(surfaces, 2, "Homogeneity")
    rows = []
    cautions: list[str] = []
    for population, standard in itertools.permutations(surfaces, 2):
        pair = _compare(population, standard)
        cautions += pair.cautions
        rows += [
            (population.name, standard.name, *row) for row in zip(pair.surface.years, pair.smr, pair.h2, strict=True)
        ]
    result = Homogeneity(Homogeneity.tabulate(rows), surfaces, cautions=tuple(dict.fromkeys(cautions)))
    return result.announced(DataWarning)
