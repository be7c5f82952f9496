import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import hmd, lee_carter_surface


def males(country, last=2012):
    """As in Yang, Yeh, Yue and Huang."""
    return hmd(country, "male", (50, 79), (1980, 2010 if country == "TWN" else last)).group_ages(5)


@pytest.mark.parametrize(
    ("population", "standard", "expected", "digits"),
    [
        ("AUS", "NZL_NP", 0.00072, 5),
        ("NZL_NP", "AUS", 0.00034, 5),
        ("AUS", "JPN", 0.0048, 4),
        ("AUS", "TWN", 0.0166, 4),
    ],
)
def test_mean_h2_matches_the_checked_figures(population, standard, expected, digits):
    assert round(lg.heterogeneity(males(population), males(standard)).mean(), digits) == expected


def test_the_most_and_least_alike_groups_are_the_papers():
    result = lg.homogeneity(*map(males, ["AUS", "JPN", "NZL_NP", "TWN"]))
    assert (result.most_alike(), result.least_alike()) == (("AUS", "NZL_NP"), ("AUS", "TWN"))
    assert result.most_alike(3) == ("AUS", "JPN", "NZL_NP")
    assert round(result.matrix.loc["NZL_NP", "AUS"], 5) == 0.00034


def test_explanation_ratios_match_the_checked_figures():
    alike = males("AUS"), males("NZL_NP")
    assert lg.fit(lg.LeeCarter(), *alike).explanation_ratios.round(3).tolist() == [0.982, 0.987]
    assert lg.fit(lg.LiLee(), *alike).explanation_ratios.round(3).tolist() == [0.981, 0.984]


def test_a_coherent_model_of_unlike_populations_warns():
    with pytest.warns(lg.ModelWarning, match="a model of its own") as raised:
        model = lg.fit(lg.LiLee(), males("AUS", 2010), males("TWN"))
    assert model.explanation_ratios.round(3).tolist() == [0.883, 0.744]
    assert len(raised) == 2


@given(st.integers(0, 1000), st.integers(0, 1000), st.sampled_from([500, 1e6]))
def test_h2_is_never_negative(first, second, exposure):
    assert lg.heterogeneity(lee_carter_surface(first, exposure=exposure), lee_carter_surface(second)).min() >= 0


@given(st.integers(0, 1000), st.floats(0.2, 3))
def test_proportional_rates_have_no_heterogeneity_and_graduate_to_themselves(seed, factor):
    standard = lee_carter_surface(seed)
    scaled = standard.replace(death_values=standard.deaths * factor / 7, exposure_values=standard.exposures / 7)
    assert (lg.heterogeneity(scaled, standard) == 0).all()
    np.testing.assert_allclose(lg.smr(scaled, standard), factor)
    np.testing.assert_allclose(lg.partial_smr(scaled, standard), scaled.rates)


def test_the_partial_smr_follows_lees_formula(men, women):
    deaths, expected = men.deaths[2000], (men.exposures * women.rates)[2000]
    smr, h2 = deaths.sum() / expected.sum(), lg.heterogeneity(men, women)[2000]
    rest = 1 - deaths / deaths.sum()
    blend = (deaths * h2 * np.log(deaths / expected) + rest * np.log(smr)) / (deaths * h2 + rest)
    assert h2 > 0
    np.testing.assert_allclose(lg.partial_smr(men, women)[2000], women.rates[2000] * np.exp(blend))


def test_cells_that_either_population_lacks_are_reported(men, women):
    deaths = women.deaths
    deaths.loc[55] = np.nan
    with pytest.warns(lg.DataWarning, match="39 cells"):
        found = lg.smr(men, women.replace(death_values=deaths))
    np.testing.assert_allclose(found, lg.smr(men.select((56, 89)), women.select((56, 89))))


def test_age_groups_must_agree(men, women):
    with pytest.raises(lg.InputError, match="same age groups"):
        lg.heterogeneity(men, women.group_ages(5))
