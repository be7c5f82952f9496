"""How many lives a population will have at each age, which decides the noise in its published rates."""

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.simulation import Simulation

_FEWEST_LIVES = 1.0


def projected_exposures(scenarios: Simulation) -> dict[str, FloatArray]:
    """By population, age x projected year: `E(x + 1, t + 1) = E(x, t) exp(-m(x))`, at the data's last rates.

    The youngest age keeps its last exposure, and nobody migrates.
    """
    start = scenarios.estimated_start()
    found = {}
    for surface in scenarios.surfaces:
        youngest = scenarios.youngest_ages[surface.name]
        survival = np.exp(-start.rates(surface.name, youngest, MAX_AGE, scenarios.data_year)[:, 0])
        exposures = _last_exposures(surface, youngest, survival)
        by_year = []
        for _ in range(scenarios.projected_years):
            exposures = np.append(exposures[0], exposures[:-1] * survival[:-1])
            by_year.append(exposures)
        found[surface.name] = np.maximum(np.column_stack(by_year), _FEWEST_LIVES)
    return found


def _last_exposures(surface: MortalitySurface, youngest: int, survival: FloatArray) -> FloatArray:
    """By single age. Ages below the data have its youngest age's, and those above are survivors of its oldest."""
    closed = np.isfinite(surface.widths)
    latest = pd.DataFrame(surface.counts()[1][closed]).ffill(axis="columns").iloc[:, -1].ffill().bfill().to_numpy()
    by_age = np.repeat(latest / surface.widths[closed], surface.widths[closed].astype(int))
    exposures = np.append(np.full(int(surface.ages[0]) - youngest, by_age[0]), by_age)[: survival.size]
    older = exposures[-1] * np.cumprod(survival[exposures.size - 1 : -1])
    return np.append(exposures, older)
