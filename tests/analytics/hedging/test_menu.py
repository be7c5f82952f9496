import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import CURVE, book_of, quiet_hedge


@given(st.lists(st.integers(20, 110), min_size=1, max_size=4), st.integers(1, 4), st.integers(1, 20))
def test_a_menu_keeps_to_its_limits(ages, count, longest):
    book = book_of(*((name, age, 1) for name in ("men", "women") for age in ages))
    menu = lg.forward_menu(book, per_population=count, longest_term=longest, ages=(60, 89))
    for name in ("men", "women"):
        assert 1 <= sum(forward.population == name for forward in menu.values()) <= count
    assert all(one.term <= longest and 60 <= one.age[0] <= one.age[1] <= 89 for one in menu.values())


def test_an_older_book_gets_older_and_shorter_forwards():
    [young], [old] = (lg.forward_menu(book_of(("men", age, 1)), per_population=1).values() for age in (62, 85))
    assert young.age < old.age
    assert young.term > old.term


def test_it_removes_more_than_single_ages_whose_noise_the_split_shows(men):
    book, scenarios = book_of(*(("men", age, 1) for age in range(65, 81))), lg.project(men, paths=3000, horizon=55)
    singles = [lg.QForward("men", 75, 5), lg.QForward("men", 85, 15)]
    single, menu = (
        quiet_hedge(book, one, scenarios, CURVE, sampling=False) for one in (singles, lg.forward_menu(book))
    )
    assert single.variance_reduction.value < 0.9 < 0.95 < menu.variance_reduction.value
    noiseless = lg.value(single.portfolio, scenarios.replace(exposures=None), CURVE)
    noise = single.hedged.present_values.var() - noiseless.present_values.var()
    assert lg.split_risk(single).to_frame()["variance"]["index_noise"] == pytest.approx(noise, rel=0.2)


def test_forwards_that_are_nearly_the_same_are_offered_once():
    ages = np.arange(30, 55, 5)
    members = pd.DataFrame({"population": "men", "age": ages, "annual_amount": 1, "deferment": 65 - ages})
    with_spouses = members.assign(reversion=0.5, spouse_population="women", spouse_age=ages - 3)
    menu = lg.forward_menu(lg.AnnuityBook.from_frame(with_spouses))
    for population in ("men", "women"):
        first_ages = sorted(one.age[0] for one in menu.values() if (one.population, one.term) == (population, 20))
        assert np.diff(first_ages).min() >= 4


def test_key_q_duration_on_the_menu_warns_that_it_adds_risk(men):
    book = book_of(*(("men", age, 1) for age in range(60, 90)))
    scenarios = lg.project(men, paths=500, horizon=60)
    hedge = quiet_hedge(book, lg.forward_menu(book), scenarios, CURVE, objective=lg.KeyQDuration(), sampling=False)
    assert hedge.variance_reduction.value < 0
    assert any("adds" in text and "use the default objective" in text for text in hedge.cautions)
