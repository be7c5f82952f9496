import numpy as np
import pytest
import statsmodels.api as sm

import longevity as lg
from support import CURVE, book_of, project

BOOK = book_of(("men", 70, 100), ("women", 75, 80))
FORWARDS = {"m": lg.QForward("men", 80, 10), "w": lg.QForward("women", 85, 10)}


def test_notionals_and_variance_reduction_are_those_of_a_regression(scenarios):
    hedge = lg.hedge(BOOK, FORWARDS, scenarios, CURVE)
    book, *payoffs = (lg.value(one, scenarios, CURVE).present_values for one in (BOOK, *FORWARDS.values()))
    regression = sm.OLS(-book, sm.add_constant(np.column_stack(payoffs))).fit()
    np.testing.assert_allclose(hedge.notionals[["m", "w"]], regression.params[1:], rtol=1e-9)
    assert hedge.variance_reduction.value == pytest.approx(regression.rsquared)
    np.testing.assert_allclose(hedge.hedged.present_values, book + hedge.notionals.to_numpy() @ payoffs)
    assert (hedge.notionals > 0).all()
    r = regression.rsquared
    assert hedge.variance_reduction.standard_error == pytest.approx(2 * r**0.5 * (1 - r) / 1100**0.5, rel=0.15)


def test_the_hedged_portfolio_keeps_its_fixed_rates_on_other_scenarios(model, scenarios):
    hedge = lg.hedge(BOOK, FORWARDS, scenarios, CURVE)
    assert lg.value(hedge.portfolio, project(model, 100, 50, seed=9), CURVE).instrument == hedge.portfolio


def test_a_repeated_instrument_is_flagged_and_shares_the_notional(scenarios):
    once = lg.hedge(BOOK, FORWARDS["m"], scenarios, CURVE)
    with pytest.warns(lg.ModelWarning, match="repeats a mix"):
        twice = lg.hedge(BOOK, [FORWARDS["m"]] * 2, scenarios, CURVE)
    np.testing.assert_allclose(twice.notionals, once.notionals.iloc[0] / 2)


def test_huge_offsetting_positions_are_flagged(scenarios):
    with pytest.warns(lg.ModelWarning, match="offset one another"):
        lg.hedge(BOOK, [lg.QForward("men", age, 10) for age in (70, 71, 72, 73)], scenarios, CURVE)


def test_too_few_paths_and_riskless_instruments_are_refused(model, scenarios):
    with pytest.raises(lg.InputError, match="cannot calibrate"):
        lg.hedge(BOOK, FORWARDS, project(model, 3, 50), CURVE)
    with pytest.raises(lg.InputError, match="same on every path"):
        lg.hedge(BOOK, lg.QForward("men", 80, 10, notional=0), scenarios, CURVE)
