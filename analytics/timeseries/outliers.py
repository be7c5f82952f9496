"""Chen and Liu's (1993) detection of outliers, jointly with an ARIMA model of each series."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from longevity.analytics.timeseries.arma import (
    ArmaFit,
    Regression,
    fit_arma,
    given_arma,
    level_polynomial,
    stepwise_arma,
    whitened,
)
from longevity.analytics.timeseries.sources import Source, as_series
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import InputError, ModelWarning, listing
from longevity.domain.dependence.outliers import Outliers, OutlierSearch, OutlierType
from longevity.domain.dependence.specs import Order
from longevity.domain.mortality.series import YearlySeries

_MOST_ORDERS, _FEWEST_YEARS, _MOST_ROUNDS = (5, 2), 15, 4
# Shifts in these last years are always modelled, or else the ordinary years before one would pass for outliers.
_LAST_YEARS = 5
# An outlier inflates the scale that it is judged by. From this share of the critical value it is tried jointly.
_RUNNER_UP = 6 / 7
_KPSS_AT_5_PER_CENT = 0.463
_LASTING = ("level_shift", "innovational")


class _Outlier(NamedTuple):
    place: int
    type: OutlierType
    pattern: FloatArray


@recorded
def find_outliers(
    data: Source,
    *,
    types: Iterable[OutlierType] = ("additive",),
    critical_value: float = 3.5,
    decay: float = 0.7,
    order: Order | None = None,
) -> Outliers:
    """Find the outliers of each series whose t-values exceed `critical_value`. See OutlierSearch."""
    search = OutlierSearch(checked(types, tuple[OutlierType, ...], "types"), critical_value, decay, order)
    return search_outliers(as_series(data), search).announced(ModelWarning)


def search_outliers(series: YearlySeries, search: OutlierSearch) -> Outliers:
    adjusted, rows, cautions = series.values.copy(), [], []
    for column, name in enumerate(series.names):
        seen = np.flatnonzero(np.isfinite(adjusted[:, column]))
        if seen.size < _FEWEST_YEARS:
            raise InputError(f"{name} has {seen.size} values, and a search for outliers takes {_FEWEST_YEARS}.")
        values = adjusted[seen[0] : seen[-1] + 1, column]
        with one_blas_thread():
            detector = _Detector(name, values.copy(), search)
            found, fit, t_values = detector.run()
        arima = str((fit.ar.size, detector.differences, fit.ma.size))
        sizes = fit.coefficients[int(detector.constant) :][: len(found)]
        for outlier, size, t_value in zip(found, sizes, t_values, strict=True):
            year = int(series.years[seen[0] + outlier.place])
            if outlier.type not in search.types:
                cautions.append(
                    f"{name} shifts by {size:+.3g} from {year} on. That is no outlier of the types sought, so it "
                    "stays. If it is temporary, list each of its years in the model's exclude_years."
                )
                continue
            values -= size * (outlier.pattern - outlier.pattern[-1] * (outlier.type in _LASTING))
            rows.append((name, year, outlier.type, size, t_value, arima))
        if len(found) > seen.size / 10:
            cautions.append(
                f"{len(found)} of the {seen.size} values of {name} count as outliers. That is a heavy tail, and "
                "without it the risk is understated. Raise critical_value."
            )
    rows.sort(key=lambda row: (series.names.index(row[0]), row[1]))
    verdict = "; ".join(f"{n}: {listing(row[1] for row in rows if row[0] == n) or 'none'}" for n in series.names)
    return Outliers(
        Outliers.tabulate(rows),
        f"Outliers in {verdict}.",
        (series,),
        search.field_values(),
        YearlySeries(series.names, series.first_year, adjusted, (series,)),
        cautions=tuple(cautions),
    )


def _differences_needed(values: FloatArray) -> int:
    """Difference until KPSS no longer rejects, at most twice."""
    from arch.unitroot import KPSS

    for differences in (0, 1):
        series = np.diff(values, differences)
        series = series[np.isfinite(series)]
        bandwidth = int(3 * np.sqrt(series.size) / 13)
        if np.ptp(series) <= 1e-9 * np.abs(series).max() or KPSS(series, bandwidth).stat < _KPSS_AT_5_PER_CENT:
            return differences
    return 2


class _Detector:
    def __init__(self, name: str, values: FloatArray, search: OutlierSearch) -> None:
        self._name, self._values, self._search = name, values, search
        self.differences = search.order[1] if search.order else _differences_needed(values)
        # The paper's procedure has no drift, which hardly touches a spike. It would pass for a shift, though.
        self.constant = self.differences == 0 or (self.differences == 1 and set(search.types) != {"additive"})

    def _fit(self, found: list[_Outlier], like: ArmaFit | None = None) -> ArmaFit:
        """With the order of `like`, or the one given, or else the best."""
        effects = np.column_stack([outlier.pattern for outlier in found]) if found else None
        data = Regression.of(self._values, self.differences, self.constant, effects)
        if like:
            return fit_arma(data, like.ar.size, like.ma.size, self._name)
        order = self._search.order
        return given_arma(data, order, self._name) if order else stepwise_arma(data, _MOST_ORDERS, self._name)

    def run(self) -> tuple[list[_Outlier], ArmaFit, FloatArray]:
        """Locate outliers, estimate them jointly and drop those that do not hold, and then try the runners-up."""
        found: list[_Outlier] = []
        fit, critical = self._fit(found), self._search.critical_value
        for _ in range(_MOST_ROUNDS):
            if not (new := self._locate(fit, found, critical)):
                break
            found += new
            fit = self._fit(found, like=fit)
        fit, t_values = self._jointly(found) if found else (fit, np.zeros(0))
        while (np.abs(t_values) <= critical).any():
            del found[np.abs(t_values).argmin()]
            fit, t_values = self._jointly(found)
        while runner_up := self._locate(fit, found, _RUNNER_UP * critical)[:1]:
            larger, its_t_values = self._jointly(found + runner_up)
            if (np.abs(its_t_values) <= critical).any():
                break
            found, fit, t_values = found + runner_up, larger, its_t_values
        return found, fit, t_values

    def _jointly(self, found: list[_Outlier]) -> tuple[ArmaFit, FloatArray]:
        """The model, chosen anew, and the outliers' t-values in it."""
        fit = self._fit(found)
        errors = fit.standard_errors()[: fit.coefficients.size] if found else 1.0
        return fit, (fit.coefficients / errors)[int(self.constant) :]

    def _patterns(self, fit: ArmaFit, kind: OutlierType) -> FloatArray:
        """Year x the year in which an outlier of size one occurs."""
        from scipy.signal import lfilter

        responses: dict[str, tuple[list[float], list[float]]] = {
            "additive": ([1], [1]),
            "temporary_change": ([1], [1, -self._search.decay]),
            "level_shift": ([1], [1, -1]),
            "innovational": ([1, *fit.ma], level_polynomial(fit.ar, self.differences).tolist()),
        }
        return np.asarray(lfilter(*responses[kind], np.eye(self._values.size), axis=0))

    def _locate(self, fit: ArmaFit, found: list[_Outlier], critical: float) -> list[_Outlier]:
        """With the model held still, take the largest effect out of the residuals for as long as it is significant."""
        size = self._values.size
        # Where two types cannot be told apart, as in the last year, the first in this order is reported.
        kinds: list[OutlierType] = ["additive", "temporary_change", "level_shift", "innovational"]
        late = np.arange(size) >= size - _LAST_YEARS
        sought = np.concatenate([(kind in self._search.types) | (late & (kind == "level_shift")) for kind in kinds])
        patterns = np.hstack([self._patterns(fit, kind) for kind in kinds])
        effects = whitened(np.diff(patterns, self.differences, axis=0), fit.ar, fit.ma)[0]
        lengths = np.linalg.norm(effects, axis=0)
        open_years = np.isfinite(self._values) & ~np.isin(np.arange(size), [outlier.place for outlier in found])
        # A shift from the first year on is no shift.
        possible = sought & np.tile(open_years, len(kinds)) & (lengths > 1e-9) & (np.ptp(patterns, axis=0) > 0)
        residuals = fit.residuals.copy()
        new: list[_Outlier] = []
        while len(found) + len(new) < size // 5:
            centred = residuals - np.median(residuals)
            spread = max(1.483 * np.median(np.abs(centred)), 1e-9 * np.nanmax(np.abs(self._values)), 1e-300)
            scores = np.where(possible, centred @ effects / np.where(possible, lengths, 1), 0)
            best = int(np.round(np.abs(scores) / spread, 9).argmax())
            if abs(scores[best]) <= critical * spread:
                break
            new.append(_Outlier(best % size, kinds[best // size], patterns[:, best]))
            residuals -= scores[best] / lengths[best] * effects[:, best]
            possible[best % size :: size] = False
        return new
