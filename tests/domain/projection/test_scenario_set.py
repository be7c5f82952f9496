import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import expit, logit

import longevity as lg
from support import SINGLE_MODELS, any_model_warnings, danish_fit, project


def test_rates_follow_the_models_equation(model, scenarios):
    terms, k = model.age_terms.loc[65:70], scenarios.index_paths("women.k").loc[:, 2020:2030].to_numpy()
    expected = np.exp(terms["women.a"].to_numpy()[:, None] + terms["women.b"].to_numpy()[:, None] * k[:, None])
    np.testing.assert_allclose(scenarios.rates("women", (65, 70), (2020, 2030)), expected, rtol=1e-13)


def test_each_path_and_year_is_closed_by_its_own_line(scenarios):
    rates = scenarios.rates("men", (80, 120), (2040, 2041))
    for path, year in [(0, 0), (1099, 1)]:
        line = np.polyfit(np.arange(80, 90), logit(rates[path, :10, year]), 1)
        np.testing.assert_allclose(rates[path, 10:, year], expit(np.polyval(line, np.arange(90, 121))), rtol=1e-10)


def test_survival_runs_down_the_diagonal(scenarios):
    rates = scenarios.rates("men", (85, 99), (2013, 2027))
    expected = np.exp(-np.cumsum(np.diagonal(rates, axis1=1, axis2=2), axis=1))
    np.testing.assert_allclose(scenarios.survival("men", 85, 15)[:, 1:], expected, rtol=1e-13)


@given(
    st.sampled_from([spec for spec in SINGLE_MODELS if "renshaw" not in spec.kind]),
    st.integers(55, 120),
    st.integers(0),
)
def test_survival_stays_between_zero_and_one_and_never_rises(spec, age, seed):
    with any_model_warnings():
        survival = project(danish_fit(spec), 20, 65, seed).survival("men", age, term=70)
    assert (survival[:, 0] == 1).all()
    assert (survival[:, -1] == 0).all()
    assert (np.diff(survival) <= 0).all()


def years_lived(rates):
    hazard = np.append(0, np.cumsum(rates))
    return sum(
        quad(lambda t: np.exp(-np.interp(t, range(hazard.size), hazard)), n, n + 1)[0] for n in range(rates.size)
    )


def test_life_expectancies_are_integrals_of_survival(scenarios):
    rates = scenarios.rates("women", (65, 119), (2015, 2069))[7]
    assert scenarios.period_life_expectancy("women", 65, 2015)[7] == pytest.approx(years_lived(rates[:, 0]))
    assert scenarios.cohort_life_expectancy("women", 65, 2015)[7] == pytest.approx(years_lived(np.diagonal(rates)))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.rates("man"), "Did you mean 'men'"),
        (lambda s: s.rates("men", ages=(50, 60)), "covers ages 55-120"),
        (lambda s: s.rates("men", years=2012), "covers years 2013-2077"),
        (lambda s: s.cohort_life_expectancy("men", 55, 2020), "longer horizon"),
    ],
)
def test_what_the_scenarios_lack_is_refused(scenarios, ask, message):
    with pytest.raises(lg.InputError, match=message):
        ask(scenarios)
