"""The optimisers, on made-up values, against other solvers."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, lsq_linear

import longevity as lg
from longevity.analytics.hedging import notionals, selection
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.results.outcomes import Outcomes
from support import any_model_warnings

seeds = st.integers(0, 10**6)


def made_values(seed, count=4, periods=1, paths=200):
    """Skewed, correlated to any degree, and on scales far apart."""
    random = np.random.default_rng(seed)
    factors = random.gamma(3, size=(count + 1, periods * paths))
    mix = random.normal(size=(count + 1, count + 1)) * 10 ** -np.linspace(0, random.uniform(0, 4), count + 1)
    return (10 ** random.uniform(-3, 6, (count + 1, 1)) * (mix @ factors)).reshape(count + 1, periods, paths)


def solve(values, costs=None, objective=None, bounds=None, budget=None, most=None, max_offset=np.inf):
    names = [str(at) for at in range(len(values) - 1)]
    limits = None if bounds is None else dict(zip(names, map(tuple, bounds), strict=True))
    rules = HedgeSettings(objective or lg.MinimumVariance(), "present_value", limits, budget, most, max_offset, False)
    table = notionals.CalibrationTable(Outcomes(values, None), names, np.zeros(len(names)) if costs is None else costs)
    return notionals.calibrate(table, rules)


def variance(values, units):
    return np.tensordot(np.append(1, units), values, 1).var(axis=1).sum()


def spreads(values):
    return np.sqrt(values.var(axis=2).sum(axis=1))


@settings(max_examples=150)
@given(
    seeds, st.integers(1, 8), st.floats(0, 3), st.booleans(), st.none() | st.floats(0, 1), st.none() | st.integers(1, 3)
)
def test_a_minimum_variance_hedge_keeps_its_limits_and_never_adds_variance(seed, count, offset, long, budget, most):
    values = made_values(seed, count)
    spread = spreads(values)
    costs = np.random.default_rng(seed).normal(0.5, 0.5, count) * spread[1:]
    money = None if budget is None else budget * spread[0]
    units = solve(values, costs, None, [(0, None)] * count if long else None, money, most, offset).notionals
    assert variance(values, units) <= variance(values, 0 * units) * (1 + 1e-9)
    assert money is None or units @ costs <= money + 1e-7 * spread[0]
    assert np.count_nonzero(units) <= (most or count)
    assert not long or (units >= 0).all()
    adds_risk = np.cov(values[:, 0])[0, 1:] * units > 0
    assert (np.abs(units) * spread[1:])[adds_risk].sum() <= (offset + 1e-7) * spread[0]


@settings(max_examples=50)
@given(seeds)
def test_bounded_notionals_are_those_of_bounded_least_squares(seed):
    values = made_values(seed)
    spread = spreads(values)
    box = np.sort(np.random.default_rng(seed).uniform(-1, 1, (4, 2)))
    z = (values - values.mean(axis=2, keepdims=True))[:, 0] / spread[:, None]
    exact = lsq_linear(z[1:].T, -z[0], box.T, method="bvls", tol=1e-14).x * spread[0] / spread[1:]
    found = solve(values, bounds=box * spread[0] / spread[1:, None]).notionals
    assert variance(values, found) == pytest.approx(variance(values, exact), abs=1e-9 * spread[0] ** 2)


def test_a_budget_gives_the_lagrangian_solution():
    values, costs = np.random.default_rng(1).normal(size=(4, 1, 500)), np.array([1.0, 2, 3])
    values[0] -= values[1:].sum(axis=0)
    covariance = np.cov(values[:, 0])
    free, per_cost = np.linalg.solve(covariance[1:, 1:], np.column_stack([-covariance[0, 1:], costs])).T
    exact = free - per_cost * (costs @ free - 4) / (costs @ per_cost)
    np.testing.assert_allclose(solve(values, costs, budget=4).notionals, exact, rtol=1e-6)


@given(seeds, st.integers(1, 2), st.sampled_from([0.8, 0.9, 0.9625]), st.floats(0.01, 1))
def test_the_least_cte_is_that_of_the_textbook_programme(seed, periods, level, budget):
    values = made_values(seed, 3, periods)
    spread = spreads(values)
    z = ((values - values.mean(axis=2, keepdims=True)) / spread[:, None, None]).reshape(4, -1)
    cells = z.shape[1]
    # The variables are the sizes, each period's VaR, and each path's loss beyond it.
    beyond = np.hstack([-z[1:].T, -np.repeat(np.eye(periods), 200, axis=0), -np.eye(cells)])
    exact = linprog(
        np.concatenate([np.zeros(3), np.ones(periods), np.full(cells, 1 / 200 / (1 - level))]),
        np.vstack([beyond, np.append(np.ones(3), np.zeros(periods + cells))]),
        np.append(z[0], budget),
        bounds=[(-1, 1)] * 3 + [(None, None)] * periods + [(0, None)] * cells,
    )
    bounds = np.outer(spread[0] / spread[1:], [-1, 1])
    units = solve(values, spread[1:], lg.MinimumCTE(level), bounds, budget * spread[0]).notionals
    hedged = np.tensordot(np.append(1, units), values, 1)
    with any_model_warnings():
        reached = sum(lg.risk_profile(row, [level]).cte(level, from_mean=True).value for row in hedged)
    assert reached / spread[0] == pytest.approx(exact.fun, abs=1e-6)


@given(seeds, st.integers(1, 3))
def test_the_best_set_is_the_best_of_all_sets(seed, most):
    values = made_values(seed, 6)
    least = min(
        variance(part := values[[0, *chosen]], solve(part, max_offset=0.5).notionals)
        for chosen in itertools.combinations(range(1, 7), most)
    )
    assert variance(values, solve(values, most=most, max_offset=0.5).notionals) == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize("objective", [lg.MinimumVariance(), lg.MinimumCTE()])
def test_exchanges_recover_from_a_greedy_first_choice_and_say_that_they_prove_nothing(monkeypatch, objective):
    one, other, noise, unrelated = np.random.default_rng(1).normal(size=(4, 1, 500))
    values = np.array([-one - other, one + other + noise / 2, one, other, unrelated])
    monkeypatch.setattr(selection, "_MOST_SETS", 1)
    monkeypatch.setattr(selection, "_MOST_SETS_FOR_CTE", 1)
    units, cautions = solve(values, objective=objective, most=2)
    np.testing.assert_allclose(units, [0, 1, 1, 0], atol=1e-7)
    assert "a better one may exist" in cautions[0]


def test_fixed_notionals_stand_however_they_offset():
    assert solve(made_values(1, 2), bounds=[(1e9, 1e9), (-1e9, -1e9)], max_offset=0).notionals.tolist() == [1e9, -1e9]


@pytest.mark.parametrize("seed", [663, 1671, 1749, 2065, 2205, 2307, 2487, 2835, 3283, 4005])
def test_limits_that_meet_in_a_corner_are_solved(seed):
    """Cases on which SLSQP stalls. No mix with a corner of the limits may have less variance."""
    random = np.random.default_rng(seed)
    values = made_values(seed, count := int(random.integers(2, 9)))
    spread = spreads(values)
    costs, budget = (
        np.abs(random.normal(0.5, 0.5, count)) * spread[1:],
        random.uniform(0, 0.3) * spread[0] * (seed % 7 > 0),
    )
    units = solve(values, costs, None, [(0, None)] * count, budget, None, 0.5 * (seed % 3 > 0)).notionals
    assert units.min() >= 0
    assert units @ costs <= budget + 1e-7 * spread[0]
    helpful = np.cov(values[:, 0])[0, 1:] < 0
    corners = [0 * units, *np.diag(np.minimum(budget / costs, 2 * spread[0] / spread[1:]))[helpful]]
    for corner, share in itertools.product(corners, (1e-3, 0.1, 1)):
        assert variance(values, units) <= variance(values, units + share * (corner - units)) + 1e-9 * spread[0] ** 2
