import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import COHERENT_MODELS, any_model_warnings, danish_fit, lee_carter_truth, project, surface_of


def test_a_common_factor_is_recovered():
    a, b, k = lee_carter_truth(5)
    first, second = (surface_of(np.exp(a[:, None] + gap + np.outer(b, k)), name=n) for n, gap in (("x", 0), ("y", 0.2)))
    model = lg.fit(lg.LiLee(), first, second)
    np.testing.assert_allclose(model.age_terms[["x.a", "y.a", "B"]], np.column_stack([a, a + 0.2, b]), atol=1e-9)
    np.testing.assert_allclose(model.indices["K"], k, atol=1e-8)
    assert model.n_parameters == 3 * 12 + 15 - 2


def test_the_common_factor_maximises_the_joint_likelihood(men, women):
    with any_model_warnings():
        model = lg.fit(lg.LiLee(), men, women)
    excess = sum(s.deaths - s.exposures * model.fitted_rates(s.name) for s in (men, women))
    np.testing.assert_allclose(model.age_terms["B"] @ excess, 0, atol=1e-7)
    np.testing.assert_allclose(excess @ model.indices["K"], 0, atol=1e-5)


def test_the_augmented_model_adds_a_term_for_each_population():
    common, model = danish_fit(lg.LiLee()), danish_fit(lg.LiLee(augmented=True))
    terms, k = model.age_terms, model.indices
    logs = terms[["women.a"]].to_numpy() + np.outer(terms["B"], k["K"]) + np.outer(terms["women.b"], k["women.k"])
    np.testing.assert_allclose(model.fitted_rates("women"), np.exp(logs), rtol=1e-12)
    assert k["K"].equals(common.indices["K"])
    assert model.deviance < common.deviance
    assert model.n_parameters == common.n_parameters + 2 * (35 + 39 - 2)


@given(st.sampled_from(COHERENT_MODELS), st.integers(0, 1000))
def test_coherent_forecasts_do_not_diverge(spec, seed):
    with any_model_warnings():
        scenarios = project(danish_fit(spec), 400, 400, seed, drift_uncertainty=True)
    gaps = []
    for year in (2212, 2412):
        men, women = (scenarios.rates(name, 70, year).ravel() for name in ("men", "women"))
        odds = np.expm1 if scenarios.model.link == "logit" else np.asarray
        gaps.append(np.log(odds(men) / odds(women)))
    assert abs(gaps[1].mean() - gaps[0].mean()) < 0.05
    assert gaps[1].std() <= 1.2 * gaps[0].std() + 1e-9


def test_separate_forecasts_do_diverge(model):
    with pytest.warns(lg.ModelWarning, match="in 2412 rises so little"):
        scenarios = project(model, 400, 400)
    near, far = (np.log(scenarios.rates("men", 70, y) / scenarios.rates("women", 70, y)).std() for y in (2212, 2412))
    assert far > 1.2 * near


@pytest.mark.parametrize("spec", [lg.M7M5(), lg.CommonAgeEffect()], ids=repr)
def test_a_short_book_is_recovered_as_a_gap_to_its_reference(spec, men):
    alone = lg.fit(spec.reference(), men)
    ages, years = np.arange(65, 85), np.arange(1995, 2011)
    index = np.sin(np.arange(16.0)) / 10
    index -= index.mean()
    loading = alone.age_terms.loc[ages, "men.b"].to_numpy() if "men.b" in alone.age_terms else (ages - 74.5) / 10
    odds = np.expm1(alone.fitted_rates().loc[ages, years].to_numpy()) * np.exp(-0.2 + np.outer(loading, index))
    q = odds / (1 + odds)
    book = lg.MortalitySurface.from_arrays("book", ages=ages, years=years, deaths=1e4 * q, exposures=1e4 * (1 - q / 2))

    model = lg.fit(spec, men, book)
    found = model.indices.loc[years]
    np.testing.assert_allclose(found["book.k"] if "book.k" in found else 10 * found["book.k2"], index, atol=1e-7)
    np.testing.assert_allclose(model.fitted_rates("book"), -np.log1p(-q), rtol=1e-8)
    assert model.fitted_rates("men").equals(alone.fitted_rates())
    with any_model_warnings():
        scenarios = project(model, 500, 5)
    ratio = scenarios.rates("book", 75, 2015) / scenarios.rates("men", 75, 2015)
    assert ratio.mean() == pytest.approx(np.exp(-0.2), abs=0.01)


def test_a_book_must_lie_inside_its_reference(men, women):
    with pytest.raises(lg.InputError, match="Give the reference first"):
        lg.fit(lg.M7M5(), men.select(ages=(60, 80)), women)


def test_shared_terms_need_two_populations_with_the_same_ages(men, women):
    with pytest.raises(lg.InputError, match="needs 2 population"):
        lg.fit(lg.LiLee(), men)
    with pytest.raises(lg.InputError, match="same ages"):
        lg.fit(lg.LiLee(), men, women.group_ages(5))
