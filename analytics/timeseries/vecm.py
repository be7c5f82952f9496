"""Estimate a vector error-correction model."""

import numpy as np

from longevity.analytics.timeseries.cointegration import johansen_outcomes
from longevity.analytics.timeseries.estimation import FittedDynamics, estimate_dynamics
from longevity.analytics.timeseries.lagged import lag_names, least_squares, standard_errors
from longevity.analytics.timeseries.relations import CASES, Correction, canonical, engle_granger, lagged_differences
from longevity.analytics.timeseries.systems import assembled, fit_system, in_levels, linear_process
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.dependence.estimates import Estimates
from longevity.domain.dependence.specs import VECM
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries


@estimate_dynamics.register
def _vecm(spec: VECM, indices: tuple[Index, ...]) -> FittedDynamics:
    return fit_system(estimate_vecm, spec, indices)


def estimate_vecm(spec: VECM, series: YearlySeries) -> FittedDynamics:
    lags, notes = lagged_differences(spec, series)
    parts, (inside, outside) = Correction.of(series, lags, spec.deterministic), CASES[spec.deterministic]
    if spec.method == "johansen":
        relations = _johansen_relations(spec, parts, lags)
    else:
        relation = engle_granger(series, spec.beta, inside, spec.relation_constant)
        relations, notes = relation.weights[None], notes + relation.cautions
    rank, size = len(relations), len(series.names)
    regressors = np.hstack([parts.levels @ relations.T, parts.short_run])
    fit = least_squares(regressors, parts.changes, f"a VECM({lags})")
    adjustment, fixed, short_run = np.hsplit(fit.coefficients, [rank, rank + len(outside)])
    long_run = adjustment @ relations
    deterministic = dict(zip(outside + inside, [*fixed.T, *long_run[:, size:].T], strict=True))
    process, cautions = linear_process(series, in_levels(long_run[:, :size], short_run), deterministic)
    estimates = Estimates(
        spec.replace(lags=lags, rank=rank if spec.method == "johansen" else spec.rank),
        series.names,
        (*(f"z{at + 1}" for at in range(rank)), *outside, *lag_names(series.names, lags, "change in ")),
        fit.coefficients[None],
        standard_errors(fit.errors, fit.residuals, regressors.shape[1])[None],
        fit.coefficients.size + rank * (len(inside) + (size - rank) * (spec.beta is None)),
        series.names + inside,
        relations,
    )
    return assembled(process, estimates, parts.windows, fit.residuals).warned(*notes, *cautions)


def _johansen_relations(spec: VECM, parts: Correction, lags: int) -> FloatArray:
    """Normalised so that the first series' weights form an identity matrix."""
    rank, size = spec.rank, parts.changes.shape[1]
    if rank is None:
        outcomes = johansen_outcomes(parts, lags, spec.deterministic, 0.05, "doornik")
        rank = [*(row.rejected for row in outcomes if row.test == "trace"), False].index(False)
    if rank > size:
        raise InputError(f"{size} series have at most {size} relations, not {rank}.", ("rank",))
    vectors = canonical(parts)[1][:rank]
    return np.asarray(np.linalg.solve(vectors[:, :rank], vectors))
