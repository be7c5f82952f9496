import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from support import CURVE, project

AGES = np.arange(20, 120)
# The Standard Ultimate Life Table: Makeham's law with A = 0.00022, B = 2.7e-6 and c = 1.124, at 5%.
SULT = lg.PricingTable.from_q(
    {"x": pd.Series(-np.expm1(-0.00022 - 2.7e-6 * 1.124**AGES * 0.124 / math.log(1.124)), AGES)}
)
FIVE = lg.YieldCurve.flat(0.05)


def owed(kind, **policy):
    return -kind.from_frame(pd.DataFrame([{"population": "x", **policy}])).table_value(SULT, FIVE)


def annuity_due(age, **features):
    return owed(lg.AnnuityBook, age=age, annual_amount=1, timing="advance", **features)


def test_annuities_match_the_standard_ultimate_life_table():
    assert [round(annuity_due(age), 4) for age in (20, 50, 65, 80)] == [19.9664, 17.0245, 13.5498, 8.5484]
    assert round(annuity_due(65) - annuity_due(65, deferment=10), 4) == 7.8435
    assert annuity_due(65, frequency=12) == pytest.approx(1.00020 * 13.5498 - 0.46651, abs=1e-4)


def test_insurance_matches_the_standard_ultimate_life_table():
    assert [round(owed(lg.LifeInsuranceBook, age=age, sum_assured=1), 5) for age in (20, 50, 65)] == [
        0.04922,
        0.18931,
        0.35477,
    ]
    # The ten-year endowment insurance less the pure endowment.
    assert owed(lg.LifeInsuranceBook, age=65, sum_assured=1, term=10) == pytest.approx(0.62650 - 0.55305, abs=1e-5)
    assert owed(lg.LifeInsuranceBook, age=65, sum_assured=1, annual_premium=0.35477 / 13.5498) == pytest.approx(
        0, abs=1e-5
    )


@pytest.mark.parametrize(("age", "spouse_age", "joint"), [(65, 65, 11.6831), (60, 70, 11.2220)])
def test_joint_lives_match_the_standard_ultimate_life_table(age, spouse_age, joint):
    last_survivor = annuity_due(age, reversion=1, spouse_age=spouse_age, spouse_population="x")
    assert round(annuity_due(age) + annuity_due(spouse_age) - last_survivor, 4) == joint


@pytest.fixture(scope="module")
def few(model):
    return project(model, paths=2, horizon=65)


def alive(rates, age, rating, time, assumption):
    """On one path's age x year rates from age 55, one step at a time."""
    if age != int(age):
        parts = ((1 - age % 1, int(age)), (age % 1, int(age) + 1))
        return sum(share * alive(rates, whole, rating, time, assumption) for share, whole in parts)
    if age + time > 120:
        return 0.0
    chance = 1.0
    for year in range(math.ceil(time)):
        through, part = math.exp(-rating * rates[int(age) + year - 55, year]), min(time - year, 1)
        chance *= 1 - part * (1 - through) if assumption == "uniform_deaths" else through**part
    return chance


names, ages, ratings = (
    st.sampled_from(["men", "women"]),
    st.integers(75, 110) | st.floats(75, 110),
    st.sampled_from([1, 0.8, 2.5]),
)
annuities = st.fixed_dictionaries(
    {
        "population": names,
        "age": ages,
        "annual_amount": st.floats(1, 100),
        "deferment": st.integers(0, 100).map(lambda months: months / 12),
        "escalation": st.sampled_from([0, 0.03]),
        "guarantee": st.sampled_from([0, 5, 2.5, 30]),
        "frequency": st.sampled_from([1, 2, 4, 12]),
        "timing": st.sampled_from(["advance", "arrears"]),
        "rating": ratings,
        "reversion": st.sampled_from([0, 0.5, 1]),
        "spouse_population": names,
        "spouse_age": ages,
        "spouse_rating": ratings,
    }
)


@settings(max_examples=40)
@given(st.lists(annuities, min_size=1, max_size=3), st.sampled_from(["uniform_deaths", "constant_force"]))
def test_every_annuity_feature_matches_a_plain_loop(few, policies, assumption):
    rates, total = {name: few.rates(name)[1] for name in few.populations}, 0.0
    for p in pd.DataFrame(policies).itertuples():
        for period in range(50 * p.frequency):
            time = (round(12 * p.deferment) + 12 // p.frequency * (period + (p.timing == "arrears"))) / 12
            when = p.deferment if period / p.frequency < p.guarantee else time
            member = alive(rates[p.population], p.age, p.rating, when, assumption)
            spouse = alive(rates[p.spouse_population], p.spouse_age, p.spouse_rating, time, assumption)
            amount = p.annual_amount / p.frequency * (1 + p.escalation) ** (period // p.frequency)
            total -= amount * (member + p.reversion * spouse * (1 - member)) / 1.03**time
    book = lg.AnnuityBook.from_frame(pd.DataFrame(policies), fractional_ages=assumption)
    assert lg.value(book, few, CURVE).present_values[1] == pytest.approx(total, rel=1e-10, abs=1e-12)


covers = st.fixed_dictionaries(
    {
        "population": names,
        "age": ages,
        "sum_assured": st.floats(1, 100),
        "term": st.sampled_from([None, 5, 30]),
        "annual_premium": st.sampled_from([0, 2]),
        "premium_term": st.sampled_from([None, 3]),
        "rating": ratings,
    }
)


@given(st.lists(covers, min_size=1, max_size=3))
def test_every_insurance_feature_matches_a_plain_loop(few, policies):
    rates, total = {name: few.rates(name)[1] for name in few.populations}, 0.0
    for p in policies:
        curve = [alive(rates[p["population"]], p["age"], p["rating"], t, "uniform_deaths") for t in range(51)]
        for year in range(p["term"] or 50):
            total += p["annual_premium"] * curve[year] * (year < (p["premium_term"] or 50)) / 1.03**year
            total -= p["sum_assured"] * (curve[year] - curve[year + 1]) / 1.03 ** (year + 1)
    book = lg.LifeInsuranceBook.from_frame(pd.DataFrame(policies))
    assert lg.value(book, few, CURVE).present_values[1] == pytest.approx(total, rel=1e-10, abs=1e-12)


@given(st.floats(55, 119.9), ratings, st.floats(-0.01, 0.1), st.booleans())
def test_whole_life_cover_is_one_less_d_times_the_annuity_due(few, age, rating, rate, fractional):
    life = pd.DataFrame([{"population": "men", "age": age if fractional else int(age), "rating": rating}])
    cover, annuity = (
        -lg.value(book, few, lg.YieldCurve.flat(rate)).present_values
        for book in (
            lg.LifeInsuranceBook.from_frame(life.assign(sum_assured=1)),
            lg.AnnuityBook.from_frame(life.assign(annual_amount=1, timing="advance")),
        )
    )
    np.testing.assert_allclose(cover, 1 - rate / (1 + rate) * annuity, atol=1e-12)


def test_term_cover_needs_only_its_term(model):
    book = lg.LifeInsuranceBook.from_frame(
        pd.DataFrame({"population": "men", "age": [55, 112], "sum_assured": 1, "term": [5, None]})
    )
    assert book.horizon == 8
    assert lg.value(book, project(model, horizon=8), CURVE).cash_flows.index[-1] == 9


def scheme(size, individual, **features):
    frame = pd.DataFrame({"population": "men", "age": [85.5] * size, "annual_amount": 1, **features})
    return lg.AnnuityBook.from_frame(frame, individual_deaths=individual)


def test_individual_deaths_are_binomial_around_each_paths_survival(scenarios):
    expected, drawn = (-scheme(40, individual).cash_flows(scenarios)[5] for individual in (False, True))
    assert (drawn == drawn.round()).all()
    z = (drawn - expected) / np.sqrt(expected * (1 - expected / 40))
    assert (z.mean(), z.std()) == (pytest.approx(0, abs=0.1), pytest.approx(1, abs=0.07))


def test_a_dead_life_stays_dead_and_a_path_does_not_depend_on_the_total(model, scenarios):
    flows = -scheme(1, True).cash_flows(scenarios)
    assert (flows.diff(axis=1).iloc[:, 1:] <= 0).all(axis=None)
    assert flows[:50].equals(-scheme(1, True).cash_flows(project(model, 50, 65)))


def test_the_same_lives_die_however_many_paths_are_valued_at_once(model):
    book, scenarios = scheme(5, True), project(model, 9000, 60)
    by_narrow_blocks = scenarios.by_path(book.block_cash_flows) @ CURVE.discount(book.payment_times())
    np.testing.assert_allclose(lg.value(book, scenarios, CURVE).present_values, by_narrow_blocks, rtol=1e-12)


def test_individual_deaths_keep_the_mean_with_every_feature(scenarios):
    features = {
        "guarantee": 3,
        "deferment": 2,
        "frequency": 2,
        "reversion": 0.6,
        "spouse_age": 80.2,
        "spouse_population": "women",
    }
    expected, drawn = (lg.value(scheme(30, each, **features), scenarios, CURVE).risk for each in (False, True))
    assert abs(drawn.mean.value - expected.mean.value) < 3.5 * drawn.mean.standard_error
    assert drawn.standard_deviation.value > 2 * expected.standard_deviation.value


def test_dates_of_birth_give_ages_at_the_valuation_date_which_must_be_the_scenarios(few):
    frame = pd.DataFrame(
        {"population": "men", "date_of_birth": pd.to_datetime(["1948-01-01", "1940-07-02"]), "annual_amount": 1}
    )
    assert lg.AnnuityBook.from_frame(frame, valuation_year=2012).column("age").tolist() == [65, 72.5]
    with pytest.raises(lg.InputError, match="Give valuation_year"):
        lg.AnnuityBook.from_frame(frame)
    with pytest.raises(lg.InputError, match="start from the end of 2012"):
        lg.value(lg.AnnuityBook.from_frame(frame, valuation_year=2020), few, CURVE)
    with pytest.raises(lg.InputError, match=r"written like 1950-03-31.*row 1"):
        lg.AnnuityBook.from_frame(frame.assign(date_of_birth=["1948-01-01", "01/02/1940"]), valuation_year=2012)


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ({"escalation": 3}, r"0\.03 for 3%"),
        ({"rating": 150}, r"1\.5 for 150%"),
        ({"deferment": 3.27}, "whole months"),
        ({"deferment": 40}, "must start by age 120"),
        ({"frequency": 52}, "frequency must be"),
        ({"timing": "due"}, "advance or arrears"),
        ({"guarantee": "ten"}, "guarantee must be"),
        ({"reversion": 0.5}, "needs spouse_age and spouse_population"),
        ({"spouse_age": 60, "spouse_population": "women"}, "needs the column reversion"),
    ],
)
def test_a_doubtful_feature_is_refused(features, message):
    with pytest.raises(lg.InputError, match=message):
        scheme(1, False, **features)


def test_a_young_spouse_lengthens_the_horizon_needed(model):
    with pytest.raises(lg.InputError, match="horizon of 60 or more"):
        lg.value(
            scheme(1, False, reversion=1, spouse_age=60, spouse_population="women"), project(model, horizon=40), CURVE
        )


def test_a_table_that_stops_early_or_lacks_an_age_is_refused():
    with pytest.raises(lg.InputError, match="stops at age 61"):
        lg.PricingTable.from_q({"x": pd.Series([0.1, 0.2], [60, 61])})
    with pytest.raises(lg.InputError, match="needs 'x' from age 10"):
        annuity_due(10)
    closed = lg.PricingTable.from_q({"men": pd.Series([0.5, 0.5, 1], [85, 86, 87])})
    assert scheme(1, False).table_cash_flows(closed).iloc[:3].tolist() == [-0.5, -0.125, 0]
