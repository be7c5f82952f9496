import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.coint_tables import c_sja, c_sjt
from statsmodels.tsa.stattools import coint

import longevity as lg
from longevity.analytics.timeseries.diagnostics import doornik_hansen
from longevity.analytics.timeseries.johansen_tables import judge
from made_series import cointegrated, framed, walks
from support import any_model_warnings


def test_all_four_conclusions_are_reached():
    noise = np.random.default_rng(1).normal(size=100)
    columns = [
        noise,
        noise.cumsum() - np.arange(100),
        noise + np.arange(100) / 50,
        np.sin(np.arange(100) / 8) + noise / 20,
    ]
    conclusions = lg.unit_root_tests(framed(np.transpose(columns)), lags=1).rows["conclusion"].tolist()
    assert conclusions == [
        "stationary",
        "non-stationary",
        "inconclusive, both rejected",
        "inconclusive, neither rejected",
    ]


def test_every_age_of_a_surface_is_tested_at_once_and_the_result_prints_its_verdict(men):
    result = lg.unit_root_tests(men, differences=1)
    assert result.rows["series"].tolist() == [str(age) for age in range(55, 90)]
    assert "kpss_p_value" in str(result)
    assert str(result).endswith(result.verdict)


def test_a_gap_is_refused():
    with pytest.raises(lg.InputError, match="no value in 1950"):
        lg.unit_root_tests(walks(1).drop(1950))


def test_engle_granger_matches_statsmodels_and_tells_the_cases_apart():
    data = cointegrated(1)
    ours, (statistic, p_value, _) = (
        lg.engle_granger_test(data, lags=1),
        coint(data["x"], data["y"], maxlag=1, autolag=None),
    )
    assert (ours.statistic, ours.p_value) == (pytest.approx(statistic), pytest.approx(p_value, abs=0.01))
    assert ours.outcome().rejected
    assert not lg.engle_granger_test(walks(2)).outcome().rejected


@pytest.mark.parametrize(("case", "order"), [("none", -1), ("constant", 0), ("trend", 1)])
def test_johansens_critical_values_are_near_mackinnon_haug_and_michelis(case, order):
    for test, table in (("trace", c_sjt), ("max_eigenvalue", c_sja)):
        ours = [judge("doornik", test, case, n, 1, 0.05)[0] for n in range(1, 13)]
        np.testing.assert_allclose(ours, [table(n, order)[1] for n in range(1, 13)], rtol=0.02)


@pytest.mark.parametrize("case", ["restricted_constant", "restricted_trend"])
@pytest.mark.parametrize("test", ["trace", "max_eigenvalue"])
def test_the_two_tables_agree_where_they_cover_the_same_case(test, case):
    doornik, older = (
        [judge(table, test, case, n, 1, 0.05)[0] for n in range(1, 12)] for table in ("doornik", "osterwald_lenum")
    )
    np.testing.assert_allclose(doornik, older, rtol=0.04)


def test_johansen_takes_no_lags_and_more_than_twelve_series():
    assert lg.johansen_test(cointegrated(1), lags=0).rank() == 1
    many = lg.YearlySeries([f"s{n}" for n in range(14)], 0, np.random.default_rng(1).normal(1, 1, (2000, 14)).cumsum(0))
    assert lg.johansen_test(many, lags=0).rank() == 0


def test_single_series_tests_match_statsmodels_and_scipy():
    dependence = lg.fit_dependence(lg.RandomWalk(), cointegrated(1))
    tests, residuals = lg.residual_tests(dependence, lags=6, arch_lags=2), dependence.residuals["y"].to_numpy()
    assert tests.outcome("ljung_box", "y").p_value == pytest.approx(acorr_ljungbox(residuals, [6])["lb_pvalue"].item())
    assert tests.outcome("jarque_bera", "y").p_value == pytest.approx(stats.jarque_bera(residuals).pvalue)
    squares = residuals**2
    left = np.linalg.lstsq(np.column_stack([np.ones(77), squares[1:-1], squares[:-2]]), squares[2:])[1].item()
    assert tests.outcome("arch", "y").statistic == pytest.approx(77 - left / squares[2:].var())


def test_doornik_hansen_has_its_size_and_power_and_ignores_scale_and_order():
    random = np.random.default_rng(1)
    samples = random.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], (3000, 50))
    rejected = np.mean([doornik_hansen(sample) > stats.chi2.ppf(0.95, 4) for sample in samples])
    assert rejected == pytest.approx(0.05, abs=0.012)
    assert doornik_hansen(samples[0][:, ::-1] * [3, 0.1]) == pytest.approx(doornik_hansen(samples[0]))
    assert doornik_hansen(random.exponential(size=(50, 2))) > 20


def test_a_test_without_degrees_of_freedom_is_named():
    with pytest.warns(lg.ModelWarning, match=r"portmanteau \(all\)"):
        lg.residual_tests(lg.fit_dependence(lg.VAR(2, differences=True), walks(1)), lags=2)


def test_the_likelihood_ratio_needs_the_same_years():
    with pytest.raises(lg.InputError, match="same lags"):
        lg.likelihood_ratio_test(*(lg.fit_dependence(lg.VECM(lags), cointegrated(1)) for lags in (1, 2)))


@pytest.mark.parametrize(
    ("data", "kind", "reason"),
    [
        (walks(2, 150), "random_walk", "The rank is 0 of 2."),
        (cointegrated(1, 150), "vecm", "The rank is 1 of 2."),
        (
            cointegrated(1, 150, lambda z: -2.5 - 0.6 * z if z > 0.5 else 1 - 0.1 * z),
            "threshold_vecm",
            "There is a thr",
        ),
        (walks(2, 150).diff().dropna(), "var", "The rank is 2 of 2."),
        (cointegrated(1, 150).drop([2044, 2045]), "vecm", "take no gaps, and use 1900-2043"),
        (walks(2, 60, count=1), "arima", "one series"),
    ],
)
def test_the_procedure_recommends_the_process_that_made_the_data(data, kind, reason):
    with any_model_warnings():
        recommendation = lg.recommend_structure(data, bootstraps=99)
    assert recommendation.dependence.spec.kind == kind
    assert reason in " ".join(recommendation.reasons)


def test_z_alpha_is_hamiltons_formula():
    """Hamilton (1994), equation 17.6.8."""
    y = np.random.default_rng(3).normal(size=60).cumsum()
    design, n, lags = np.column_stack([y[:-1], np.ones(59)]), 59, 3
    coefficients = np.linalg.lstsq(design, y[1:], rcond=None)[0]
    errors = y[1:] - design @ coefficients
    autocovariances = [errors[lag:] @ errors[: n - lag] / n for lag in range(lags + 1)]
    long_run = autocovariances[0] + 2 * sum((1 - lag / (lags + 1)) * autocovariances[lag] for lag in range(1, lags + 1))
    expected = (
        n * (coefficients[0] - 1) - n**2 * np.linalg.inv(design.T @ design)[0, 0] * (long_run - autocovariances[0]) / 2
    )
    [row] = lg.unit_root_tests(pd.DataFrame({"y": y}, range(1950, 2010)), bandwidth=lags).rows.to_dict("records")
    assert row["z_alpha"] == pytest.approx(expected, rel=1e-9)
    # Fuller's critical value at 5%, for 50 values, is -13.3.
    assert (row["z_alpha_p_value"] < 0.05) == (expected < -13.3)
