"""A population's overall level of mortality in each year, read from its data and not from any model."""

from typing import NamedTuple, Self

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray
from longevity.domain.models.fitted import PopulationFit


class Experience(NamedTuple):
    """Age x year, in the years that a fit used. Cells without data hold zeros.

    Data of rates alone gets exposures that weigh its ages equally, and has no `noise`.
    """

    years: IntArray
    deaths: FloatArray
    exposures: FloatArray
    has_counts: bool

    @classmethod
    def of(cls, fit: PopulationFit, *, with_excluded_years: bool = False) -> Self:
        surface, used = fit.surface, fit.weights.any(axis=0) | with_excluded_years
        rates = surface.rate_values[:, used]
        if surface.has_counts:
            exposures = surface.counts()[1][:, used]
        else:
            exposures = _ratio(np.ones_like(rates), np.nanmean(rates, axis=1, keepdims=True))
        exposures = np.where(np.isfinite(rates * exposures), exposures, 0)
        return cls(surface.years[used], np.nan_to_num(rates) * exposures, exposures, surface.has_counts)

    def at_ages(self, rows: BoolArray) -> Self:
        return self._replace(deaths=self.deaths[rows], exposures=self.exposures[rows])

    def without(self, years: list[int]) -> Self:
        kept = ~np.isin(self.years, years)
        return self._replace(years=self.years[kept], deaths=self.deaths[:, kept], exposures=self.exposures[:, kept])

    def levels(self) -> FloatArray:
        """By year, the log of the deaths over those expected at each age's mean rate. NaN in a year without deaths."""
        mean_rates = np.nan_to_num(_ratio(self.deaths.sum(axis=1), self.exposures.sum(axis=1)))
        ratios = _ratio(self.deaths.sum(axis=0), mean_rates @ self.exposures)
        return np.asarray(np.log(np.where(ratios > 0, ratios, np.nan)))

    def noise(self) -> FloatArray:
        """By year, the Poisson variance of the level: one over the deaths."""
        deaths = self.deaths.sum(axis=0)
        return np.asarray(1 / np.maximum(deaths, 1) if self.has_counts else np.zeros_like(deaths))


def yearly_surprises(years: IntArray, levels: FloatArray) -> FloatArray:
    """Each step of a random walk less its drift, scaled to one year. Years whose level is NaN are stepped over."""
    years, levels = years[np.isfinite(levels)], levels[np.isfinite(levels)]
    if years.size < 2:
        return np.zeros(0)
    gaps = np.diff(years)
    drift = (levels[-1] - levels[0]) / gaps.sum()
    return np.asarray((np.diff(levels) - drift * gaps) / np.sqrt(gaps))


def volatility(years: IntArray, levels: FloatArray) -> float:
    """The standard deviation of a year's change, or NaN if there are too few."""
    surprises = yearly_surprises(years, levels)
    return float(np.sqrt(surprises @ surprises / (surprises.size - 1))) if surprises.size > 1 else np.nan


def _ratio(above: FloatArray, below: FloatArray) -> FloatArray:
    return np.asarray(np.divide(above, below, out=np.full_like(above, np.nan), where=below > 0))
