"""Join single-index equations through the correlation of their residuals."""

import functools
from collections.abc import Sequence

import numpy as np

from longevity.analytics.timeseries.estimation import FittedDynamics
from longevity.analytics.timeseries.univariate import Equation
from longevity.domain.base.errors import InputError, listing
from longevity.domain.dependence.estimates import Estimates
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.specs import StructureSpec


def correlated(equations: Sequence[Equation], chosen: StructureSpec) -> FittedDynamics:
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
    errors = np.array([equation.drift_error * chosen.drift_uncertainty for equation in equations])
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
    return FittedDynamics(dynamics, _estimates(equations, chosen), years, residuals, tuple(cautions))


def _estimates(equations: Sequence[Equation], chosen: StructureSpec) -> Estimates:
    terms = sorted({term for equation in equations for term in equation.terms}, key=lambda term: (" " in term, term))
    pairs = np.array([[[equation.terms.get(term, (np.nan, np.nan)) for term in terms] for equation in equations]])
    pairs = pairs.reshape(1, len(equations), len(terms), 2)
    names = tuple(equation.process.names[0] for equation in equations)
    return Estimates(chosen, names, tuple(terms), pairs[..., 0], pairs[..., 1], sum(len(e.terms) for e in equations))
