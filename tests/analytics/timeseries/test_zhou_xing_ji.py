"""England and Wales and Canada, against tsoutliers, urca, vars and tsDyn."""

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from support import any_model_warnings, hmd, reference


@pytest.fixture(scope="module")
def theirs():
    return reference("dependence_GBRCENW_CAN.json")


@pytest.fixture(scope="module")
def indices(theirs):
    return pd.DataFrame(np.transpose(theirs["k_used"]), range(1922, 2012), ["ew", "canada"])


@pytest.fixture(scope="module")
def from_raw_files():
    model = lg.fit(lg.LeeCarter(), *(hmd(country, "total", (50, 89), (1922, 2011)) for country in ("GBRCENW", "CAN")))
    return lg.fit_dependence(lg.VECM(lags=3), model, remove_outliers=True)


def switching(indices, **options):
    with pytest.warns(lg.ModelWarning, match="explosive"):
        return lg.fit_dependence(lg.ThresholdVECM(lags=3, **options), indices)


def close(ours, expected):
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-6)


def test_the_outliers_in_the_raw_files_are_the_checked_ones(from_raw_files, theirs):
    found, expected = from_raw_files.outliers.rows, theirs["additive_outliers"][0]
    assert found[["series", "year"]].to_numpy().tolist() == [["GBRCENW.k", year] for year in (1929, 1940, 1951)]
    np.testing.assert_allclose(found["size"], expected["size"], rtol=1e-3)
    assert found["t_value"].round(2).tolist() == [3.53, 7.56, 4.57]
    np.testing.assert_allclose(from_raw_files.series.values.T, theirs["k_used"], atol=1e-3)


def test_the_vecm_from_the_raw_files_has_the_checked_figures(from_raw_files):
    assert round(from_raw_files.beta, 4) == 0.9888
    assert from_raw_files.coefficients["z1"].round(3).tolist() == [-0.076, 0.063]


def test_adf_matches(indices, theirs):
    for differences, key in enumerate(["level", "difference"]):
        found = lg.unit_root_tests(indices, differences=differences, lags=1).rows["adf"]
        close(found, theirs["adf_drift_aic_maxlag1"][key])
        assert round(found[0], 2) == [3.81, -8.83][differences]


def test_lag_criteria_match(indices, theirs):
    table = lg.select_lags(indices)
    for criterion, values in theirs["var_lag_criteria"].items():
        close(table.rows[criterion], values)
    assert (table.best("aic"), table.best("bic")) == (4, 2)
    assert lg.fit_dependence(lg.VECM(criterion="aic"), indices).chosen.lags == 3


def test_the_vecm_matches(indices, theirs):
    ours, expected = lg.fit_dependence(lg.VECM(lags=3), indices), theirs["vecm"]
    close([ours.beta, ours.sum_of_squares], [expected["beta"], expected["ssr"]])
    close(ours.coefficients, expected["coefficients"])
    close(ours.covariance, expected["covariance"])


def test_the_threshold_vecm_matches_at_tsdyns_beta_and_threshold(indices, theirs):
    expected = theirs["tvecm"]
    ours = switching(indices, beta=expected["beta"], thresholds=expected["threshold"])
    close(ours.coefficients, expected["lower"] + expected["upper"])
    close(ours.covariance, expected["covariance"])
    close(ours.sum_of_squares, expected["ssr"])
    np.testing.assert_allclose(ours.coefficients.loc["upper", "z1"], [-0.375, 0.262], atol=1e-3)


def test_the_search_finds_tsdyns_threshold_at_its_beta_and_does_no_worse_for_beta(indices, theirs):
    expected = theirs["tvecm"]
    ours = switching(indices, beta=expected["beta"])
    # Any threshold between two neighbouring deviations is the same fit. Ours is the lower of the two.
    deviations = (indices["ew"] - ours.beta * indices["canada"]).loc[1925:2010]
    assert ours.thresholds[0] == pytest.approx(deviations[deviations <= expected["threshold"]].max())
    close(ours.sum_of_squares, expected["ssr"])
    assert switching(indices).sum_of_squares <= expected["ssr"]


def test_the_likelihood_ratio_is_the_checked_one_and_says_that_it_overstates(indices, theirs):
    test = lg.likelihood_ratio_test(
        lg.fit_dependence(lg.VECM(3), indices), switching(indices, beta=theirs["tvecm"]["beta"])
    )
    assert round(test.statistic, 1) == 42.0
    assert "too small" in test.verdict
    assert lg.likelihood_ratio_test(test.inputs[0], switching(indices)).outcome().degrees_of_freedom == 17


def test_hansen_seo_matches(indices, theirs):
    dependence, expected = switching(indices), theirs["hansen_seo"]
    test = lg.threshold_test(dependence, bootstraps=3000, seed=1, beta=expected["beta"])
    close(test.statistic, expected["statistic"])
    # Three standard errors of the difference between two such bootstraps.
    assert test.p_value == pytest.approx(expected["p_value"], abs=0.0126)
    assert lg.threshold_test(dependence, bootstraps=3000, seed=1, beta=0.9667).p_value == pytest.approx(0.04, abs=0.015)


def test_the_joint_doornik_hansen_p_value_is_the_papers(indices):
    tests = lg.residual_tests(lg.fit_dependence(lg.VECM(3), indices))
    assert tests.outcome("doornik_hansen").p_value == pytest.approx(0.28, abs=0.01)


def test_the_procedure_finds_the_threshold_at_the_papers_beta_only(indices):
    with any_model_warnings():
        assert lg.recommend_structure(indices).structure == lg.VECM(lags=3)
        as_in_the_paper = lg.recommend_structure(indices, beta=0.9663, method="fixed_regressor")
    assert as_in_the_paper.structure == lg.ThresholdVECM(lags=3, beta=0.9663)
