import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from made_bases import FOLLOWS, book_from, made_basis
from support import CURVE, any_model_warnings, danish, project, quiet_hedge

DATE = "2018-09-30"
BASIS = made_basis()
ALONE = lg.basis_projection(BASIS, DATE)


@pytest.fixture(scope="module")
def national():
    return lg.project(danish("male", (50, 98)), danish("female", (50, 98)), paths=1100, horizon=90, valuation_date=DATE)


@pytest.fixture(scope="module")
def scheme(national):
    return lg.add_scheme(national, FOLLOWS, BASIS)


def gap(book, scenarios, curve=CURVE):
    return lg.value(book, scenarios, curve).risk.mean.value / lg.value(book, ALONE, curve).risk.mean.value - 1


@given(st.sampled_from(["male", "female"]), st.floats(30, 105), st.sampled_from(["pensioner", "deferred", "dependant"]))
def test_any_one_lifes_mean_value_is_that_on_the_basis(scheme, sex, age, status):
    life = {"population": sex, "age": age}
    assert abs(gap(book_from(life | {"annual_amount": 1, "status": status, "retirement_age": 65}), scheme)) < 0.001
    assert abs(gap(lg.LifeInsuranceBook.from_frame(pd.DataFrame([life | {"sum_assured": 1}])), scheme)) < 0.001


def test_a_book_of_rated_couples_warns_until_the_scheme_is_given_it(national, scheme):
    couple = {"population": "male", "annual_amount": 1, "reversion": 1, "spouse_population": "female", "rating": 0.6}
    book = book_from(*(couple | {"age": age, "spouse_age": age - 3, "retirement_age": 65} for age in (40, 55)))
    with pytest.warns(lg.ModelWarning, match="give add_scheme this book"):
        assert abs(gap(book, scheme)) > 0.001
    matched = lg.add_scheme(national, FOLLOWS, BASIS, book=book)
    assert abs(gap(book, matched)) < 1e-4
    assert abs(gap(book, matched, lg.YieldCurve.flat(0.05))) < 0.001


def test_the_nation_does_not_move_and_without_drift_the_scheme_moves_with_it(national, scheme):
    forward = lg.QForward("men", (75, 84), 10)
    assert np.array_equal(*(lg.value(forward, paths, CURVE).present_values for paths in (national, scheme)))
    tied = lg.add_scheme(national, FOLLOWS, BASIS, drift=0)
    ratios = tied.rates("female", (60, 100), 2030) / national.rates("women", (60, 100), 2030)
    assert np.ptp(ratios, axis=0).max() < 1e-12
    mean_q = -np.expm1(-scheme.rates("female", 70, 2015).mean())
    assert mean_q == pytest.approx(BASIS.q("female", 70, 2015))


def test_younger_ages_than_the_nations_move_with_its_youngest(scenarios):
    scheme = lg.add_scheme(scenarios, {"male": "men"}, BASIS, drift=0)
    assert scheme.populations == ("men", "women", "male")
    assert np.ptp(scheme.rates("male", 30, 2020) / scenarios.rates("men", 55, 2020)) < 1e-12


def test_a_price_of_risk_is_not_centred_away_in_either_order(national, scheme):
    book = book_from({"population": "male", "age": 65, "annual_amount": 1})
    after = lg.under_measure(scheme, lg.Wang(-0.1))
    before = lg.add_scheme(lg.under_measure(national, lg.Wang(-0.1)), FOLLOWS, BASIS)
    assert gap(book, after) == pytest.approx(gap(book, before))
    assert gap(book, after) > 0.005


def test_a_blend_is_centred_as_a_whole_and_keeps_its_model_risk(men, women):
    with any_model_warnings():
        models = [project(lg.fit(spec, men, women), 300, 55, valuation_date=DATE) for spec in (lg.CBD(), lg.APC())]
    scheme = lg.add_scheme(lg.blend(models), FOLLOWS, BASIS)
    book = book_from({"population": "male", "age": 65, "annual_amount": 1})
    values = lg.value(book, scheme, CURVE).present_values
    assert abs(gap(book, scheme)) < 0.001
    assert abs(values[scheme.model_of_path == 0].mean() / values.mean() - 1) > 0.005
    assert (
        lg.split_risk(quiet_hedge(book, lg.QForward("men", 80, 15), scheme, CURVE)).to_frame()["variance"]["model"] > 0
    )


def test_a_scheme_is_hedged_on_the_nation_stressed_in_every_table_and_replayed(national):
    scheme = lg.add_scheme(national, FOLLOWS, BASIS, level=1, drift=0)
    member = {"population": "male", "annual_amount": 1, "retirement_age": 65}
    book = book_from(member | {"age": 55}, member | {"age": 72, "status": "dependant"}).resized(10_000)
    menu = lg.forward_menu(book, follows=FOLLOWS)
    assert {forward.population for forward in menu.values()} == {"men"}
    with pytest.warns(lg.ModelWarning, match="male cannot move apart from men"):
        hedge = lg.hedge(book, menu, scheme, CURVE)
    assert hedge.variance_reduction.value > 0.8
    assert any("scheme's own male" in text for text in quiet_hedge(book, lg.forward_menu(book), scheme, CURVE).warnings)

    with any_model_warnings():
        capital = lg.capital(hedge, shocks={"own": lg.Shock(-0.2, populations=["male"])}, refits=100).to_frame()
        replay = lg.replay(hedge, 2000)
    # A stress changes the convexity as a rating does, so the two are near and not equal.
    lighter = lg.basis_projection(BASIS.replace(multiplier=0.8), DATE)
    stress = lg.value(book, ALONE, CURVE).risk.mean.value - lg.value(book, lighter, CURVE).risk.mean.value
    assert capital["unhedged"][["solvency_ii_stress", "own"]].tolist() == pytest.approx([stress] * 2, rel=0.03)
    assert 0 < capital["unhedged"]["one_year_var"] < capital["unhedged"]["run_off_var"]
    assert abs(replay.surprise["total"]["hedged"]) < abs(replay.surprise["total"]["unhedged"])


def test_sampling_risk_follows_the_table_of_each_status(scheme):
    book = book_from({"population": "male", "age": 70, "annual_amount": 1, "status": "dependant"}).resized(100)
    hedge = quiet_hedge(book, lg.QForward("men", 80, 10), scheme, CURVE)
    alive = ALONE.survival("male (dependant)", 70)[0]
    worth = np.append(0, np.cumsum(1.03 ** -np.arange(1.0, alive.size)))
    dying = -np.diff(alive, append=0)
    variance = 100 * (dying @ worth**2 - (dying @ worth) ** 2)
    assert lg.split_risk(hedge).to_frame()["variance"]["sampling"] == pytest.approx(variance, rel=0.03)


def test_what_cannot_follow_is_refused(national, scheme):
    for scenarios, follows, message in (
        (national, {"men": "male"}, "In the basis: Unknown population 'men'"),
        (national, {"male": "man"}, "In the scenarios: Unknown population 'man'"),
        (scheme, FOLLOWS, "Start from the national ones"),
        (ALONE, FOLLOWS, "Start from the national ones"),
    ):
        with pytest.raises(lg.InputError, match=message):
            lg.add_scheme(scenarios, follows, BASIS)
    with pytest.raises(lg.InputError, match="both have a population called 'men'"):
        lg.add_scheme(national, {"men": "men"}, lg.MortalityBasis(national.period_table()))
    with pytest.raises(lg.InputError, match="no risk to hedge"):
        lg.hedge(
            book_from({"population": "male", "age": 65, "annual_amount": 1}), lg.QForward("male", 80, 5), ALONE, CURVE
        )


def test_following_the_other_sex_warns(scenarios):
    with pytest.warns(lg.ModelWarning, match="male follows women"):
        lg.add_scheme(scenarios, {"male": "women"}, BASIS)
