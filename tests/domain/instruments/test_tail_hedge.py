import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from made_bases import FOLLOWS, book_from, made_basis
from support import CURVE, any_model_warnings, danish, project, quiet_hedge

POINTS = book_from(*({"population": "men", "age": age, "annual_amount": 1000} for age in (70, 80)))
SLOPED = lg.YieldCurve([1, 10, 30], [0.01, 0.025, 0.035])


@pytest.fixture(scope="module")
def paths(men):
    return project(lg.fit(lg.LeeCarter(), men), 1000, 50, valuation_date="2013-09-30")


def values(contract, paths, curve=SLOPED):
    return lg.value(contract, paths, curve).present_values


@settings(max_examples=8)
@given(st.integers(1, 50), st.sampled_from([1, 12]), st.sampled_from(["advance", "arrears"]))
def test_without_limits_it_is_a_swap_of_the_same_term_but_for_the_fixed_leg(paths, term, frequency, timing):
    book = book_from({"population": "men", "age": 70.5, "annual_amount": 1, "frequency": frequency, "timing": timing})
    swap = lg.value(lg.LongevitySwap(book, premium=0.02, term=term), paths, SLOPED)
    fixed_leg = 1.02 * SLOPED.discount(swap.instrument.fixed_times) @ swap.instrument.fixed_leg
    assert swap.payment_times[-1] <= term
    assert values(lg.TailHedge(book, term), paths) == pytest.approx(swap.present_values + fixed_leg)


@settings(max_examples=8)
@given(st.integers(1, 30), st.lists(st.integers(1, 99), min_size=3, max_size=3, unique=True))
def test_adjacent_layers_add_up(paths, term, percentiles):
    low, middle, high = np.sort(percentiles) / 100
    lower, upper, both = (
        values(lg.TailHedge(POINTS, term, percentiles=layer), paths)
        for layer in ((low, middle), (middle, high), (low, high))
    )
    assert lower + upper == pytest.approx(both, abs=1e-8)
    assert (both > 0).mean() == pytest.approx(1 - low, abs=0.002)


def test_the_settlement_is_the_payments_so_far_and_the_best_estimate_of_the_rest(men):
    paths = project(lg.fit(lg.LeeCarter(), men), 4000, 50)
    book = book_from({"population": "men", "age": 70, "annual_amount": 1})
    index = lg.TailHedge(book, 10).struck(paths, CURVE).index(paths)

    # Under a random walk with a known drift, every later rate moves as that age's has by the tenth year.
    logs = np.log(paths.rates("men", (70, 119), (2013, 2062)))
    years = np.arange(50)
    so_far = logs[:, :, 9] - logs[:, :, 9].mean(axis=0)
    cohort = np.where(years < 10, logs[:, years, years], logs[:, years, years].mean(axis=0) + so_far)
    by_hand = np.exp(-np.exp(cohort).cumsum(axis=1)) @ 1.03 ** -(years + 1.0)
    assert np.std(index - by_hand) < 0.05 * by_hand.std()
    assert index.mean() == pytest.approx(-values(book, paths, CURVE).mean(), rel=0.001)


def test_in_force_it_keeps_its_terms_and_reads_the_published_rates(men):
    then = project(lg.fit(lg.LeeCarter(), men.select(years=(1974, 2009))), 500, 50)
    now = project(lg.fit(lg.LeeCarter(), men), 500, 50)
    tail, swap = (one.struck(then, CURVE) for one in (lg.TailHedge(POINTS, 4), lg.LongevitySwap(POINTS, term=4)))
    with pytest.warns(lg.ModelWarning, match="taken to have died at its populations' rates"):
        rest_of_swap = lg.value(swap, now, CURVE)
    assert rest_of_swap.payment_times.tolist() == [1]

    alive = [np.exp(-np.cumsum([men.rates.loc[age + year, 2010 + year] for year in range(3)])) for age in (70, 80)]
    paid_with_interest = 1000 * sum(alive) @ 1.03 ** np.array([2, 1, 0])
    floating = rest_of_swap.present_values + swap.fixed_leg[-1] / 1.03
    assert values(tail, now, CURVE) == pytest.approx(floating + paid_with_interest)
    with pytest.raises(lg.InputError, match="has been settled by 2012-12-31"):
        lg.value(lg.LongevitySwap(POINTS, term=3).struck(then, CURVE), now, CURVE)


def test_a_swap_with_a_term_leaves_the_chance_in_the_later_deaths(men):
    paths = project(lg.fit(lg.LeeCarter(), men), 1000, 50)
    book = book_from({"population": "men", "age": 70, "annual_amount": 1, "count": 200})
    hedge = quiet_hedge(book, lg.LongevitySwap(book, term=10), paths, CURVE, bounds=(1, 1))
    alive = paths.survival("men", 70).mean(axis=0)[10:]
    worth = np.append(0, np.cumsum(1.03 ** -np.arange(11.0, 51)))
    dying = -np.diff(alive, append=0) / alive[0]
    later = 200 * alive[0] * (dying @ worth**2 - (dying @ worth) ** 2)
    left = lg.split_risk(hedge).to_frame()["variance"]
    assert left["sampling"] == pytest.approx(later, rel=0.06)
    assert hedge.to_frame()["hedged"][0] == pytest.approx(left["total"], rel=0.06)


def test_model_points_keep_the_benefits_and_die_at_national_rates():
    member = {"annual_amount": 10, "escalation": 0.02, "rating": 0.8, "count": 3, "end_age": np.nan}
    lives = [member | {"population": sex, "age": age + 0.5} for sex in FOLLOWS for age in range(60, 90)]
    book = book_from(*lives, member | {"population": "male", "age": 9, "end_age": 21})
    points = lg.model_points(book, FOLLOWS)
    assert (points.policies, points.amounts.sum(), set(points.column("population"))) == (12, 1800, {"men", "women"})
    paths = lg.project(danish("male", (50, 98)), danish("female", (50, 98)), paths=200, horizon=111)
    unrated = book_from(*(life | {"population": FOLLOWS[life["population"]], "rating": 1} for life in lives))
    assert values(points, paths).mean() == pytest.approx(values(unrated, paths).mean(), rel=0.025)

    scheme = lg.add_scheme(paths, FOLLOWS, made_basis(), level=1)
    with any_model_warnings():
        on_the_scheme = lg.hedge(book, lg.TailHedge(book, 10, percentiles=(0.5, 0.9)), scheme, CURVE)
    assert any("scheme's own" in text for text in on_the_scheme.warnings)


def test_limits_that_were_meant_otherwise_are_refused(paths):
    for limits in ({"attachment": 0.9, "exhaustion": 0.995}, {"attachment": 500, "exhaustion": 2000}):
        with pytest.raises(lg.InputError, match=r"percentiles=\(0.6, 0.995\)"):
            lg.value(lg.TailHedge(POINTS, 10, **limits), paths, CURVE)
    with pytest.raises(lg.InputError, match="exhaustion a higher one"):
        lg.TailHedge(POINTS, 10, 20_000, 19_000)
    with pytest.raises(lg.InputError, match="Leave out individual_deaths"):
        lg.LongevitySwap(POINTS.replace(individual_deaths=True), term=5)
