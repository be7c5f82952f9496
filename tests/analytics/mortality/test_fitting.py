import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import longevity as lg
from support import (
    CURVE,
    DENMARK,
    any_model_warnings,
    book_of,
    hmd,
    lee_carter_surface,
    lee_carter_truth,
    project,
    quiet_hedge,
    rates_only,
    surface_of,
)

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 15), st.integers(3, 20), st.sampled_from(["likelihood", "svd"]))
def test_known_parameters_are_recovered(seed, ages, years, method):
    a, b, k = lee_carter_truth(seed, ages, years)
    model = lg.fit(lg.LeeCarter(method=method), surface_of(np.exp(a[:, None] + np.outer(b, k))))
    np.testing.assert_allclose(model.age_terms, np.column_stack([a, b]), atol=1e-8)
    np.testing.assert_allclose(model.indices["made.k"], k, atol=1e-8)


@given(seeds, st.sampled_from([2e3, 1e5, 1e9]))
def test_b_sums_to_one_and_k_to_zero_after_any_fit(seed, exposure):
    model = lg.fit(lg.LeeCarter(), lee_carter_surface(seed, exposure=exposure))
    assert model.age_terms["made.b"].sum() == pytest.approx(1, abs=1e-12)
    assert model.indices["made.k"].sum() == pytest.approx(0, abs=1e-10)


@given(seeds, st.floats(0.1, 10), st.floats(-20, 20))
def test_fitted_rates_do_not_depend_on_the_identification(seed, scale, shift):
    a, b, k = lee_carter_truth(seed)
    moved = np.exp((a - b * shift)[:, None] + np.outer(b / scale, scale * (k + shift)))
    model = lg.fit(lg.LeeCarter(), surface_of(moved))
    np.testing.assert_allclose(model.fitted_rates(), moved, rtol=1e-9)
    np.testing.assert_allclose(model.indices["made.k"], k, atol=1e-8)


def test_populations_that_share_nothing_fit_as_they_do_alone(model, men, women):
    alone = [lg.fit(lg.LeeCarter(), surface) for surface in (men, women)]
    assert model.log_likelihood == sum(one.log_likelihood for one in alone)
    assert model.indices["women.k"].equals(alone[1].indices["women.k"])


def test_likelihood_deviance_and_residuals_are_the_poisson_ones(men):
    model = lg.fit(lg.LeeCarter(), men)
    ours, saturated = (
        poisson.logpmf(men.deaths, model.fitted_rates() * men.exposures),
        poisson.logpmf(men.deaths, men.deaths),
    )
    assert model.log_likelihood == pytest.approx(ours.sum())
    assert model.deviance == pytest.approx(2 * (saturated - ours).sum())
    expected = np.sign(men.rates - model.fitted_rates()) * np.sqrt(2 * (saturated - ours))
    np.testing.assert_allclose(model.residuals(), expected, atol=1e-6)


def test_missing_and_unexposed_cells_get_no_weight_and_are_counted():
    a, b, k = lee_carter_truth(1)
    whole = surface_of(np.exp(a[:, None] + np.outer(b, k)))
    deaths, exposures = (grid.copy() for grid in whole.counts())
    deaths[0, 1] = exposures[2, 2] = np.nan
    exposures[5, 5] = 0
    with pytest.warns(lg.DataWarning, match=r"3 of the 180 cells.*2 missing and 1 with zero exposure.*age 60 in 1981"):
        model = lg.fit(lg.LeeCarter(), whole.replace(death_values=deaths, exposure_values=exposures))
    assert model.n_cells == 177
    np.testing.assert_allclose(model.indices["made.k"], k, atol=1e-8)


def test_zero_deaths_are_ordinary_data():
    surface = lee_carter_surface(3, exposure=150)
    model = lg.fit(lg.LeeCarter(), surface)
    assert (surface.deaths == 0).to_numpy().sum() > 3
    assert model.n_cells == 180
    np.testing.assert_allclose((model.fitted_rates() * surface.exposures).sum(axis=1), surface.deaths.sum(axis=1))


def test_an_open_age_group_is_not_fitted_as_a_single_age():
    with pytest.warns(lg.DataWarning, match=r"open age group 99\+"):
        model = lg.fit(lg.LeeCarter(), lg.read_surface(DENMARK, sex="male"))
    assert model.age_terms.index[-1] == 98


def test_the_svd_form_is_the_textbook_one_and_needs_no_counts(men):
    logs = np.log(men.rates.to_numpy())
    left, sizes, right = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
    model = lg.fit(lg.LeeCarter(method="svd"), rates_only(men))
    np.testing.assert_allclose(model.age_terms["men.b"], left[:, 0] / left[:, 0].sum(), atol=1e-10)
    np.testing.assert_allclose(model.indices["men.k"], sizes[0] * right[0] * left[:, 0].sum(), atol=1e-8)
    with pytest.raises(lg.InputError, match="rates only"):
        lg.fit(lg.LeeCarter(), rates_only(men))


def test_excluded_years_have_no_influence(men):
    deaths = men.deaths
    deaths[[1990, 2012]] *= 3
    spoilt = lg.fit(lg.LeeCarter(), men.replace(death_values=deaths), exclude_years=[1990, 2012])
    assert spoilt.indices.equals(lg.fit(lg.LeeCarter(), men, exclude_years=[1990, 2012]).indices)
    assert list(spoilt.indices.index[spoilt.indices["men.k"].isna()]) == [1990, 2012]


def test_a_model_of_ones_own_matches_a_generalised_linear_model(men):
    surface = men.select((60, 69), (2000, 2007))
    shape = np.sqrt(np.arange(10.0))
    terms = [lg.AgeTerm(), lg.PeriodTerm("k1"), lg.PeriodTerm("k2", shape)]
    model = lg.fit(lg.CustomModel(terms, [lg.SumToZero("k1"), lg.SumToZero("k2")]), surface)
    later = np.eye(8)[:, 1:]
    columns = np.hstack(
        [np.kron(np.eye(10), np.ones((8, 1))), np.kron(np.ones((10, 1)), later), np.kron(shape[:, None], later)]
    )
    deaths, exposures = (grid.ravel() for grid in surface.counts())
    glm = sm.GLM(deaths, columns, sm.families.Poisson(), exposure=exposures).fit()
    assert (model.deviance, model.n_parameters) == (pytest.approx(glm.deviance), columns.shape[1])


def test_a_model_that_lacks_a_constraint_is_refused(men):
    loose = lg.CustomModel(
        [lg.AgeTerm(), lg.PeriodTerm("k"), lg.CohortTerm("g")], [lg.SumToZero("k"), lg.SumToZero("g")]
    )
    with pytest.raises(lg.InputError, match=r"do not determine men.a, men.k, men.g.*1 direction"):
        lg.fit(loose, men)


def test_an_age_without_deaths_has_no_finite_maximum():
    rates = np.full((4, 5), 0.01)
    rates[1] = 0
    with pytest.raises(lg.ConvergenceError, match=r"no finite maximum.*ages 61"):
        lg.fit(lg.LeeCarter(), surface_of(rates))


def test_populations_must_cover_the_same_years(men, women):
    with pytest.raises(lg.InputError, match=r"Select years=\(1980, 2012\)"):
        lg.fit(lg.LeeCarter(), men, women.select(years=(1980, 2012)))


def test_an_unconverged_fit_is_an_error_or_stays_flagged_in_all_it_leads_to(men, store):
    with pytest.raises(lg.ConvergenceError, match="raise max_iterations"):
        lg.fit(lg.LeeCarter(), men, max_iterations=1)
    with pytest.warns(lg.ModelWarning, match="NOT CONVERGED"):
        model = lg.fit(lg.LeeCarter(), men, max_iterations=1, allow_unconverged=True)
    scenarios = project(model)
    hedge = quiet_hedge(book_of(("men", 90, 1)), lg.QForward("men", 85, 5), scenarios, CURVE)
    for derived in (model, scenarios.dependence, scenarios, hedge.hedged, store.load(store.save(hedge))):
        assert not derived.converged
        assert "NOT CONVERGED" in repr(derived)
        assert derived.warnings[0].startswith("NOT CONVERGED")
    for view in ("fits", "parameters", "scenario_rates", "valuations", "path_values", "hedges"):
        assert store.sql(f"select distinct converged from {view}")["converged"].tolist() == [False]


def test_without_a_finite_maximum_the_error_says_so_and_hunt_villegas_converges():
    surface = hmd("HKG", "female", (55, 89))
    with pytest.raises(lg.ConvergenceError, match=r"no finite maximum.*hunt_villegas"):
        lg.fit(lg.RenshawHaberman("free"), surface, clip_cohorts=3)
    with any_model_warnings():
        assert lg.fit(lg.RenshawHaberman("free", hunt_villegas=True), surface, clip_cohorts=3).converged


def test_a_maximum_far_along_the_ridge_carries_a_warning():
    with pytest.warns(lg.ModelWarning, match="poor basis for projection"):
        lg.fit(lg.RenshawHaberman(), hmd("NOR", "male", (55, 89), (1975, 2024)), clip_cohorts=3)
