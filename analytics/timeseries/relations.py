"""Estimate cointegrating relations, by Engle and Granger's regression or by Johansen's reduced rank."""

from typing import NamedTuple

import numpy as np

from longevity.analytics.timeseries.lagged import Windows, least_squares, require_years, side_by_side, standard_errors
from longevity.analytics.timeseries.var import lag_criteria
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.dependence.specs import VECM, ThresholdVECM
from longevity.domain.mortality.series import YearlySeries

# For each case: the deterministic terms inside the relations, and those outside.
CASES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "none": ((), ()),
    "restricted_constant": (("constant",), ()),
    "constant": ((), ("constant",)),
    "restricted_trend": (("trend",), ("constant",)),
    "trend": ((), ("constant", "trend")),
}
_BETA_SHIFT = 0.05


class Correction(NamedTuple):
    """The parts of a VECM's regression. `levels` are last year's, and end with the terms inside the relations."""

    windows: Windows
    changes: FloatArray
    levels: FloatArray
    short_run: FloatArray

    @classmethod
    def of(cls, series: YearlySeries, lags: int, deterministic: str) -> "Correction":
        require_several(series)
        windows, (inside, outside) = Windows.of(series, lags + 1), CASES[deterministic]
        levels = np.hstack([windows.values[:, 1], windows.deterministic(inside)])
        short_run = np.hstack([windows.deterministic(outside), side_by_side(windows.changes[:, 1:])])
        return cls(windows, windows.changes[:, 0], levels, short_run)


def require_several(series: YearlySeries) -> None:
    if len(series.names) < 2:
        raise InputError(
            f"Cointegration is a relation between series, and there is only {listing(series.names)}. "
            "Fit the model to two populations, or use RandomWalk or ARIMA."
        )


def lagged_differences(spec: VECM | ThresholdVECM, series: YearlySeries) -> tuple[int, tuple[str, ...]]:
    """The lags given, or one fewer than the order of the best VAR, with any cautions."""
    if spec.lags is not None:
        return spec.lags, ()
    case = spec.deterministic.removeprefix("restricted_") if isinstance(spec, VECM) else "constant"
    table = lag_criteria(series, spec.max_lags, case)
    return table.best(spec.criterion) - 1, table.cautions


class Relation(NamedTuple):
    """`weights` start with 1 and end with the inside terms. `error` is the standard error of the second."""

    weights: FloatArray
    error: float
    cautions: tuple[str, ...]


def engle_granger(
    series: YearlySeries, beta: float | tuple[float, ...] | None, inside: tuple[str, ...], with_constant: bool
) -> Relation:
    """Regress the first series on the others. A constant that is not `inside` only steadies the slopes."""
    windows, others = Windows.of(series, 0), len(series.names) - 1
    first, rest, terms = windows.values[:, 0, :1], windows.values[:, 0, 1:], windows.deterministic(inside)
    steadying = windows.deterministic(() if "constant" in inside else ("constant",))
    if beta is not None:
        given = np.atleast_1d(beta)
        if given.size != others or not np.isfinite(given).all():
            raise InputError(f"beta takes one number for each of {listing(series.names[1:])}.", ("beta",))
        fit = least_squares(np.hstack([terms, steadying]), first - rest @ given[:, None], "the relation")
        return Relation(-np.concatenate([[-1], given, fit.coefficients[0, : len(inside)]]), 0.0, ())
    plain, steadied = (
        least_squares(np.hstack([rest, terms, *more]), first, "the cointegrating regression")
        for more in ([], [steadying])
    )
    fit, cautions = steadied if with_constant or inside else plain, []
    slopes, with_it = fit.coefficients[0, :others], steadied.coefficients[0, :others]
    if np.abs(slopes - with_it).max() > _BETA_SHIFT * np.abs(with_it).max():
        cautions.append(
            f"Without a constant, the cointegrating regression gives beta {listing(slopes.round(3))}, and with one "
            f"{listing(with_it.round(3))}. The series are not centred alike: set relation_constant."
        )
    error = standard_errors(fit.errors, fit.residuals, fit.errors.size)[0, 0]
    return Relation(np.append(1, -fit.coefficients[0, : others + len(inside)]), float(error), tuple(cautions))


def canonical(parts: Correction) -> tuple[FloatArray, FloatArray]:
    """Johansen's eigenvalues, falling, and their vectors as rows."""
    size, what = parts.changes.shape[1], "Johansen's method"
    require_years(len(parts.changes), parts.short_run.shape[1] + parts.levels.shape[1], size, what)
    least_squares(np.hstack([parts.short_run, parts.levels, parts.changes]), parts.changes, what, spare=0)
    cleaned = least_squares(parts.short_run, np.hstack([parts.changes, parts.levels]), what, spare=0).residuals
    (changes, _), (levels, triangle) = np.linalg.qr(cleaned[:, :size]), np.linalg.qr(cleaned[:, size:])
    directions, correlations, _ = np.linalg.svd(levels.T @ changes, full_matrices=False)
    return correlations**2, np.asarray(np.linalg.solve(triangle, directions).T)
