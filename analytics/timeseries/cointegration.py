"""Tests of cointegration."""

from typing import Literal

import numpy as np

from longevity.analytics.timeseries import johansen_tables
from longevity.analytics.timeseries.lagged import Windows, least_squares, require_years
from longevity.analytics.timeseries.outcomes import significance
from longevity.analytics.timeseries.relations import Correction, canonical, lagged_differences, require_several
from longevity.analytics.timeseries.sources import Source, as_series
from longevity.analytics.timeseries.var import Unrestricted
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.specs import VECM, Criterion, Deterministic
from longevity.domain.results.hypotheses import HypothesisTests, JohansenTests, Outcome

Table = Literal["doornik", "osterwald_lenum"]


@recorded
def engle_granger_test(
    data: Source,
    *,
    lags: int | None = None,
    criterion: Criterion = "bic",
    deterministic: Unrestricted = "constant",
    level: float = 0.05,
) -> HypothesisTests:
    """Regress the first series on the others, and test the residuals for a unit root.

    The critical values allow for the regression. Those of a plain ADF test would find cointegration too often.
    """
    from arch.unitroot import engle_granger

    series, level = as_series(data), significance(level)
    require_several(series)
    windows = Windows.of(series, 0)
    values, years = windows.values[:, 0], windows.years
    require_years(years.size, values.shape[1] + 2 * at_least(lags or 0, 0, "lags"), 10, "the Engle-Granger test")
    if years.size <= np.ptp(years) or values.shape[1] > 12:
        raise InputError("The Engle-Granger test takes up to 12 series, and no gaps in their years. Use johansen_test.")
    least_squares(np.hstack([values, windows.deterministic(("constant",))]), values, "the Engle-Granger test", spare=0)
    trend = {"none": "n", "constant": "c", "trend": "ct"}[checked(deterministic, Unrestricted, "deterministic")]
    most = None if lags is not None else min(int(12 * (years.size / 100) ** 0.25), years.size // 4)
    method = checked(criterion, Criterion, "criterion")
    test = engle_granger(values[:, 0], values[:, 1:], trend, lags=lags, max_lags=most, method=method)  # type: ignore[arg-type]
    critical, rejected = test.critical_values.get(100 * level, np.nan), test.pvalue < level
    table = "Sheppard's response surfaces in arch, after MacKinnon (2010)"
    row = Outcome(
        "engle_granger", "all", "no cointegration", test.lags, test.stat, np.nan, critical, test.pvalue, rejected, table
    )
    finding = "The series are cointegrated" if rejected else "There is no evidence of cointegration"
    verdict = f"{finding} (p = {test.pvalue:.3f})."
    settings = {"lags": lags, "criterion": criterion, "deterministic": deterministic, "level": level}
    return HypothesisTests(HypothesisTests.tabulate([row]), verdict, (series,), settings)


@recorded
def johansen_test(
    data: Source,
    *,
    lags: int | None = None,
    deterministic: Deterministic = "constant",
    level: float = 0.05,
    table: Table = "doornik",
) -> JohansenTests:
    """Test each cointegrating rank. `lags` counts lagged differences, as in VECM: by default, BIC chooses."""
    series, level = as_series(data), significance(level)
    lags, cautions = lagged_differences(VECM(lags, "johansen", deterministic=deterministic), series)
    rows = johansen_outcomes(
        Correction.of(series, lags, deterministic), lags, deterministic, level, checked(table, Table, "table")
    )
    settings = {"lags": lags, "deterministic": deterministic, "level": level, "table": table}
    tests = JohansenTests(JohansenTests.tabulate(rows), "", (series,), settings, cautions=cautions)
    rank = tests.rank()
    advice = "a VAR in differences" if rank == 0 else "a VAR in levels" if rank == len(series.names) else "a VECM"
    verdict = (
        f"The trace test finds {rank} relation(s), which calls for {advice}. The maximum eigenvalue finds "
        f"{tests.rank('max_eigenvalue')}. Critical values: {johansen_tables.NAMES[table]}."
    )
    return tests.replace(verdict=verdict).announced(ModelWarning)


def johansen_outcomes(parts: Correction, lags: int, case: str, level: float, table: str) -> list[Outcome]:
    each = -len(parts.changes) * np.log1p(-canonical(parts)[0])
    rows = []
    for test, statistics in (("trace", np.cumsum(each[::-1])[::-1]), ("max_eigenvalue", each)):
        for rank, statistic in enumerate(statistics):
            critical, p_value = johansen_tables.judge(table, test, case, each.size - rank, statistic, level)
            judged = (critical, p_value, bool(statistic > critical), johansen_tables.NAMES[table])
            rows.append(Outcome(test, "all", f"rank {rank}", lags, statistic, np.nan, *judged))
    return rows
