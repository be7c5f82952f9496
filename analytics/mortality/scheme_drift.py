"""How fast a scheme's mortality wanders from the nation's: a random walk in the logarithm of their ratio."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from longevity.analytics.mortality.expected_deaths import ComparedCells
from longevity.domain.base.arrays import FloatArray
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.surface import MortalitySurface

# The median between neighbouring countries. benchmarks/scheme_risks.py derives it.
DEFAULT_DRIFT = 0.013
# With less, the estimate would only repeat the default.
FEWEST_YEARS, FEWEST_DEATHS_A_YEAR = 8, 100
_VOLATILITIES = np.linspace(0, 0.1, 1001)[1:] - 0.00005


def drift_in(experience: ActualToExpected, nation: Mapping[str, MortalitySurface]) -> float | None:
    """From the years and ages that the records share with the nation, or None if those are too few."""
    years = yearly_ratios(experience, nation)
    years = years[years["expected"] >= FEWEST_DEATHS_A_YEAR]
    if len(years) < FEWEST_YEARS:
        return None
    log_ratios = np.log((years["deaths"] + 0.5) / (years["expected"] + 0.5))
    return walk_volatility(years.index.to_numpy(float), log_ratios.to_numpy(), 1 / years["expected"].to_numpy())


def yearly_ratios(experience: ActualToExpected, nation: Mapping[str, MortalitySurface]) -> pd.DataFrame:
    """Each year's deaths by lives, and those expected at national rates times each population's own overall ratio."""
    chosen = ComparedCells(experience.members, experience.settings, (), {})
    cells = chosen.figures.assign(expected=chosen.figures["exposure"] * chosen.forces(nation)).dropna(subset="expected")
    totals = cells.groupby(chosen.groups["population"], observed=True)[["deaths", "expected"]].transform("sum")
    cells["expected"] *= totals["deaths"] / totals["expected"]
    return cells.groupby("year")[["deaths", "expected"]].sum()


def walk_volatility(times: FloatArray, values: FloatArray, noise_variances: FloatArray) -> float:
    """The root of the posterior mean of `sigma²`, for a random walk that is seen through noise.

    The changes between years are normal, with the covariance `sigma² diag(gaps) + D diag(noise) D'`. The prior on sigma
    is exponential, with the default as its root mean square. A maximum of the likelihood would often be zero, which
    claims more than any scheme's deaths can show.
    """
    differences = np.diff(np.eye(times.size), axis=0) / np.sqrt(np.diff(times))[:, None]
    noise, axes = np.linalg.eigh(differences @ np.diag(noise_variances) @ differences.T)
    changes = axes.T @ differences @ values

    variances = _VOLATILITIES[:, None] ** 2 + noise
    log_likelihoods = -(np.log(variances) + changes**2 / variances).sum(axis=1) / 2
    log_posterior = log_likelihoods - np.sqrt(2) * _VOLATILITIES / DEFAULT_DRIFT
    weights = np.exp(log_posterior - log_posterior.max())
    return float(np.sqrt(weights @ _VOLATILITIES**2 / weights.sum()))
