"""The Solvency II stresses, against a plain loop over policies."""

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from support import CURVE, any_model_warnings, crowd, project, quiet_hedge

COVER = pd.DataFrame(
    {
        "population": "men",
        "age": [60, 70.5, 65],
        "sum_assured": [1000.0, 500, 0],
        "term": [10, 20, 15],
        "annual_premium": [15.0, 0, 40],
    }
)
ANNUITIES = crowd(1, ("men", 70, 100))


@pytest.fixture(scope="module")
def paths(model):
    return project(model, 200, 60)


def capital_of(subject):
    with any_model_warnings():
        found = lg.capital(subject, refits=0)
    seed = lg.hedge(ANNUITIES, lg.LongevitySwap(ANNUITIES), found.scenarios, CURVE).effectiveness.seed
    fresh = lg.simulate(found.scenarios.dependence, 200, 60, seed)
    return found.to_frame(), 1 - np.exp(-fresh.rates("men", (55, 119)))


def alive(q, age, years, factor):
    curves = []
    for whole in (int(age), int(age) + 1):
        steps = [1 - factor * q[:, whole - 55 + t, t] if whole + t < 120 else 0 * q[:, 0, 0] for t in range(years)]
        curves.append(np.append(1, np.cumprod(steps, axis=0).mean(axis=1)))
    return curves[0] + age % 1 * (curves[1] - curves[0])


def cover_provision(q, policy, factor):
    curve = alive(q, policy.age, policy.term, factor)
    discount = 1.03 ** -np.arange(policy.term + 1.0)
    return policy.sum_assured * -np.diff(curve) @ discount[1:] - policy.annual_premium * curve[:-1] @ discount[:-1]


def annuity_provision(q, factor):
    return 100 * alive(q, 70, 50, factor)[1:] @ 1.03 ** -np.arange(1.0, 51)


def test_each_stress_takes_the_policies_that_lose_and_the_two_combine(paths):
    cover = lg.LifeInsuranceBook.from_frame(COVER)
    found, q = capital_of(lg.value(lg.Portfolio.of(ANNUITIES, (cover, 3)), paths, CURVE))
    longevity = annuity_provision(q, 0.8) - annuity_provision(q, 1)
    mortality = 3 * sum(cover_provision(q, row, 1.15) - cover_provision(q, row, 1) for row in COVER.itertuples())
    combined = np.sqrt(longevity**2 + mortality**2 - 0.5 * longevity * mortality)
    names = ["solvency_ii_stress", "solvency_ii_mortality_stress", "solvency_ii_combined"]
    assert found["unhedged"][names].tolist() == pytest.approx([longevity, mortality, combined], rel=1e-9)


def test_policies_of_one_book_that_gain_do_not_offset_those_that_lose(paths):
    # Below a rate of zero, a later death costs more, so whole-life cover loses when lives are longer.
    curve = lg.YieldCurve.flat(-0.02)
    frame = pd.DataFrame({"population": "men", "age": [70, 60], "sum_assured": 1000.0, "term": [None, 10]})

    def stresses(rows):
        with any_model_warnings():
            valuation = lg.value(lg.LifeInsuranceBook.from_frame(frame.iloc[rows]), paths, curve)
            found = lg.capital(valuation, shocks={"down": lg.Shock(-0.2), "up": lg.Shock(0.15)}, refits=0)
        return found.to_frame()["unhedged"]

    both, whole_life, term = stresses([0, 1]), stresses([0]), stresses([1])
    assert term["down"] < 0 < whole_life["down"]
    assert both["solvency_ii_stress"] == pytest.approx(whole_life["down"])
    assert both["solvency_ii_mortality_stress"] == pytest.approx(term["up"])


def test_a_policys_provision_is_that_of_the_loop(paths):
    q = 1 - np.exp(-paths.rates("men", (55, 119)))
    found = lg.LifeInsuranceBook.from_frame(COVER).provisions(next(paths.blocks()), CURVE)
    assert found == pytest.approx([cover_provision(q, row, 1) for row in COVER.itertuples()], rel=1e-10)


def test_a_swap_follows_its_policies_and_an_index_forward_takes_both_stresses(paths):
    swapped, _ = capital_of(quiet_hedge(ANNUITIES, lg.LongevitySwap(ANNUITIES), paths, CURVE))
    assert swapped["hedged"].abs().max() < 1e-9
    forward = quiet_hedge(ANNUITIES, lg.QForward("men", 80, 10), paths, CURVE)
    found, q = capital_of(forward)
    loss = forward.notionals.item() * 0.15 * q[:, 80 - 55, 9].mean() / 1.03**10
    assert found["hedged"]["solvency_ii_mortality_stress"] == pytest.approx(loss)


def test_a_swap_on_part_of_a_book_offsets_that_part_even_inside_the_liability(paths):
    part = crowd(1, ("men", 70, 40))
    found, q = capital_of(lg.value(lg.Portfolio.of(ANNUITIES, lg.LongevitySwap(part)), paths, CURVE))
    whole = annuity_provision(q, 0.8) - annuity_provision(q, 1)
    assert found["unhedged"]["solvency_ii_stress"] == pytest.approx(0.6 * whole)
