"""The test of a linear VECM against a threshold."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from longevity.analytics.progress import tracked
from longevity.analytics.threads import one_blas_thread
from longevity.analytics.timeseries.lagged import least_squares
from longevity.analytics.timeseries.outcomes import significance
from longevity.analytics.timeseries.relations import Correction, engle_granger
from longevity.analytics.timeseries.threshold_search import smallest_regime
from longevity.analytics.timeseries.vecm import estimate_vecm
from longevity.domain.analyses.hypotheses import HypothesisTests, Outcome
from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.dependence.specs import VECM, ThresholdVECM, check_trim
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.errors import InputError
from longevity.domain.ranges import at_least
from longevity.domain.series import YearlySeries

Method = Literal["fixed_regressor", "residual"]
_BATCH = 25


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
    level, random = significance(level), np.random.default_rng(at_least(seed, 0, "seed"))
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
        self._excess = (lower - self.basis @ (self.basis.T @ lower)).swapaxes(0, 1)
        self._products = (self._excess[..., None] * self._excess[..., None, :]).reshape(deviations.size, -1)

    def sup_lm(self, residuals: FloatArray) -> FloatArray:
        """The largest heteroskedasticity-robust LM statistic, for each of several year x series residuals."""
        cases, years, size = residuals.shape
        _, thresholds, width = self._excess.shape
        by_series = residuals.swapaxes(1, 2)
        score = (by_series @ self._excess.reshape(years, -1)).reshape(cases, size, thresholds, width)
        score = score.swapaxes(1, 2).reshape(cases, thresholds, size * width, 1)
        variance = (by_series[:, :, None] * by_series[:, None]).reshape(-1, years) @ self._products
        variance = variance.reshape(cases, size, size, thresholds, width, width).transpose(0, 3, 1, 4, 2, 5)
        solved = np.linalg.solve(variance.reshape(cases, thresholds, size * width, size * width), score)
        return np.asarray((score * solved).sum(axis=(2, 3)).max(axis=1))


def _fixed_regressor(scores: _Scores, count: int, random: np.random.Generator) -> Iterator[FloatArray]:
    starts = range(0, count, _BATCH)
    for start in tracked(starts, len(starts), "Bootstrapping the threshold test"):
        drawn = random.standard_normal((min(_BATCH, count - start), len(scores.residuals), 1)) * scores.residuals
        yield scores.sup_lm(drawn - scores.basis @ (scores.basis.T @ drawn))


def _residual(scores: _Scores, count: int, random: np.random.Generator) -> Iterator[FloatArray]:
    """Rebuild the series from its first years and resampled residuals, and estimate it all again."""
    series, depth = scores.series, (scores.null.lags or 0) + 1
    fitted = estimate_vecm(scores.null, series)
    first = int(fitted.years[0]) - series.first_year
    start = series.values[first - depth : first]
    process = fitted.dynamics.processes[0].replace(history=start[None, ::-1])
    shocks = fitted.residuals[random.integers(len(fitted.residuals), size=(len(fitted.residuals), count))]
    paths = process.run(shocks.swapaxes(1, 2), np.zeros(1, np.int64))
    for path in tracked(np.moveaxis(paths, 2, 0), count, "Bootstrapping the threshold test"):
        again = _Scores(scores.null, YearlySeries(series.names, 0, np.vstack([start, path])), scores.trim)
        yield again.sup_lm(again.residuals[None])
