"""Join single-index equations through the correlation of their residuals."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.timeseries.univariate import Equation
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.errors import InputError, listing


class FittedDynamics(NamedTuple):
    """`residuals` is year x index, for the estimate from the observed data."""

    dynamics: Dynamics
    years: IntArray
    residuals: FloatArray
    cautions: tuple[str, ...] = ()


def correlated(equations: Sequence[Equation], drift_uncertainty: bool) -> FittedDynamics:
    """Each variance uses all of its index's years, and the correlations use the years that all share."""
    names = [equation.process.names[0] for equation in equations]
    common = functools.reduce(np.intersect1d, (equation.years for equation in equations))
    if common.size < 2:
        raise InputError(f"{listing(names)} share too few years to be correlated. Fit years that overlap more.")
    shared = np.stack([eq.residuals[:, np.isin(eq.years, common)] for eq in equations], axis=1)
    lengths = np.linalg.norm(shared, axis=2, keepdims=True)
    unit = np.divide(shared, lengths, out=np.zeros_like(shared), where=lengths > 0)
    correlation = np.where(np.eye(len(names), dtype=bool), 1.0, unit @ unit.swapaxes(1, 2))
    spread = np.sqrt(np.column_stack([equation.variance for equation in equations]))
    covariance = correlation * (spread[:, :, None] * spread[:, None, :])
    errors = np.array([equation.drift_error * drift_uncertainty for equation in equations])
    processes = tuple(equation.process for equation in equations)

    years = functools.reduce(np.union1d, (equation.years for equation in equations))
    residuals = np.full((years.size, len(names)), np.nan)
    for column, equation in enumerate(equations):
        residuals[np.isin(years, equation.years), column] = equation.residuals[0]
    cautions = []
    if common.size <= len(names):
        cautions.append(
            f"The correlations of {listing(names)} rest on {common.size} years, too few for {len(names)} indices. "
            "Some mixes of them will seem free of risk, and hedges too good. Fit more years, or fewer indices."
        )
    dynamics = Dynamics(processes, covariance, covariance * np.outer(errors, errors))
    return FittedDynamics(dynamics, years, residuals, tuple(cautions))
