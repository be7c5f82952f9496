import re

import numpy as np
import pytest

import longevity as lg
from longevity.analytics.mortality.shock_years import shock_years
from support import CURVE, any_model_warnings, book_of, danish, hmd, surface_of


def made(excess, seed=1):
    """1980-2019, a random walk of 1.5% a year with this excess in some years."""
    level = np.random.default_rng(seed).normal(-0.02, 0.015, 40).cumsum()
    level += [excess.get(year, 0) for year in range(1980, 2020)]
    return lg.fit(lg.LeeCarter(), surface_of(np.exp(np.linspace(-4.5, -2, 25)[:, None] + level), 1e6, seed))


def american_men(**options):
    return lg.fit(lg.LeeCarter(), hmd("USA", "male", (55, 95), (1970, 2023)), **options)


def dependence_of(model, **options):
    with any_model_warnings():
        return lg.fit_dependence(lg.RandomWalk(), model, **options)


def value_at_risk(dependence):
    with any_model_warnings():
        scenarios = lg.simulate(dependence, 4000, 55, seed=1)
    values = lg.value(book_of(("USA", 65, 1)), scenarios, CURVE).present_values
    return np.quantile(values, 0.005) / np.mean(values) - 1


@pytest.mark.parametrize(
    "excess",
    [
        {1995: 0.15},
        {1980: 0.2},
        {2019: 0.15},
        {2017: 0.15, 2018: 0.2, 2019: 0.15},
        {1990: 0.2, 1991: 0.3, 1992: 0.3, 1993: 0.25, 1994: 0.2},
        {1985: 0.2, 2005: 0.15, 2006: 0.15},
    ],
)
def test_shocks_are_found_wherever_they_lie(excess):
    assert shock_years(made(excess)) == tuple(excess)


@pytest.mark.parametrize("shift", [-0.15, 0.15])
def test_a_lasting_shift_seldom_passes_for_a_shock(shift):
    """It does if the walk happens to fall back soon after it."""
    shifted = dict.fromkeys(range(1998, 2020), shift)
    assert sum(bool(shock_years(made(shifted, seed))) for seed in range(100)) <= 10


def test_a_random_walk_seldom_has_a_shock():
    assert sum(bool(shock_years(made({}, seed))) for seed in range(100)) <= 3


def test_the_pandemic_of_1918_is_found_in_its_own_century():
    assert 1918 in shock_years(lg.fit(lg.LeeCarter(), hmd("CHE", "male", (20, 89), (1900, 1960))))


def test_a_pandemic_is_named_with_its_effect_and_a_setting_that_works():
    with pytest.warns(lg.ModelWarning, match="shock years.*: 2020, 2021, 2022[.]") as caught:
        shocked = lg.fit_dependence(lg.RandomWalk(), american_men())
    [text] = [str(one.message) for one in caught]
    years = [int(year) for year in re.search(r"exclude_years=\[(.*)\]", text)[1].split(",")]
    calm = lg.fit_dependence(lg.RandomWalk(), american_men(exclude_years=years))
    before, after = map(float, re.search(r"from (.*)% to (.*?)%", text).groups())
    assert after / before == pytest.approx(np.sqrt(shocked.covariance / calm.covariance).to_numpy().item(), rel=0.1)
    to_2019 = dependence_of(lg.fit(lg.LeeCarter(), hmd("USA", "male", (55, 95), (1970, 2019))))
    assert value_at_risk(calm) == pytest.approx(value_at_risk(to_2019), rel=0.2)
    assert value_at_risk(shocked) > 2 * value_at_risk(calm)


@pytest.mark.parametrize("remove_outliers", [False, True])
def test_the_year_that_was_left_in_is_named_and_not_the_year_of_recovery(remove_outliers):
    [text] = dependence_of(american_men(exclude_years=[2020, 2021]), remove_outliers=remove_outliers).cautions
    assert "exclude_years=[2020, 2021, 2022]" in text
    assert "2023" not in text


def test_removing_outliers_does_not_hide_a_pandemic():
    cautions = dependence_of(american_men(), remove_outliers=True).cautions
    assert any("exclude_years=[2020, 2021, 2022], in place of remove_outliers" in text for text in cautions)


def test_a_shock_that_was_removed_as_an_outlier_does_not_warn():
    model = made({1995: 0.15})
    assert dependence_of(model).cautions
    assert not dependence_of(model, remove_outliers=True).cautions


@pytest.mark.parametrize("years", [(2000, 2002), [2002, 2000]])
def test_two_excluded_years_are_no_range(years):
    with pytest.warns(lg.DataWarning, match=r"keeps 2001.*exclude_years=\[2000, 2001, 2002\]"):
        model = lg.fit(lg.LeeCarter(), danish("male"), exclude_years=years)
    assert model.indices.loc[2000:2002, "men.k"].isna().tolist() == [True, False, True]


@pytest.mark.parametrize("years", [(2000, 2001), (1980, 2002), (2000, 2001, 2002)])
def test_other_excluded_years_do_not_warn(years):
    assert not lg.fit(lg.LeeCarter(), danish("male"), exclude_years=years).cautions


@pytest.mark.parametrize("excluded", [[], [2020]])
def test_the_remedy_covers_the_years_that_look_ordinary_beside_the_pandemics_worst(excluded):
    spain = hmd("ESP", "male", (55, 95), (1990, 2022))
    with pytest.warns(lg.ModelWarning, match=r"exclude_years=\[2020, 2021, 2022\]"):
        lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.APC(), spain, clip_cohorts=3, exclude_years=excluded))
