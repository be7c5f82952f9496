"""Fit the joint dynamics of a model's indices, or of any yearly series."""

import numpy as np

from longevity.analytics.timeseries.cautions import series_cautions
from longevity.analytics.timeseries.cohort_trend import restated
from longevity.analytics.timeseries.estimation import estimate_dynamics
from longevity.analytics.timeseries.outliers import search_outliers
from longevity.analytics.timeseries.random_walk import cohort_dynamics
from longevity.analytics.timeseries.sources import Source, as_indices, as_series
from longevity.analytics.timeseries.stochastic_trend import fit_trend
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, warn
from longevity.domain.dependence.outliers import Outliers, OutlierSearch
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.dependence.stochastic_trend import StochasticTrend
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.series import YearlySeries


@recorded
def fit_dependence(
    structure: StructureSpec, data: Source, *, remove_outliers: bool | OutlierSearch = False
) -> DependenceStructure:
    """Fit `structure` to a model's period indices, or to any yearly series.

    `remove_outliers` first takes out additive outliers, or those of the search given. A model's cohort indices follow
    ARIMA(1, 1, 0) with drift, or AR(1) where the model has taken out their linear trend. Except in APC, their cubic
    trend then moves to the period indices, which would otherwise be projected without what cancels them.
    """
    spec: StructureSpec = checked(structure, StructureSpec, "structure")
    dependence = fitted_without(spec, data, outliers_to_remove(data, remove_outliers))
    warn(dependence.outliers.cautions if dependence.outliers else (), ModelWarning)
    return dependence.announced(ModelWarning)


def series_to_project(data: Source) -> YearlySeries:
    """As `as_series`, but a model's period indices include any trend that is taken out of its cohort indices."""
    if isinstance(data, FittedModel) and (parameters := restated(data)):
        return YearlySeries.from_frame(parameters.frame("period"), [data])
    return as_series(data)


def outliers_to_remove(data: Source, remove: bool | OutlierSearch) -> Outliers | None:
    search = checked(remove, bool | OutlierSearch, "remove_outliers")
    return search_outliers(series_to_project(data), OutlierSearch() if search is True else search) if search else None


def fitted_without(spec: StructureSpec, data: Source, outliers: Outliers | None) -> DependenceStructure:
    observed = series_to_project(data)
    series = outliers.adjusted if outliers else observed
    model = data if isinstance(data, FittedModel) else None
    restatement = restated(model) if model else None
    parameters = restatement or (model.parameters if model else None)
    indices = parameters.on_axis("period") if parameters else as_indices(observed)
    if outliers:
        # Every bootstrap refit loses the same effects.
        effects = as_indices(observed.replace(values=np.nan_to_num(observed.values - series.values)))
        indices = tuple(i.replace(values=i.values - e.at(i.years)) for i, e in zip(indices, effects, strict=True))
    cohorts = parameters.on_axis("cohort") if parameters else ()
    with one_blas_thread():
        if isinstance(spec, StochasticTrend):
            if outliers:
                raise InputError(
                    "A stochastic trend has shock_years in place of remove_outliers.", ("remove_outliers",)
                )
            in_projected_terms = model.replace(parameters=parameters) if model else None
            period, restatement = fit_trend(spec, series, in_projected_terms)
            about_history = []
        else:
            period = estimate_dynamics(spec, indices)
            about_history = series_cautions(model, series, outliers)
        cohort = cohort_dynamics(cohorts, spec.drift_uncertainty) if cohorts else None
    return DependenceStructure(
        spec,
        model or observed,
        series,
        outliers,
        period.dynamics,
        period.estimates,
        cohort.dynamics if cohort else None,
        cohort.estimates if cohort else None,
        period.years,
        period.residuals,
        restated=restatement,
        cautions=(*period.cautions, *(cohort.cautions if cohort else ()), *about_history),
    )
