import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from support import CURVE, book_of, project


def test_a_book_matches_a_plain_loop_over_policies_and_years(scenarios):
    policies = [
        ("men", 55, 1200.5),
        ("women", 67, 800),
        ("men", 67, 1),
        ("men", 67, 30),
        ("women", 89, 7),
        ("men", 119, 9),
    ]
    found = lg.value(book_of(*policies), scenarios, CURVE).present_values
    rates = {name: scenarios.rates(name) for name in ("men", "women")}
    for path in (0, 1, 1023, 1024, 1099):
        total = 0.0
        for population, age, amount in policies:
            alive = 1.0
            for year in range(120 - age):
                alive *= math.exp(-rates[population][path, age + year - 55, year])
                total -= amount * alive / 1.03 ** (year + 1)
        assert found[path] == pytest.approx(total, rel=1e-12)


quantities = st.floats(-1e6, 1e6)


@given(quantities, quantities, quantities)
def test_a_portfolios_value_is_linear_in_its_positions(scenarios, first, second, outer):
    book, forward = book_of(("men", 100, 1)), lg.QForward("women", 80, 10, 0.04)
    portfolio = lg.Portfolio.of((lg.Portfolio.of((book, first), (forward, second)), outer), book)
    of_book, of_forward = (lg.value(one, scenarios, CURVE).present_values for one in (book, forward))
    expected = outer * (first * of_book + second * of_forward) + of_book
    tolerance = 1e-12 * (1 + abs(outer) * (abs(first) + abs(second)))
    np.testing.assert_allclose(lg.value(portfolio, scenarios, CURVE).present_values, expected, atol=tolerance)
    flows = portfolio.cash_flows(scenarios)
    np.testing.assert_allclose(flows @ CURVE.discount(flows.columns), expected, atol=tolerance)


def test_expected_cash_flows_discount_to_the_mean(scenarios):
    valuation = lg.value(
        lg.Portfolio.of(book_of(("men", 80, 1)), (lg.QForward("men", 70, 50, 0.02), 3)), scenarios, CURVE
    )
    assert valuation.cash_flows @ CURVE.discount(valuation.cash_flows.index) == pytest.approx(valuation.risk.mean.value)


def test_a_tail_that_the_paths_cannot_reach_is_left_out_or_flagged(scenarios):
    forward = lg.QForward("men", 70, 5)
    assert lg.value(forward, scenarios, CURVE).risk.levels == (0.95,)
    with pytest.warns(lg.ModelWarning, match="Simulate 2,000 paths"):
        assert lg.value(forward, scenarios, CURVE, levels=[0.995]).risk.levels == (0.995,)


def test_a_value_that_rests_mostly_on_the_closure_is_flagged(men):
    scenarios = project(lg.fit(lg.CBD(), men.select((55, 75))), horizon=55)
    assert not lg.value(lg.QForward("men", 75, 5), scenarios, CURVE).warnings
    with pytest.warns(lg.ModelWarning, match="ends at age 75"):
        lg.value(book_of(("men", 65, 1)), scenarios, CURVE)
