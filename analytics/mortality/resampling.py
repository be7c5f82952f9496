"""Data that might have been observed instead."""

from collections.abc import Callable

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.random_numbers import Random
from longevity.domain.models.fitted import FittedModel, PopulationFit
from longevity.domain.models.links import LINKS, Link
from longevity.domain.mortality.surface import MortalitySurface

Resampler = Callable[[Random], MortalitySurface]


def resampler(model: FittedModel, fit: PopulationFit, method: str) -> Resampler:
    surface, used, link = fit.surface, fit.weights, LINKS[model.link]
    if not surface.has_counts:
        if method != "residual":
            raise InputError(f'{fit.name!r} has no deaths to draw anew. Use method="residual".', ("method",))
        return _of_rates(model, fit)
    deaths, exposures = (grid[used] for grid in surface.counts())
    lives = link.lives(deaths, exposures)
    expected = lives * link.mean_of_rate(model.fitted_values(fit)[used])
    residuals = model.residuals(fit.name).to_numpy()[used]

    def draw(random: Random) -> MortalitySurface:
        if method == "residual":
            drawn = deaths_with_residuals(link, random.choice(residuals, residuals.size), expected, lives)
        elif link.likelihood == "binomial":
            trials = np.maximum(np.round(lives), 1)
            drawn = random.binomial(trials.astype(np.int64), deaths / lives) * (lives / trials)
        else:
            drawn = random.poisson(deaths).astype(float)
        new_deaths, new_exposures = (grid.copy() for grid in surface.counts())
        # What the likelihood counts deaths against stays as it was.
        new_deaths[used], new_exposures[used] = drawn, lives - link.lives(drawn, np.zeros_like(drawn))
        return surface.replace(death_values=new_deaths, exposure_values=new_exposures)

    return draw


def _of_rates(model: FittedModel, fit: PopulationFit) -> Resampler:
    fitted = model.fitted_values(fit)[fit.weights]
    ratios = fit.surface.rate_values[fit.weights] / fitted

    def draw(random: Random) -> MortalitySurface:
        rates = fit.surface.rate_values.copy()
        rates[fit.weights] = fitted * random.choice(ratios, ratios.size)
        return fit.surface.replace(given_rates=rates)

    return draw


def deaths_with_residuals(link: Link, residuals: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray:
    """The deaths that have these deviance residuals, by bisection: none, or all lives, where no number has."""
    reach = np.abs(residuals) * np.sqrt(expected) + residuals**2
    most = np.minimum(expected + reach, lives) if link.likelihood == "binomial" else expected + reach
    near, far = expected, np.where(residuals > 0, most, np.maximum(expected - reach, 0))
    for _ in range(32):
        middle = (near + far) / 2
        short = link.deviance(middle, expected, lives) < residuals**2
        near, far = np.where(short, middle, near), np.where(short, far, middle)
    return np.asarray(far)
