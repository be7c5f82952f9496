"""The test of a linear VECM against a threshold."""

import functools
import itertools
from collections.abc import Iterable
from typing import Literal

import numpy as np

from longevity.analytics.execution.progress import tracked
from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.timeseries.lagged import least_squares
from longevity.analytics.timeseries.outcomes import significance
from longevity.analytics.timeseries.quadratic_forms import quadratic_forms
from longevity.analytics.timeseries.relations import Correction, engle_granger
from longevity.analytics.timeseries.threshold_search import smallest_regime
from longevity.analytics.timeseries.vecm import estimate_vecm
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import on_threads, one_blas_thread
from longevity.domain.base.errors import InputError
from longevity.domain.base.random_numbers import Random
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.specs import VECM, ThresholdVECM, check_trim
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.results.hypotheses import HypothesisTests, Outcome

Method = Literal["fixed_regressor", "residual"]
_BATCH, _WHAT = 100, "Bootstrapping the threshold test"


@recorded
def threshold_test(
    dependence: DependenceStructure,
    *,
    bootstraps: int = 1000,
    seed: int = 1,
    beta: float | tuple[float, ...] | None = None,
    method: Method = "fixed_regressor",
    trim: float | None = None,
    level: float = 0.05,
) -> HypothesisTests:
    """Hansen and Seo's (2002) sup-LM test of one regime against two, on a VECM's or threshold VECM's series and lags.

    The relation is `beta`, or else that of the linear model: one searched together with a threshold would favour it.
    """
    null = _null_model(checked(dependence, DependenceStructure, "dependence"), beta)
    trim = checked(getattr(dependence.spec, "trim", 0.05) if trim is None else trim, float, "trim")
    check_trim(trim, 2)
    level, random = significance(level), Random(at_least(seed, 0, "seed"))
    resample = _fixed_regressor if checked(method, Method, "method") == "fixed_regressor" else _residual
    with one_blas_thread():
        scores = _Scores(null, dependence.series, trim)
        [statistic] = scores.sup_lm(scores.residuals[None])
        simulated = np.concatenate(list(resample(scores, at_least(bootstraps, 19, "bootstraps"), random)))
    p_value = (1 + (simulated >= statistic).sum()) / (1 + bootstraps)
    critical, table = float(np.quantile(simulated, 1 - level)), f"{bootstraps:,} {method.replace('_', '-')} bootstraps"
    row = Outcome(
        "hansen_seo",
        "all",
        "no threshold",
        null.lags or 0,
        statistic,
        np.nan,
        critical,
        p_value,
        p_value <= level,
        table,
    )
    used = tuple((-scores.weights[1:]).tolist())
    verdict = (
        f"{'There is a threshold' if row.rejected else 'There is no evidence of a threshold'} at beta "
        f"{', '.join(f'{value:.4f}' for value in used)} (p = {p_value:.3f}, standard error "
        f"{np.sqrt(p_value * (1 - p_value) / bootstraps):.3f})."
    )
    if row.rejected and method == "fixed_regressor":
        verdict += ' This bootstrap rejects too often in short samples: confirm it with method="residual".'
    settings = {"bootstraps": bootstraps, "seed": seed, "beta": used, "method": method, "trim": trim, "level": level}
    return HypothesisTests(HypothesisTests.tabulate([row]), verdict, (dependence,), settings)


def _null_model(dependence: DependenceStructure, beta: float | tuple[float, ...] | None) -> VECM:
    chosen = dependence.chosen
    if not isinstance(chosen, VECM | ThresholdVECM) or dependence.relations.shape != (1, len(dependence.series.names)):
        raise InputError("The test takes a VECM or a threshold VECM with one relation and no restricted term. Fit one.")
    if isinstance(chosen, VECM) and chosen.deterministic != "constant":
        raise InputError('The test is for a VECM with deterministic="constant". Fit one.')
    if beta is not None:
        return VECM(chosen.lags, beta=beta)
    if isinstance(chosen, VECM):
        return chosen
    return VECM(chosen.lags, beta=chosen.beta, relation_constant=chosen.relation_constant)


class _Scores:
    """The linear fit, and for each threshold the part of the lower regime's regressors that it does not explain."""

    def __init__(self, null: VECM, series: YearlySeries, trim: float) -> None:
        self.null, self.series, self.trim = null, series, trim
        parts = Correction.of(series, null.lags or 0, "constant")
        if null.method == "johansen":
            self.weights = np.ravel(estimate_vecm(null, series).estimates.relations)  # type: ignore[arg-type]
        else:
            self.weights = engle_granger(series, null.beta, (), null.relation_constant).weights
        deviations = parts.levels @ self.weights
        regressors = np.column_stack([deviations, parts.short_run])
        self.residuals = least_squares(regressors, parts.changes, "the VECM").residuals
        self.basis, least = np.linalg.qr(regressors)[0], smallest_regime(parts, trim)
        thresholds = np.unique(np.sort(deviations)[least - 1 : deviations.size - least])
        if not thresholds.size:
            raise InputError(f"There are too few observations for two regimes of {least} years. Use fewer lags.")
        lower = (deviations <= thresholds[:, None])[:, :, None] * self.basis
        # Regressor x year x threshold, and their products in pairs.
        self._excess = np.ascontiguousarray((lower - self.basis @ (self.basis.T @ lower)).T)
        self._products = self._excess[:, None] * self._excess

    def sup_lm(self, residuals: FloatArray) -> FloatArray:
        """The largest heteroskedasticity-robust LM statistic, for each of several year x series residuals."""
        by_series, (width, _, thresholds) = np.ascontiguousarray(residuals.transpose(2, 0, 1)), self._excess.shape
        size = len(by_series) * width
        # The variance of the scores, with the scores beside it.
        systems = np.empty((size, size + 1, len(residuals), thresholds))
        for one, other in itertools.combinations_with_replacement(range(len(by_series)), 2):
            weights = by_series[one] * by_series[other]
            for row in range(width):
                first = row if one == other else 0
                into = systems[one * width + row, other * width + first : (other + 1) * width]
                np.matmul(weights, self._products[row, first:], out=into)
        systems[:, size] = (by_series[:, None] @ self._excess).reshape(size, len(residuals), thresholds)
        return np.asarray(quadratic_forms(systems).max(axis=1))


def _fixed_regressor(scores: _Scores, count: int, random: Random) -> Iterable[FloatArray]:
    def statistics(normals: FloatArray) -> FloatArray:
        drawn = normals * scores.residuals
        return scores.sup_lm(drawn - scores.basis @ (scores.basis.T @ drawn))

    starts = range(0, count, _BATCH)
    batches = (random.standard_normal((min(_BATCH, count - start), len(scores.residuals), 1)) for start in starts)
    return tracked(on_threads(statistics, batches), len(starts), _WHAT)


def _residual(scores: _Scores, count: int, random: Random) -> Iterable[FloatArray]:
    """Rebuild the series from its first years and resampled residuals, and estimate it all again."""
    series, depth = scores.series, (scores.null.lags or 0) + 1
    fitted = estimate_vecm(scores.null, series)
    first = int(fitted.years[0]) - series.first_year
    start = series.values[first - depth : first]
    process = fitted.dynamics.processes[0].replace(history=start[None, ::-1])
    shocks = fitted.residuals[random.integers(len(fitted.residuals), size=(len(fitted.residuals), count))]
    paths = process.run(shocks.swapaxes(1, 2), np.zeros(1, np.int64))
    work = functools.partial(_statistic, scores.null, series.names, scores.trim)
    return on_processes(work, [np.vstack([start, path]) for path in np.moveaxis(paths, 2, 0)], _WHAT)


def _statistic(null: VECM, names: tuple[str, ...], trim: float, values: FloatArray) -> FloatArray:
    scores = _Scores(null, YearlySeries(names, 0, values), trim)
    return scores.sup_lm(scores.residuals[None])
