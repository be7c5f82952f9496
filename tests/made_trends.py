"""Mortality with a known trend, known shocks and known noise."""

import numpy as np

import longevity as lg

AGES = np.arange(60, 90)
LASTING, TREND_CHANGE, PASSING, DRIFT = 0.008, 0.0015, 0.02, -0.018


def true_levels(seed, years, passing=PASSING):
    """By year: the level, and the level with its passing shock."""
    random, drift, drifts = np.random.default_rng(seed), DRIFT, []
    for change in random.normal(0, TREND_CHANGE, years):
        drift = DRIFT + 0.98 * (drift - DRIFT) + change
        drifts.append(drift)
    level = np.cumsum(drifts + random.normal(0, LASTING, years))
    return level, level + random.normal(0, passing, years)


def true_rates(levels, ages=AGES):
    return np.exp(-4.3 + 0.1 * (ages[:, None] - 60) + levels)


def surface_from(rates, exposure=1e5, seed=0, last_year=2015, name="made", ages=AGES):
    exposures = np.full(rates.shape, float(exposure))
    deaths = np.random.default_rng(seed).poisson(rates * exposures)
    years = np.arange(last_year - rates.shape[1] + 1, last_year + 1)
    return lg.MortalitySurface.from_arrays(name, ages=ages, years=years, deaths=deaths, exposures=exposures)


# log m = a(x) + k(t), so that the index is the level itself.
LEVEL_ONLY = lg.CustomModel([lg.AgeTerm("a"), lg.PeriodTerm("k")], [lg.SumToZero("k")])
