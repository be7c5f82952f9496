import numpy as np
import pytest

import longevity as lg
from support import any_model_warnings, both_sexes, danish, danish_fit, hmd, surface_of

HUNT_VILLEGAS = lg.RenshawHaberman(hunt_villegas=True)


def central(model, horizon=55, structure=None, **options):
    with any_model_warnings():
        return lg.central_projection(lg.fit_dependence(structure or lg.RandomWalk(), model), horizon, **options)


@pytest.mark.parametrize("structure", [lg.RandomWalk(), lg.ARIMA((1, 1, 0)), lg.VAR(0, differences=True)])
@pytest.mark.parametrize("spec", [HUNT_VILLEGAS, lg.M6(), lg.M7(), lg.Plat()])
def test_japanese_women_go_on_improving(spec, structure):
    women = hmd("JPN", "female", (55, 95), (1970, 2019))
    projection = central(lg.fit(spec, women), structure=structure)
    assert (projection.rates("JPN", (65, 90), 2040)[0, :, 0] < women.rates.loc[65:90, 2019]).all()
    assert projection.cohort_life_expectancy("JPN", 65) > projection.period_life_expectancy("JPN", 65) + 1


@pytest.mark.parametrize("spec", [lg.CommonAgeEffect(), lg.M7M5(), lg.CoherentRenshawHaberman(hunt_villegas=True)])
def test_so_do_they_in_models_of_two_populations(spec):
    men, women = both_sexes("JPN", (1970, 2019))
    with any_model_warnings():
        projection = central(lg.fit(spec, women, men))
    assert (projection.rates("women", (65, 90), 2040)[0, :, 0] < women.rates.loc[65:90, 2019]).all()


@pytest.mark.parametrize(("spec", "cubic"), [(lg.M6("log"), 0), (lg.M7("log"), 2e-5)])
def test_a_bend_in_age_is_not_projected_as_a_bend_in_time(spec, cubic):
    """The truth improves by 2% a year and has no cohort effect. The model can fit its bend only through `g`."""
    age, time = np.arange(30)[:, None] - 14.5, np.arange(70)
    truth = np.exp(-3.5 + 0.1 * age + 8e-4 * age**2 + cubic * age**3 - 0.02 * time)
    projection = central(lg.fit(spec, surface_of(truth[:, :40], exposure=1e7)), horizon=30)
    np.testing.assert_allclose(projection.rates("made", (60, 89))[0], truth[:, 40:], rtol=1e-4)


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("spec", [lg.M6(), lg.M7(), lg.Plat(), lg.M7M5(), HUNT_VILLEGAS, lg.CommonAgeEffect()])
def test_the_restated_model_has_the_fitted_rates(spec, width):
    model = danish_fit(spec, width)
    restated = central(model, 1).dependence.in_projected_terms().model
    years = slice(2012, None) if spec in (HUNT_VILLEGAS, lg.CommonAgeEffect()) else slice(None)
    assert not restated.cohort_indices.iloc[:, 0].equals(model.cohort_indices.iloc[:, 0])
    for name in model.populations:
        ours, fitted = (one.fitted_rates(name).loc[:, years] for one in (restated, model))
        np.testing.assert_allclose(ours, fitted, rtol=1e-9)


def test_each_bootstrap_refit_is_restated_by_itself():
    model = lg.bootstrap(lg.fit(lg.M6(), danish("male")), refits=3, seed=1)
    dependence = lg.fit_dependence(lg.RandomWalk(), model)
    for draw in range(4):
        ours, fitted = (
            one.predictor("men", np.arange(1974, 2013), draw) for one in (dependence.restated, model.parameters)
        )
        np.testing.assert_allclose(ours, fitted, atol=1e-9)


def test_excluded_last_years_are_projected_as_if_the_data_ended_before_them():
    men = danish("male")
    excluded = central(lg.fit(lg.Plat(), men, exclude_years=[2011, 2012]), 10, jump_off="observed")
    ended = central(lg.fit(lg.Plat(), men.select(years=(1974, 2010))), 12, jump_off="observed")
    np.testing.assert_allclose(excluded.rates("men"), ended.rates("men")[:, :, 2:], rtol=1e-6)


@pytest.mark.parametrize("spec", [lg.APC(), lg.RenshawHaberman(), lg.LeeCarter()])
def test_other_models_are_projected_as_they_were_fitted(spec):
    dependence = central(danish_fit(spec), 1).dependence
    assert dependence.restated is None
    assert dependence.series.to_frame().to_numpy().tolist() == danish_fit(spec).indices.to_numpy().tolist()
