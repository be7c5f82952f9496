import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import norm

import longevity as lg
from longevity.analytics.hedging.contributions import _shares
from longevity.analytics.valuation.risk import standard_error
from support import CURVE, any_model_warnings, book_of, danish_fit, project

LINES = {
    "annuity": book_of(("men", 70, 1)),
    "life": lg.LifeInsuranceBook.from_frame(pd.DataFrame({"population": ["women"], "age": 70, "sum_assured": 30})),
}
outcomes = arrays(
    float,
    st.tuples(st.just(3), st.integers(1, 60)),
    elements=st.integers(-5, 5) | st.floats(-1e3, 1e3).map(lambda x: round(x, 3)),
)


def profile(values, level):
    with any_model_warnings():
        return lg.risk_profile(values, [level])


@given(outcomes, st.floats(0.5, 0.99))
def test_the_cte_is_subadditive_and_no_less_severe_than_the_var(parts, level):
    whole = profile(parts.sum(axis=0), level)
    assert -whole.cte(level).value <= sum(-profile(part, level).cte(level).value for part in parts) + 1e-7
    assert whole.cte(level).value <= whole.value_at_risk(level).value + 1e-7


@given(outcomes, st.floats(0.5, 0.99))
def test_contributions_add_up_to_the_total(parts, level):
    totals = profile(parts.sum(axis=0), level).to_frame().set_index("measure")["value"].fillna(0)
    for measure, _, amounts, _ in _shares(parts, parts.sum(axis=0), (level,)):
        assert amounts.sum() == pytest.approx(totals[measure], abs=1e-6)


def test_gaussian_contributions_are_the_covariances_and_their_errors_the_spread_over_samples():
    covariance, random = np.array([[4, -1, 0.5], [-1, 2, 0], [0.5, 0, 1]]), np.random.default_rng(1)
    each = covariance.sum(axis=1) / covariance.sum() ** 0.5
    exact = {
        "standard_deviation": 1,
        "value_at_risk_from_mean": norm.ppf(0.95),
        "cte_from_mean": norm.pdf(norm.ppf(0.95)) / 0.05,
    }
    samples = [random.multivariate_normal([1, 2, 3], covariance, 2000).T for _ in range(600)]
    found = [{row[0]: row[2:] for row in _shares(parts, parts.sum(axis=0), (0.95,))} for parts in samples]
    for measure, factor in exact.items():
        amounts = np.array([one[measure][0] for one in found])
        errors = [[standard_error(row, None) for row in one[measure][1]] for one in found]
        np.testing.assert_allclose(amounts.mean(axis=0), factor * each, atol=0.035)
        np.testing.assert_allclose(np.mean(errors, axis=0), amounts.std(axis=0), rtol=0.2)


def test_a_portfolios_contributions_are_the_slopes_of_its_risk(scenarios):
    def valued(units):
        return lg.value(lg.Portfolio.of((LINES["annuity"], units), (LINES["life"], 3)), scenarios, CURVE)

    rows = lg.contributions(valued(2)).rows.query("position == 'annuity book'").set_index("measure")["contribution"]
    up, down = (valued(2 + step).to_frame().set_index("measure")["value"] for step in (1e-7, -1e-7))
    for measure in ("mean", "standard_deviation", "cte", "cte_from_mean"):
        assert rows[measure] == pytest.approx(2 * (up - down)[measure] / 2e-7, rel=1e-5)
    with pytest.raises(lg.InputError, match="has no positions"):
        lg.contributions(lg.value(LINES["life"], scenarios, CURVE))


def test_a_pools_rows_are_the_weighted_profits(scenarios):
    found = lg.pool(LINES, {"lc": scenarios}, CURVE, mixes={"I": (0.2, 0.8), "II": {"life": 0.3, "annuity": 0.7}})
    profits = np.array(
        [lg.profit(line, scenarios.period_table(), scenarios, CURVE).present_values for line in LINES.values()]
    )
    rows = found.to_frame().xs("lc", level="scenario_set")
    assert rows["mean"]["annuity"] < 0 < rows["mean"]["life"]
    for mix, weights in {"annuity": [1, 0], "I": [0.2, 0.8], "II": [0.7, 0.3]}.items():
        values = np.sort(weights @ profits)
        expected = [values.mean(), values.std(ddof=1), np.quantile(values, 0.1), values[:110].mean()]
        assert rows.loc[mix, ["mean", "standard_deviation", "value_at_risk", "cte"]].tolist() == pytest.approx(expected)
    assert found.mixes["lc.I"].rows.query("measure == 'cte'")["contribution"].sum() == pytest.approx(rows["cte"]["I"])


@pytest.mark.parametrize("objective", [lg.MinimumVariance(), lg.MinimumCTE(0.9)])
def test_the_optimal_mix_is_the_two_asset_formulas(scenarios, objective):
    rows = lg.pool(LINES, scenarios, CURVE, objective=objective).to_frame().droplevel(1)
    (one, both), (_, other) = np.cov([lg.value(line, scenarios, CURVE).present_values for line in LINES.values()])
    weight = json.loads(rows["weights"]["optimal"])["annuity"]
    assert weight == pytest.approx((other - both) / (one + other - 2 * both), abs=0.04)
    assert rows["standard_deviation"].idxmin() == "optimal"


def test_a_model_in_which_the_populations_move_as_one_is_named():
    with pytest.warns(lg.ModelWarning, match="men, women cannot move apart"):
        lg.pool(LINES, project(danish_fit(lg.LiLee()), 200, 51), CURVE)
