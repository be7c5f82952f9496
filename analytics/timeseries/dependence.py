"""Fit the joint dynamics of a model's indices."""

import functools
from collections.abc import Sequence

import numpy as np

from longevity.analytics.timeseries.correlated import FittedDynamics, correlated
from longevity.analytics.timeseries.univariate import mean_reverting, random_walk, smooth_trend
from longevity.domain.coercion import checked
from longevity.domain.dependence.specs import RandomWalk, StructureSpec
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.errors import InputError, ModelWarning
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.parameters import Index

_SLOW_REVERSION = 0.98


def fit_dependence(structure: StructureSpec, model: FittedModel) -> DependenceStructure:
    """Fit `structure` to the model's period indices.

    Cohort indices follow ARIMA(1, 1, 0) with drift, or AR(1) where the model has taken out their trend.
    """
    spec: StructureSpec = checked(structure, StructureSpec, "structure")
    model = checked(model, FittedModel, "model")
    period = estimate_dynamics(spec, model.parameters.on_axis("period"))
    cohort = _cohort_dynamics(model.parameters.on_axis("cohort"), spec.draws_drifts)
    return DependenceStructure(
        spec,
        model,
        period.dynamics,
        cohort.dynamics if cohort else None,
        period.years,
        period.residuals,
        cautions=period.cautions + (cohort.cautions if cohort else ()),
    ).announced(ModelWarning)


@functools.singledispatch
def estimate_dynamics(spec: StructureSpec, indices: Sequence[Index]) -> FittedDynamics:
    raise InputError(f"No estimator is registered for {type(spec).__name__}.")


@estimate_dynamics.register
def _random_walk(spec: RandomWalk, indices: Sequence[Index]) -> FittedDynamics:
    equations = [mean_reverting(index) if index.mean_reverting else random_walk(index) for index in indices]
    slow = [
        f"The index {index.name} is projected as mean-reverting, but barely reverts in the data (root {root:.3f}). "
        "The populations may be drifting apart, so the risk between them may be understated."
        for index, equation in zip(indices, equations, strict=True)
        if index.mean_reverting and (root := equation.process.lags[0].item()) > _SLOW_REVERSION
    ]
    fitted = correlated(equations, spec.drift_uncertainty)
    return fitted._replace(cautions=(*fitted.cautions, *slow))


def _cohort_dynamics(indices: Sequence[Index], drift_uncertainty: bool) -> FittedDynamics | None:
    equations = [(mean_reverting if index.mean_reverting else smooth_trend)(bridged(index)) for index in indices]
    return correlated(equations, drift_uncertainty) if equations else None


def bridged(index: Index) -> Index:
    """The index with straight lines across any cohorts in its middle that have no data."""
    seen = np.isfinite(index.values[0])
    lines = [np.interp(index.years, index.years[seen], row[seen], np.nan, np.nan) for row in index.values]
    return index.replace(values=np.array(lines))
