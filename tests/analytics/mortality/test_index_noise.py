import re

import numpy as np
import pytest

import longevity as lg
from longevity.analytics.mortality.index_noise import noise_covariance
from support import any_model_warnings, danish, hmd, rates_only


def thinned(surface, lives, seed=1):
    """A book of that many lives in the last year, with the population's rates."""
    exposures = surface.exposures.to_numpy() * lives / surface.exposures.iloc[:, -1].sum()
    deaths = np.random.default_rng(seed).poisson(surface.rate_values * exposures)
    grid = {"ages": surface.ages, "years": surface.years, "deaths": deaths, "exposures": exposures}
    return lg.MortalitySurface.from_arrays("book", **grid)


@pytest.mark.parametrize(
    "spec", [lg.LeeCarter(), lg.LeeCarter(method="svd"), lg.CBD(), lg.LiLee(augmented=True), lg.M7M5()]
)
def test_the_covariance_is_that_of_refits_to_redrawn_deaths(spec):
    """Second differences take out what the refits' age and cohort terms pass on to the indices."""
    surfaces = [danish(sex) for sex in ("male", "female")]
    # A hundred Denmarks, so that the errors are small enough to be linear in the deaths.
    larger = [
        one.replace(death_values=100 * one.death_values, exposure_values=100 * one.exposure_values) for one in surfaces
    ]
    with any_model_warnings():
        model = lg.fit(spec, *larger)
        refitted = lg.bootstrap(model, refits=60, seed=1)
    errors = np.array([np.diff(refitted.bootstrapped(name), 2) for name in model.indices])
    errors = (errors - errors.mean(axis=1, keepdims=True)).reshape(len(errors), -1)
    expected, found = noise_covariance(model).mean(axis=0), errors @ errors.T / errors.shape[1] / 6
    spread = np.sqrt(np.diag(expected))
    np.testing.assert_allclose(found / np.outer(spread, spread), expected / np.outer(spread, spread), atol=0.2)


def test_one_level_has_a_variance_of_one_over_the_deaths():
    men = danish("male")
    covariance = noise_covariance(lg.fit(lg.APC(), men, exclude_years=[1990]))
    expected = (1 / men.deaths.sum()).where(men.years != 1990, 0)
    np.testing.assert_allclose(covariance[:, 0, 0], expected, rtol=1e-6)


def test_rates_alone_have_no_known_noise():
    assert noise_covariance(lg.fit(lg.LeeCarter(method="svd"), rates_only(danish("male")))) is None


@pytest.mark.parametrize("spec", [lg.LeeCarter(), lg.APC(), lg.CBD()])
def test_a_small_book_warns_with_the_size_of_its_noise(spec):
    nation = hmd("USA", "male", (55, 95), (1970, 2019))
    book = thinned(nation, 50_000)
    with pytest.warns(lg.ModelWarning, match="Poisson noise.*projected as trend") as caught:
        lg.fit_dependence(lg.RandomWalk(), lg.fit(spec, book))
    stated = float(re.search(r"by (\S*)% a year", str(caught[0].message))[1])
    assert stated == pytest.approx(100 * np.sqrt((2 / book.deaths.sum()).mean()), rel=0.1)
    assert not lg.fit_dependence(lg.RandomWalk(), lg.fit(spec, thinned(nation, 8_000_000))).cautions


def test_beside_a_large_population_a_book_has_the_risk_of_its_trend():
    nation = hmd("USA", "male", (55, 95), (1970, 2019))
    book = thinned(nation, 50_000)
    with any_model_warnings():
        alone, beside = lg.fit(lg.LeeCarter(), book), lg.fit(lg.CommonAgeEffect(), nation, book)
        alone, beside = (lg.simulate(lg.fit_dependence(lg.RandomWalk(), one), 2000, 25, 1) for one in (alone, beside))
    true_risk = beside.survival("USA", 65).sum(axis=1).std()
    assert alone.survival("book", 65).sum(axis=1).std() > 2 * true_risk
    assert beside.survival("book", 65).sum(axis=1).std() == pytest.approx(true_risk, rel=0.15)
    assert not any("projected as trend" in text for text in beside.warnings)
    assert any("single year's basis risk" in text for text in beside.warnings)
