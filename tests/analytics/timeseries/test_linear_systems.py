import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

import longevity as lg
from made_series import cointegrated, framed, paths_of, walks
from support import any_model_warnings, danish_fit

seeds = st.integers(0, 10**6)


def fitted(spec, data):
    with any_model_warnings():
        return lg.fit_dependence(spec, data)


@pytest.mark.parametrize(("deterministic", "trend"), [("none", "n"), ("constant", "c"), ("trend", "ct")])
@pytest.mark.parametrize("differences", [False, True])
def test_a_var_and_its_forecast_match_statsmodels(deterministic, trend, differences):
    data = cointegrated(1)
    ours = fitted(lg.VAR(2, differences, deterministic), data)
    modelled = np.diff(data, axis=0) if differences else data.to_numpy()
    theirs = VAR(modelled).fit(2, trend=trend)
    np.testing.assert_allclose(ours.coefficients.iloc[:, -4:], theirs.params[-4:].T, atol=1e-9)
    np.testing.assert_allclose(ours.standard_errors.iloc[:, -4:], theirs.stderr[-4:].T, atol=1e-9)
    forecast = theirs.forecast(modelled[-2:], 10)
    expected = data.to_numpy()[-1] + forecast.cumsum(axis=0) if differences else forecast
    np.testing.assert_allclose(paths_of(lg.central_projection(ours, 10))[0], expected, atol=1e-8)


@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize(
    ("case", "theirs"),
    [("none", "n"), ("restricted_constant", "ci"), ("constant", "co"), ("restricted_trend", "coli"), ("trend", "colo")],
)
def test_a_johansen_vecm_and_its_forecast_match_statsmodels(lags, case, theirs):
    data = cointegrated(2).assign(z=walks(3)["x"])
    ours = fitted(lg.VECM(lags, "johansen", 2, case), data)
    other = VECM(data.to_numpy(), k_ar_diff=lags, coint_rank=2, deterministic=theirs).fit()
    np.testing.assert_allclose(ours.relations.iloc[:, :3], other.beta.T, atol=1e-7)
    np.testing.assert_allclose(ours.coefficients[["z1", "z2"]], other.alpha, atol=1e-7)
    assert ours.log_likelihood == pytest.approx(other.llf)
    np.testing.assert_allclose(paths_of(lg.central_projection(ours, 10))[0], other.predict(10), atol=1e-6)


@given(seeds, st.integers(1, 3), st.sampled_from(["none", "constant", "trend"]))
def test_a_var_and_its_vecm_forms_give_the_same_paths(seed, order, deterministic):
    data = cointegrated(seed)
    levels, changes = lg.VAR(order, False, deterministic), lg.VAR(order - 1, True, deterministic)
    for var, rank in ((levels, 2), (changes, 0)):
        both = [fitted(spec, data) for spec in (var, lg.VECM(order - 1, "johansen", rank, deterministic))]
        np.testing.assert_allclose(*(paths_of(lg.simulate(one, 5, 12, seed)) for one in both), atol=1e-7)


@given(seeds, st.integers(0, 3), st.sampled_from(["transitory", "long_run"]))
def test_both_error_correction_forms_give_the_projected_path(seed, lags, form):
    data = cointegrated(seed)
    dependence = fitted(lg.VECM(lags, deterministic="restricted_trend"), data)
    table, levels = dependence.error_correction(form).to_numpy(), list(data.to_numpy())
    for time in range(81, 91):
        changes = [levels[-lag] - levels[-lag - 1] for lag in range(1, lags + 1)]
        level = levels[-lags - 1 if form == "long_run" else -1]
        levels.append(levels[-1] + table @ np.concatenate([[1, time], level, *changes]))
    np.testing.assert_allclose(paths_of(lg.central_projection(dependence, 10))[0], levels[80:], atol=1e-8)


@settings(max_examples=5)
@given(seeds)
def test_simulated_moments_are_the_analytic_ones(seed):
    data = cointegrated(seed)
    ends, theirs = paths_of(lg.simulate(fitted(lg.VAR(2), data), 30_000, 8, seed))[:, -1], VAR(data.to_numpy()).fit(2)
    covariance = theirs.mse(8)[-1] * theirs.df_resid / theirs.nobs
    errors = (ends.mean(axis=0) - theirs.forecast(data.to_numpy()[-2:], 8)[-1]) / np.sqrt(np.diag(covariance) / 30_000)
    assert np.abs(errors).max() < 4.5
    np.testing.assert_allclose(np.cov(ends.T), covariance, atol=0.04 * covariance.max())


def test_excluded_years_drop_their_rows_and_a_gap_among_the_last_lags_is_reported():
    data = cointegrated(1)
    data.loc[[1930, 1978]] = np.nan
    with pytest.warns(lg.ModelWarning, match="lags that include 1978"):
        dependence = lg.fit_dependence(lg.VECM(1), data)
    assert set(range(1902, 1980)) - set(dependence.residuals.index) == {1930, 1931, 1932, 1978, 1979}


def test_an_explosive_fit_says_so():
    growing = framed(1.05 ** np.arange(80)[:, None] * [1, 2] + np.random.default_rng(1).normal(0, 0.1, (80, 2)))
    with pytest.warns(lg.ModelWarning, match=r"explosive: its largest root is 1\.05"):
        printed = str(lg.fit_dependence(lg.VAR(1), growing))
    assert all(part in printed for part in ("VAR(lags=1) on x, y", "y lag 1", "Warning: The fit is explosive"))


def test_too_few_observations_are_refused_or_flagged():
    with pytest.raises(lg.InputError, match=r"too few observations for a VAR.*8 usable years, for 9"):
        lg.fit_dependence(lg.VAR(4), walks(1, 12))
    with pytest.warns(lg.ModelWarning, match="9 coefficients for 25 years"):
        lg.fit_dependence(lg.VAR(4, differences=True), walks(1, 30))


def test_a_series_that_repeats_another_is_refused():
    with pytest.raises(lg.InputError, match="singular"):
        lg.fit_dependence(lg.VAR(1), walks(1).assign(z=lambda frame: 2 * frame["x"]))


def test_series_that_are_not_centred_alike_need_a_constant_in_the_relation():
    data = cointegrated(1) + np.array([100, 20])
    with pytest.warns(lg.ModelWarning) as raised:
        lg.fit_dependence(lg.VECM(1), data)
    assert "set relation_constant" in str(raised[0].message)
    assert lg.fit_dependence(lg.VECM(1, relation_constant=True), data).beta == pytest.approx(1, abs=0.05)


def test_a_system_warns_that_it_frees_a_mean_reverting_index():
    with pytest.warns(lg.ModelWarning, match="men.k, women.k to be mean-reverting"):
        lg.fit_dependence(lg.VAR(1, differences=True), danish_fit(lg.LiLee(augmented=True)))


@pytest.mark.parametrize("spec", [lg.ARIMA(), lg.VAR(), lg.VECM(1), lg.ThresholdVECM(0)], ids=repr)
def test_every_structure_fits_each_bootstrap_refit_and_is_stored(spec, model, store):
    refitted = lg.bootstrap(model, 2, seed=1)
    with any_model_warnings():
        scenarios = lg.simulate(lg.fit_dependence(spec, refitted), 6, 5, seed=1)
    alone = fitted(
        scenarios.dependence.chosen, model.indices.assign(**{n: refitted.bootstrapped(n).loc[2] for n in model.indices})
    )
    np.testing.assert_allclose(paths_of(scenarios)[1], paths_of(lg.simulate(alone, 6, 5, seed=1))[1], atol=1e-9)
    assert store.load(store.save(scenarios)) == scenarios


def test_scenarios_of_series_have_no_rates(store):
    scenarios = lg.simulate(lg.fit_dependence(lg.RandomWalk(), walks(1)), 3, 2, 1)
    with pytest.raises(lg.InputError, match="none to choose from"):
        scenarios.rates("x")
    store.save(scenarios)
    assert store.sql("from scenario_rates").empty
