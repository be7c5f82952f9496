import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import any_model_warnings, danish_fit, project, surface_of


@given(st.sampled_from([lg.LeeCarter(), lg.M7()]), st.integers(1, 2100), st.integers(1, 1100), st.integers(0, 2**70))
def test_the_first_paths_do_not_depend_on_the_total(spec, first, extra, seed):
    with any_model_warnings():
        few, many = (project(danish_fit(spec), n, 5, seed, drift_uncertainty=True) for n in (first, first + extra))
    np.testing.assert_array_equal(few.values, many.values[:first])


def test_a_longer_horizon_extends_the_same_paths_and_other_seeds_and_blocks_differ(model, scenarios):
    np.testing.assert_array_equal(
        project(model, horizon=10).rates("men"), scenarios.rates("men", years=(2013, 2022))[:50]
    )
    assert not np.isin(project(model, seed=2).values, scenarios.values).any()
    assert np.unique(scenarios.values[:, 0]).size == scenarios.paths


@pytest.mark.parametrize("drift_uncertainty", [False, True])
def test_simulated_moments_are_the_analytic_ones(model, drift_uncertainty):
    scenarios, steps = project(model, 40_000, 20, drift_uncertainty=drift_uncertainty), model.indices.diff()
    ends = np.array([scenarios.index_paths(name)[2032] for name in model.indices])
    covariance = steps.cov().to_numpy() * (20 + drift_uncertainty * 20**2 / 38)
    np.testing.assert_allclose(np.cov(ends), covariance, rtol=0.04)
    errors = (ends.mean(axis=1) - (model.indices.loc[2012] + 20 * steps.mean())) / np.sqrt(np.diag(covariance) / 40_000)
    assert errors.abs().max() < 4


def test_excluded_last_years_are_simulated_through(men):
    model = lg.fit(lg.LeeCarter(), men, exclude_years=[2011, 2012])
    scenarios, steps = project(model, 20_000, 1), model.indices["men.k"].diff()
    first = scenarios.index_paths("men.k")[2013]
    assert first.var() == pytest.approx(3 * steps.var(), rel=0.04)
    assert first.mean() == pytest.approx(model.indices.loc[2010, "men.k"] + 3 * steps.mean(), abs=0.04)


def test_an_observed_jump_off_applies_the_improvements_to_the_last_observed_rates(model, men):
    fitted, observed = project(model), project(model, jump_off="observed")
    improvement = fitted.rates("men", (55, 89)) / model.fitted_rates("men")[[2012]].to_numpy()
    np.testing.assert_allclose(observed.rates("men", (55, 89)), improvement * men.rates[[2012]].to_numpy(), rtol=1e-12)


def test_an_observed_jump_off_covers_clipped_cohorts_with_their_forecast(men):
    model = danish_fit(lg.APC())
    central = lg.central_projection(lg.fit_dependence(lg.RandomWalk(), model), 1, jump_off="observed")
    g, k = central.index_paths("men.g").loc[0], central.index_paths("men.k").loc[0, 2013]
    change = k - model.indices.loc[2012, "men.k"] + g[1958] - g[1957]
    assert central.rates("men", 55).item() == pytest.approx(men.rates.loc[55, 2012] * np.exp(change))


def test_a_rate_of_zero_cannot_be_jumped_off_from(men):
    deaths = men.deaths
    deaths.loc[55, 2012] = 0
    with pytest.raises(lg.InputError, match="age 55 in 2012"):
        project(lg.fit(lg.LeeCarter(), men.replace(death_values=deaths)), jump_off="observed")


def test_clipped_and_future_cohorts_are_random_and_fitted_ones_are_not():
    model = danish_fit(lg.APC())
    scenarios = project(model, horizon=10)
    g = scenarios.index_paths("men.g")
    assert list(g.columns[g.nunique() > 1]) == list(range(1955, 1968))
    logs = model.age_terms.loc[56, "men.a"] + scenarios.index_paths("men.k")[2020] + g[1964]
    np.testing.assert_allclose(scenarios.rates("men", 56, 2020).ravel(), np.exp(logs), rtol=1e-13)


def test_a_model_of_age_groups_gives_rates_for_single_ages(men):
    """No cohort is clipped, since that would leave out other cells from the groups than from the single ages."""
    single, grouped = (
        lg.central_projection(lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.CBD(), men.group_ages(width))), 10)
        for width in (1, 5)
    )
    np.testing.assert_allclose(grouped.rates("men"), single.rates("men"), rtol=0.005)


def noisy(logs):
    return lg.fit(lg.LeeCarter(), surface_of(np.exp(logs), exposure=1e8, seed=1))


def test_runaway_rates_are_flagged():
    with (
        pytest.warns(lg.ModelWarning, match="jumps at the start"),
        pytest.warns(lg.ModelWarning, match="long lives"),
        pytest.warns(lg.ModelWarning, match="changed more than"),
    ):
        project(noisy(np.linspace(-4, -2, 12)[:, None] - 0.2 * np.arange(10)))


def test_a_closure_that_falls_with_age_is_flagged():
    with pytest.warns(lg.ModelWarning, match="falls with age over the ages 62-71"):
        project(noisy(np.linspace(-3, -4, 12)[:, None] - 0.02 * np.arange(10)))


def test_a_closure_that_hardly_rises_with_age_is_flagged():
    # By hand: logit m is -3.9 at 66.5, and rises by 0.02 a year of age, to -3.0 at 110. That is a rate of 0.05.
    with pytest.warns(lg.ModelWarning, match="rises so little over the ages 62-71 .* below 0.1 at 110 on 100%"):
        project(noisy(-4 + 0.02 * np.arange(12)[:, None] - 0.002 * np.arange(10)))


def test_an_impossible_size_is_refused_before_any_work(scenarios):
    with pytest.raises(lg.InputError, match="GiB"):
        lg.simulate(scenarios.dependence, 10**10, 70, 1)
