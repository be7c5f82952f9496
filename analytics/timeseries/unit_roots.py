"""Unit-root and stationarity tests, from arch."""

from collections import Counter
from typing import Any, Literal

import numpy as np

from longevity.analytics.timeseries.outcomes import significance
from longevity.analytics.timeseries.sources import Source, as_series
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.specs import Criterion
from longevity.domain.results.hypotheses import UnitRootTests

Trend = Literal["constant", "trend"]
_FEWEST_YEARS = 12


@recorded
def unit_root_tests(
    data: Source,
    *,
    deterministic: Trend = "constant",
    differences: int = 0,
    lags: int | None = None,
    criterion: Criterion = "bic",
    bandwidth: int | None = None,
    level: float = 0.05,
) -> UnitRootTests:
    """ADF, Phillips-Perron and KPSS on each series, after taking `differences`, as in Njenga and Sherris (2009).

    ADF has `lags`, or as many as `criterion` chooses. `bandwidth` is the Bartlett kernel's, by default
    `4 (n / 100)^(1/4)`. Phillips and Perron's (1988) statistics are Z(t), from the t ratio of the root, and Z(alpha),
    from `n (root - 1)`.
    """
    from arch.unitroot import ADF, KPSS, PhillipsPerron
    from arch.utility.exceptions import InfeasibleTestException

    series, level = as_series(data), significance(level)
    trend: Any = "c" if checked(deterministic, Trend, "deterministic") == "constant" else "ct"
    method, rows = checked(criterion, Criterion, "criterion"), []
    conclusions = Counter[str]()
    for name in series.names:
        values = np.diff(series.unbroken(name), at_least(differences, 0, "differences"))
        if values.size < _FEWEST_YEARS + 2 * at_least(lags or 0, 0, "lags"):
            raise InputError(f"{name} has {values.size} values, too few for these tests. Add years, or lower lags.")
        if np.ptp(np.diff(values)) <= 1e-9 * np.abs(values).max():
            raise InputError(f"{name} is a straight line, so there is nothing to test. Leave it out.")
        scaled, size = values / values.std(), (values.size / 100) ** 0.25
        width = int(4 * size) if bandwidth is None else at_least(bandwidth, 0, "bandwidth")
        try:
            adf = ADF(scaled, lags, trend, min(int(12 * size), values.size // 4), method)
            perron, kpss = PhillipsPerron(scaled, width, trend), KPSS(scaled, width, trend)
            z_alpha = PhillipsPerron(scaled, width, trend, "rho")
            conclusion = _conclusion([adf.pvalue < level, perron.pvalue < level], kpss.pvalue < level)
        except InfeasibleTestException as error:
            raise InputError(f"{name} cannot be tested. Lower lags or bandwidth, or leave it out. {error}") from None
        figures = (adf.stat, adf.lags, adf.pvalue, perron.stat, perron.pvalue, kpss.stat, width, kpss.pvalue)
        conclusions[conclusion] += 1
        rows.append((name, *figures, conclusion, z_alpha.stat, z_alpha.pvalue))
    counts = "; ".join(f"{count} {conclusion}" for conclusion, count in conclusions.most_common())
    settings = {"deterministic": deterministic, "differences": differences, "lags": lags, "criterion": criterion}
    return UnitRootTests(
        UnitRootTests.tabulate(rows),
        f"Of {len(rows)} {'differenced ' * (differences > 0)}series: {counts}.",
        (series,),
        settings | {"bandwidth": bandwidth, "level": level},
    )


def _conclusion(unit_root_rejected: list[bool], stationarity_rejected: bool) -> str:
    if stationarity_rejected:
        return "inconclusive, both rejected" if any(unit_root_rejected) else "non-stationary"
    return "stationary" if all(unit_root_rejected) else "inconclusive, neither rejected"
