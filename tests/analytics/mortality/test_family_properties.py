import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from support import COHERENT_MODELS, SINGLE_MODELS, any_model_warnings, danish, danish_fit, surface_of

# For each model, as its paper gives them: the loadings that sum to one, and each index's trendless degree.
CONSTRAINTS = {
    lg.LeeCarter(): (["men.b"], {"men.k": 0}),
    lg.RenshawHaberman(): (["men.b"], {"men.k": 0, "men.g": 0}),
    lg.RenshawHaberman("free", hunt_villegas=True): (["men.b", "men.b0"], {"men.k": 0, "men.g": 1}),
    lg.APC(): ([], {"men.k": 0, "men.g": 1}),
    lg.M6(): ([], {"men.g": 1}),
    lg.M7(): ([], {"men.g": 2}),
    lg.Plat(young_ages=True): ([], {"men.k1": 0, "men.k2": 0, "men.k3": 0, "men.g": 2}),
    lg.LiLee(augmented=True): (["B", "men.b", "women.b"], {"K": 0, "men.k": 0, "women.k": 0}),
    lg.CoherentRenshawHaberman("free"): (["B", "B0"], {"K": 0, "G": 0}),
    lg.M7M5(): ([], {"men.g": 2}),
    lg.CommonAgeEffect(): (["men.b"], {"men.k": 0, "men.g": 1, "women.k": 0}),
}


@pytest.mark.parametrize("spec", CONSTRAINTS, ids=repr)
@settings(max_examples=3)
@given(st.integers(1974, 1985), st.integers(0, 4), st.sampled_from([1, 5]))
def test_every_models_constraints_hold(spec, first_year, clip, width):
    surfaces = [danish(sex).select(years=(first_year, 2012)).group_ages(width) for sex in ("male", "female")]
    with any_model_warnings():
        model = lg.fit(spec, *surfaces[: spec.fewest_populations], clip_cohorts=clip, allow_unconverged=True)
    loadings, degrees = CONSTRAINTS[spec]
    for name in loadings:
        assert model.age_terms[name].sum() == pytest.approx(1, abs=1e-9)
    for name, degree in degrees.items():
        index = (model.indices if name in model.indices else model.cohort_indices)[name].dropna()
        for power in range(degree + 1):
            terms = index.to_numpy() * (index.index.to_numpy() - 1950.0) ** power
            assert abs(terms.sum()) < 1e-9 * np.abs(terms).sum()


def predictor(spec, terms, k, g):
    """Each paper's equation, written out for ages 55-89 and the years 1974-2012."""
    x, t = np.arange(55, 90)[:, None], np.arange(1974, 2013)
    d = x - 72.0
    a, b, b0 = (terms[name].to_numpy()[:, None] if name in terms else 1 for name in ("men.a", "men.b", "men.b0"))
    cohort = g.reindex((t - x).ravel()).to_numpy().reshape(35, 39)
    return {
        "renshaw_haberman": lambda: a + b * k[0] + b0 * cohort,
        "apc": lambda: a + k[0] + cohort,
        "m6": lambda: k[0] + d * k[1] + cohort,
        "m7": lambda: k[0] + d * k[1] + (d**2 - np.mean(d**2)) * k[2] + cohort,
        "plat": lambda: a + k[0] - d * k[1] + cohort,
    }[spec.kind]()


@pytest.mark.parametrize(
    "spec", [lg.RenshawHaberman(hunt_villegas=True), lg.APC(), lg.M6(), lg.M7(), lg.Plat()], ids=repr
)
@settings(max_examples=4)
@given(st.floats(-1, 1), st.floats(-0.01, 0.01), st.floats(-1e-4, 1e-4))
def test_rates_and_estimates_are_unchanged_by_the_invariant_transformations(spec, level, slope, bend):
    """Move a polynomial in the year of birth into g, and take it out of the other terms."""
    model = danish_fit(spec)
    terms, k, g = (
        model.age_terms,
        model.indices.filter(regex="^men").to_numpy(copy=True).T,
        model.cohort_indices["men.g"],
    )
    slope, bend = slope * (spec.kind != "renshaw_haberman"), bend * (spec.kind in ("m7", "plat"))
    c, s, d = g.index.to_numpy() - 1921, np.arange(-19, 20), np.arange(-17, 18)  # c = s - d
    if spec.kind in ("m6", "m7"):
        k[0] -= level + slope * s + bend * (s**2 + np.mean(d**2))
        k[1] += slope + 2 * bend * s
        k[2:] -= bend
    else:
        terms["men.a"] -= level - slope * d + bend * d**2
        k[0] -= slope * s + bend * s**2
        k[1:] -= 2 * bend * s
    moved = predictor(spec, terms, k, g + level + slope * c + bend * c**2)
    rates = np.exp(moved) if model.link == "log" else np.log1p(np.exp(moved))
    np.testing.assert_allclose(rates, model.fitted_rates("men"), rtol=1e-9)

    q = -np.expm1(-rates)
    exact = np.nan_to_num(rates if model.link == "log" else 2 * q / (2 - q), nan=0.01)
    refit = lg.fit(spec, surface_of(exact, first_age=55), clip_cohorts=3)
    np.testing.assert_allclose(refit.cohort_indices["made.g"], g, atol=1e-6)


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("spec", SINGLE_MODELS + COHERENT_MODELS, ids=repr)
def test_every_model_converges_on_single_ages_and_on_groups(spec, width):
    model = danish_fit(spec, width)
    assert model.converged
    assert model.explanation_ratios.min() > 0.5
