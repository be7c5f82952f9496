import datetime
import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from made_bases import alive, book_from
from support import CURVE, any_model_warnings, book_of, danish, project, quiet_hedge

DATE = "2018-09-30"


@pytest.fixture(scope="module")
def dated(model):
    """The data ends in 2012."""
    return project(model, paths=3, horizon=65, valuation_date=DATE)


lives = st.fixed_dictionaries(
    {
        "population": st.sampled_from(["men", "women"]),
        "age": st.integers(70, 100) | st.floats(70, 100),
        "annual_amount": st.floats(1, 100),
        "frequency": st.sampled_from([1, 12]),
        "reversion": st.sampled_from([0, 0.5]),
        "spouse_population": st.just("women"),
        "spouse_age": st.floats(70, 100),
    }
)


@given(lives, st.sampled_from(["uniform_deaths", "constant_force"]))
def test_a_plain_monthly_loop_agrees_in_mid_year_long_after_the_data(dated, policy, assumption):
    rates = {name: dated.rates(name)[2] for name in dated.populations}

    @functools.cache
    def force_of(name):
        @functools.cache
        def force(age, year):
            this_year, next_year = rates[name][age - 55, 2018 + year - 2013 :][:2]
            return 3 / 12 * this_year + 9 / 12 * next_year

        return force

    total = 0.0
    for month in range(12 // policy["frequency"], 601, 12 // policy["frequency"]):
        member = alive(force_of(policy["population"]), policy["age"], month, assumption)
        spouse = alive(force_of("women"), policy["spouse_age"], month, assumption)
        paid = policy["annual_amount"] / policy["frequency"] * (member + policy["reversion"] * spouse * (1 - member))
        total -= paid / 1.03 ** (month / 12)
    book = book_from(policy, fractional_ages=assumption, valuation_date=DATE)
    assert lg.value(book, dated, CURVE).present_values[2] == pytest.approx(total, rel=1e-10)


@given(lives, st.sampled_from(["2012-12-31", "2013-01-01", datetime.date(2012, 12, 20)]))
def test_the_end_of_the_data_as_the_date_changes_nothing(model, policy, date):
    plain, at_date = (project(model, 3, 55, valuation_date=one) for one in (None, date))
    held = lg.Portfolio.of(book_from(policy), lg.QForward("men", 80, 5), lg.LongevitySwap.on_index("men", 70, 9))
    assert np.array_equal(*(lg.value(held, paths, CURVE).present_values for paths in (plain, at_date)))
    assert np.array_equal(plain.rates("men"), at_date.rates("men"))


@functools.cache
def central_at(model, date):
    return lg.central_projection(lg.fit_dependence(lg.RandomWalk(), model), 60, valuation_date=date)


@given(st.dates(datetime.date(1925, 1, 1), datetime.date(1950, 1, 1)), st.integers(2013, 2020))
def test_the_value_has_no_step_at_a_years_end(model, born, year):
    def value_at(date, life):
        book = book_from({"population": "men", "annual_amount": 1, "frequency": 12, **life}, valuation_date=date)
        return lg.value(book, central_at(model, date), CURVE).risk.mean.value

    dates = pd.date_range(f"{year}-10-31", periods=5, freq="ME")
    # At one age, each month brings a twelfth of a year's improvement, and no more in January.
    steps = np.diff([value_at(date, {"age": 70}) for date in dates])
    assert steps == pytest.approx(np.full(4, steps.mean()), rel=0.02)
    steps = np.diff([value_at(date, {"date_of_birth": born}) for date in dates])
    assert steps == pytest.approx(np.full(4, steps.mean()), rel=0.1)


def test_rates_keep_to_calendar_years_and_the_horizon_counts_from_the_date(model, dated):
    assert (dated.year_span, dated.horizon, dated.data_year, str(dated.date)) == ((2013, 2083), 65, 2012, DATE)
    assert np.array_equal(dated.rates("men"), project(model, paths=3, horizon=71).rates("men"))
    assert dated.survival("men", 55).shape == (3, 66)
    with pytest.raises(lg.InputError, match="horizon of 66"):
        lg.value(lg.QForward("men", 80, 66), dated, CURVE)


def test_life_expectancies_start_at_the_date(dated):
    rates = dated.rates("men")[0]
    cohort = np.array([rates[10 + year, 5 + year : 7 + year] @ [0.25, 0.75] for year in range(55)])
    period = rates[10:65, 5:7] @ [0.25, 0.75]
    for forces, found in ((cohort, dated.cohort_life_expectancy), (period, dated.period_life_expectancy)):
        lived = np.exp(-np.append(0, np.cumsum(forces)[:-1])) * -np.expm1(-forces) / forces
        assert found("men", 65)[0] == pytest.approx(lived.sum())


def test_the_years_before_the_date_add_risk(model):
    book = book_of(("men", 85, 1))
    now, later = (lg.value(book, project(model, 2000, 35, valuation_date=date), CURVE) for date in (None, "2022-12-31"))
    assert later.risk.standard_deviation.value > 1.5 * now.risk.standard_deviation.value


def test_dates_that_disagree_are_both_named_and_the_remedy_works(model, dated, scenarios):
    book = book_from({"population": "men", "date_of_birth": "1950-01-01", "annual_amount": 1}, valuation_date=DATE)
    with pytest.raises(lg.InputError, match=f'ages at {DATE}.*valued at 2012-12-31.*valuation_date="{DATE}"'):
        lg.value(book, scenarios, CURVE)
    with pytest.warns(lg.ModelWarning, match=f"curve is of 2017-12-29.*valued at {DATE}"):
        lg.value(book, dated, CURVE.replace(valuation_date="2017-12-29"))
    assert not lg.value(book, dated, CURVE.replace(valuation_date="2018-09-28")).warnings
    with pytest.raises(lg.InputError, match=r"2010-06-30 is before the end of the data, 2012-12-31.*up to 2009"):
        project(model, valuation_date="2010-06-30")
    with pytest.raises(lg.InputError, match="Keep one"):
        book.replace(valuation_year=2018)
    with pytest.raises(lg.InputError, match=f"different valuation dates.*{DATE}"):
        lg.blend([project(model, 50, valuation_date=date) for date in (None, DATE)])
    with pytest.raises(lg.InputError, match=f"2012-12-31, and the hedge's from {DATE}"):
        quiet_hedge(
            book, lg.QForward("men", 80, 5), project(model, 50, 65, valuation_date=DATE), CURVE, judged_on=scenarios
        )


def test_a_new_q_forward_settles_on_the_last_year_to_end_in_its_term(dated):
    for forward, year in ((lg.QForward("men", 80, 10), 2027), (lg.QForward("men", 80, 10, index_year=2025), 2025)):
        assert forward.floating_rates(dated) == pytest.approx(-np.expm1(-dated.rates("men", 80, year)[:, 0, 0]))
    with pytest.raises(lg.InputError, match="index_year from 2012 to 2027"):
        lg.value(lg.QForward("men", 80, 10, index_year=2028), dated, CURVE)


@pytest.mark.parametrize("recommended", [False, True])
def test_a_hedge_and_its_reviews_hardly_change_in_the_month_after_a_years_end(model, recommended):
    """Nothing that reads the paths may lose its place in them."""
    book = book_of(("men", 70, 1), ("men", 80, 1)).resized(1000)
    forwards = [lg.QForward("men", 78, 8), lg.QForward("men", 85, 15)]
    found = []
    for date in ("2016-12-31", "2017-01-31"):
        with any_model_warnings():
            if recommended:
                paths = lg.project(danish("male", (50, 98)), paths=400, horizon=50, valuation_date=date)
            else:
                paths = project(model, 400, 50, valuation_date=date)
            hedge = lg.hedge(book, forwards, paths, CURVE, objective=lg.KeyQDuration())
            capital = lg.capital(hedge, shocks=lg.Shock(trend=-0.01), refits=40).to_frame()["unhedged"]
            surprise = lg.replay(hedge, 2002).surprise["total"]
        found.append([*hedge.notionals, *capital, lg.split_risk(hedge).to_frame()["variance"]["sampling"], *surprise])
    assert found[1] == pytest.approx(found[0], rel=0.03)
