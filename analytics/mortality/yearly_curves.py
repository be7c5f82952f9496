"""Bounded Levenberg-Marquardt for the Heligman-Pollard curve, on many years and starts at once.

SciPy's solver takes one problem at a time, which is too slow for a bootstrap.
"""

from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.models.heligman_pollard import components

# Converged: no free parameter's slope has a larger cosine than this with the residuals.
_GRADIENT_TOLERANCE = 1e-6


class Curves(NamedTuple):
    """By case: the eight log parameters, the weighted sum of squares, and the steps taken."""

    logs: FloatArray
    squares: FloatArray
    converged: BoolArray
    iterations: int


def _residuals(ages: FloatArray, logs: FloatArray, weights: FloatArray) -> FloatArray:
    return np.asarray(sum(components(ages, list(logs.T[:, :, None]))) * weights - (weights > 0))


def _slopes(ages: FloatArray, logs: FloatArray, weights: FloatArray) -> FloatArray:
    """Case x parameter x age."""
    columns = logs.T[:, :, None]
    childhood, hump, senescence = components(ages, list(columns))
    shift, power, spread = np.exp(columns[[1, 2, 4]])
    distance = np.log(np.maximum(ages, 0.5)) - columns[5]
    by_a = childhood * (ages + shift) ** power
    by_power, by_g = by_a * columns[0] * power, senescence * (1 - senescence)
    slopes = [
        *(by_a, by_power * shift / (ages + shift), by_power * np.log(ages + shift)),
        *(hump, -hump * spread * distance**2, 2 * hump * spread * distance),
        *(by_g, by_g * ages),
    ]
    return np.asarray(np.stack(slopes, axis=1) * weights[:, None])


def fit_curves(
    ages: FloatArray, weights: FloatArray, starts: FloatArray, bounds: FloatArray, max_iterations: int
) -> Curves:
    """`weights` is case x age: 1 / q where a cell is used, and 0 where not."""
    low, high = bounds
    logs = np.clip(starts, low, high)
    residuals = _residuals(ages, logs, weights)
    damping, converged = np.full(len(logs), 1e-2), np.zeros(len(logs), bool)
    iteration = 0
    while iteration < max_iterations and not converged.all():
        iteration += 1
        live = np.flatnonzero(~converged)
        point, squares = logs[live], np.square(residuals[live]).sum(axis=1)
        slopes = _slopes(ages, point, weights[live])
        gradient = (slopes @ residuals[live, :, None])[:, :, 0]
        free = ~(((point <= low) & (gradient >= 0)) | ((point >= high) & (gradient <= 0)))
        gradient, slopes = gradient * free, slopes * free[:, :, None]
        information = slopes @ slopes.swapaxes(1, 2)
        # The floor keeps a parameter that hardly matters, such as F under a vanished hump, from leaping.
        sizes = np.diagonal(information, axis1=1, axis2=2) + 1e-2
        converged[live] = (gradient**2 <= _GRADIENT_TOLERANCE**2 * sizes * (squares[:, None] + 1e-12)).all(axis=1)
        damped = information + (damping[live, None] * sizes)[:, :, None] * np.eye(8)
        trial = np.clip(point - np.linalg.solve(damped, gradient[:, :, None])[:, :, 0], low, high)
        tried = _residuals(ages, trial, weights[live])
        step = (trial - point)[:, :, None]
        promised = -(step * (2 * gradient[:, :, None] + information @ step)).sum(axis=(1, 2))
        gained = squares - np.square(tried).sum(axis=1)
        better = gained > 0
        logs[live[better]], residuals[live[better]] = trial[better], tried[better]
        change = np.select([better & (gained > 0.75 * promised), better & (gained > 0.25 * promised)], [0.2, 1], 4)
        damping[live] = np.clip(damping[live] * change, 1e-12, 1e12)
    return Curves(logs, np.square(residuals).sum(axis=1), converged, iteration)
