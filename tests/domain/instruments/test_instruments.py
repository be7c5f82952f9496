import numpy as np
import pandas as pd
import pytest

import longevity as lg
from support import CURVE, book_of, project


def test_a_q_forward_pays_fixed_less_floating_at_its_term(scenarios):
    q = 1 - np.exp(-scenarios.rates("men", (70, 74), 2022)[:, :, 0])
    flows = lg.QForward("men", (70, 74), 10, fixed_rate=0.03, notional=1000).cash_flows(scenarios)
    assert list(flows.columns) == [10]
    np.testing.assert_allclose(flows[10], 1000 * (0.03 - q.mean(axis=1)), rtol=1e-11)


def test_a_q_forward_without_a_fixed_rate_is_struck_at_no_value(scenarios):
    valuation = lg.value(lg.QForward("men", 75, 10), scenarios, CURVE)
    assert valuation.present_values.mean() == pytest.approx(0, abs=1e-15)
    assert 0.02 < valuation.instrument.fixed_rate < 0.05


@pytest.mark.parametrize(
    ("contract", "message"),
    [(lg.QForward("men", 70, 12), "horizon of 12"), (lg.SForward("men", 50, 5), "covers ages 55-120")],
)
def test_striking_on_scenarios_that_do_not_cover_the_contract_is_refused(model, contract, message):
    with pytest.raises(lg.InputError, match=message):
        contract.struck(project(model, horizon=10))


def test_a_portfolios_cash_flows_line_up_by_time(scenarios):
    book, forward = book_of(("men", 110, 5)), lg.QForward("men", 75, 20, 0.03)
    flows = lg.Portfolio.of((book, 2), forward).cash_flows(scenarios)
    pd.testing.assert_frame_equal(
        flows, pd.concat([2 * book.cash_flows(scenarios), forward.cash_flows(scenarios)], axis=1)
    )


def test_every_bad_policy_is_listed():
    with pytest.raises(lg.InputError, match=r"age must.*\(row 0, row 2\).*annual_amount must.*\(row 1\)"):
        book_of(("men", 650, 1), ("men", 70, -1), ("men", None, 1))


def test_a_column_that_may_change_the_benefit_is_reported():
    frame = pd.DataFrame({"population": ["men"], "age": [65], "annual_amount": [1], "bonus": [0.02]})
    with pytest.warns(lg.DataWarning, match="ignored: bonus"):
        lg.AnnuityBook.from_frame(frame)


@pytest.mark.parametrize(
    ("policy", "message"),
    [(("men", 60, 1), "horizon of 60 or more"), (("men", 50, 1), "Fit it from age 50"), (("mne", 95, 1), "mean 'men'")],
)
def test_cash_flows_are_never_cut_short(model, policy, message):
    with pytest.raises(lg.InputError, match=message):
        lg.value(book_of(policy), project(model, horizon=59), CURVE)
