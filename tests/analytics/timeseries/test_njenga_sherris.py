"""Five countries' standardised rates and Australia's Heligman-Pollard parameters, against urca and vars."""

import numpy as np
import pytest

import longevity as lg
from support import any_model_warnings, hmd, project, reference

COUNTRIES = ["AUS", "GBRTENW", "JPN", "NOR", "USA"]
CASES = {"none": "constant", "const": "restricted_constant", "trend": "restricted_trend"}


def standardised(sex):
    return lg.standardised_rates(*(hmd(country, sex, years=(1963, 2004)) for country in COUNTRIES))


def var(sex, lags):
    with any_model_warnings():
        return lg.fit_dependence(lg.VAR(lags, deterministic="trend"), standardised(sex).log())


@pytest.mark.parametrize(
    ("sex", "kpss"), [("female", [0.789, 0.816, 0.792, 0.806, 0.751]), ("male", [0.795, 0.806, 0.782, 0.775, 0.793])]
)
def test_standardised_rates_and_their_kpss_match(sex, kpss):
    np.testing.assert_allclose(standardised(sex).to_frame(), reference(f"standardised_rates_{sex}.csv"), rtol=1e-12)
    tests = lg.unit_root_tests(standardised(sex), bandwidth=5).rows
    assert tests["kpss"].round(3).tolist() == kpss
    assert tests.loc[0, "conclusion"] == "non-stationary"


def test_the_vars_and_their_residual_tests_match():
    for theirs in reference("var_johansen.json")["var_log_standardised_male"]:
        ours = var("male", theirs["lags"])
        tests = lg.residual_tests(ours, lags=7, arch_lags=1)
        found = [tests.outcome(test).p_value for test in ("portmanteau", "adjusted_portmanteau", "jarque_bera", "arch")]
        keys = ["loglik", "portmanteau_7_p", "portmanteau_adjusted_7_p", "jarque_bera_p", "arch_1_p"]
        np.testing.assert_allclose([ours.log_likelihood, *found], [theirs[key] for key in keys], rtol=0, atol=1e-6)
        assert round(found[1], 3) == {1: 0.148, 2: 0.016}[theirs["lags"]]
    assert [round(var(sex, 1).log_likelihood, 1) for sex in ("male", "female")] == [572.2, 553.5]


@pytest.mark.parametrize(("of", "needed"), [("diagonal", [9, 8, 7, 9, 9]), ("horizontal", [9, 7, 7, 8, 12])])
def test_the_components_needed_are_the_checked_ones(of, needed):
    surfaces = [hmd(country, "total", (0, 100), (1947, 2004)) for country in COUNTRIES]
    assert [lg.principal_components(surface, of=of).needed(0.98) for surface in surfaces] == needed


@pytest.mark.parametrize(
    ("key", "file"),
    [
        ("johansen_log_heligman_pollard_AUS_male", "heligman_pollard_AUS_male.csv"),
        ("johansen_log_standardised_male", "standardised_rates_male.csv"),
    ],
)
def test_johansen_matches(key, file):
    logs = np.log(reference(file).drop(columns="S2", errors="ignore"))
    for theirs in reference("var_johansen.json")[key]:
        ours = lg.johansen_test(logs, lags=theirs["lags_in_levels"] - 1, deterministic=CASES[theirs["ecdet"]])
        np.testing.assert_allclose(ours.statistics("trace"), theirs["trace"], rtol=0, atol=1e-6)
        np.testing.assert_allclose(ours.statistics("max_eigenvalue"), theirs["max_eigen"], rtol=0, atol=1e-6)


def test_heligman_pollard_runs_from_the_raw_files_through_a_vecm_to_valid_rates():
    surface = hmd("AUS", "male", (0, 90), (1946, 2004))
    model = lg.fit(lg.HeligmanPollard(), surface)
    tests = lg.johansen_test(model, lags=1, table="osterwald_lenum")
    assert tests.statistics("max_eigenvalue")[:3].round(1).tolist() == [56.3, 46.9, 29.0]
    assert (tests.rank("max_eigenvalue"), "Osterwald-Lenum" in tests.verdict) == (2, True)
    with any_model_warnings():
        scenarios = lg.simulate(lg.fit_dependence(lg.VECM(1, "johansen", rank=2), model), 2000, 20, 1)
        walk = project(model, 2000, 20)
    now = surface.life_table(2004).loc[65, "e"]
    ahead = scenarios.period_life_expectancy("AUS", 65, 2024)
    assert now < np.median(ahead) < now + 5
    assert scenarios.rates("AUS", 0, 2024).std() < walk.rates("AUS", 0, 2024).std()
