import numpy as np
import pytest

import longevity as lg
from support import any_model_warnings, hmd, project, rates_only, reference, surface_of

USUAL = np.array([0.001, 0.02, 0.12, 0.001, 11, 21, 5e-5, 1.1])


def law(ages, a, b, c, d, e, f, g, h):
    hump = [d * np.exp(-e * np.log(age / f) ** 2) if age else 0 for age in ages]
    return a ** ((ages + b) ** c) + hump + g * h**ages / (1 + g * h**ages)


def exact_surface(parameters):
    q = np.column_stack([law(np.arange(91), *row) for row in parameters])
    return surface_of(2 * q / (2 - q), first_age=0)


def wandering(years=14):
    return USUAL * np.exp(np.random.default_rng(1).normal(0, [0.02] * 7 + [0.0005], (years, 8)).cumsum(axis=0))


def australia(sex):
    return hmd("AUS", sex, (0, 90), (1946, 2004))


@pytest.mark.parametrize("sex", ["male", "female"])
def test_every_year_fits_as_well_as_the_reference(sex):
    with any_model_warnings():
        ours = lg.fit(lg.HeligmanPollard(), australia(sex)).yearly_parameters()
    theirs = reference(f"heligman_pollard_AUS_{sex}.csv")
    assert (ours["S2"] <= 1.001 * theirs["S2"]).all()
    rates = australia(sex).rates[1970]
    squares = ((law(np.arange(91), *ours.loc[1970, "A":"H"]) * (2 + rates) / (2 * rates) - 1) ** 2).sum()
    assert ours.loc[1970, "S2"] == pytest.approx(squares)


def test_the_correlations_match_the_checked_figures():
    found = lg.fit(lg.HeligmanPollard(), australia("male")).correlations().round(2)
    assert (found.loc["A", "G"], found.loc["G", "H"], found.loc["F", "H"]) == (0.85, -0.98, 0.93)


def test_parameters_on_a_bound_are_flagged():
    with pytest.warns(lg.ModelWarning, match=r"In 9 of 59 years.*F in 1948"):
        ours = lg.fit(lg.HeligmanPollard(), australia("female")).yearly_parameters()
    theirs = reference("heligman_pollard_AUS_female.csv")
    assert list(ours.index[ours["on_bound"] == "F"]) == list(theirs.index[theirs["F"] > 39.9999])


def test_known_parameters_are_recovered_from_rates_alone():
    model = lg.fit(lg.HeligmanPollard(), rates_only(exact_surface(wandering())), exclude_years=[1982])
    np.testing.assert_allclose(model.yearly_parameters().loc[1983:, "A":"H"], wandering()[3:], rtol=1e-5)
    assert model.yearly_parameters().loc[1982, "A":"S2"].isna().all()


def test_equal_bounds_fix_a_parameter():
    model = lg.fit(lg.HeligmanPollard({"F": (20, 20)}), exact_surface(wandering()))
    np.testing.assert_allclose(model.yearly_parameters()["F"], 20)
    assert model.n_parameters == 7 * 14


def test_simulated_rates_follow_the_law():
    with any_model_warnings():
        scenarios = project(lg.fit(lg.HeligmanPollard(), exact_surface(wandering())), horizon=5)
    parameters = [np.exp(scenarios.index_paths(f"made.log_{letter}").loc[3, 1996]) for letter in "ABCDEFGH"]
    q = 1 - np.exp(-scenarios.rates("made", (0, 90), 1996)[3, :, 0])
    np.testing.assert_allclose(q, law(np.arange(91), *parameters), rtol=1e-10)


def test_an_invalid_simulated_q_is_an_error_in_python_and_in_sql(store):
    rising = wandering()
    rising[:, 3] *= np.exp(0.25 * np.arange(14))
    with any_model_warnings():
        model = lg.fit(lg.HeligmanPollard(), exact_surface(rising))
        with pytest.raises(lg.InputError, match="no valid death probability at age"):
            project(model, horizon=30)
        valid = project(model, horizon=5)
    values = valid.values.copy()
    values[7, valid.tracks["made.log_A"].column + 2] = 0.1
    spoilt = valid.replace(values=values)
    with pytest.raises(lg.InputError, match=r"Path 7 .* at age 0 in 1996"):
        spoilt.rates("made")
    store.save(spoilt)
    with pytest.raises(lg.StoreError, match="logarithm"):
        store.sql("select m from scenario_rates where age = 0")


def test_old_ages_alone_are_refused(men):
    with pytest.raises(lg.InputError, match="whole of life"):
        lg.fit(lg.HeligmanPollard(), men)
