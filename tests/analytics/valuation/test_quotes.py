"""A quote is the price, and a price of risk says what it amounts to."""

import re

import numpy as np
import pytest

import longevity as lg
from support import CURVE, any_model_warnings, book_of, crowd, hmd, project, quiet_hedge

BOOK = crowd(500, ("men", 70, 1000))


@pytest.mark.parametrize("pricing", [None, lg.Wang(-0.1)])
@pytest.mark.parametrize("wrapped", [False, True])
def test_a_quoted_swap_costs_its_premium_whatever_the_pricing(scenarios, pricing, wrapped):
    swap = lg.LongevitySwap(BOOK, premium=0.04)
    hedge = quiet_hedge(BOOK, lg.Portfolio.of(swap) if wrapped else swap, scenarios, CURVE, pricing=pricing)
    assert hedge.cost.value == pytest.approx(-0.04 * hedge.unhedged.risk.mean.value)


def test_a_swap_without_a_quote_takes_the_pricing(scenarios):
    hedge = quiet_hedge(BOOK, lg.LongevitySwap(BOOK), scenarios, CURVE, pricing=lg.Wang(-0.1))
    priced = lg.value(BOOK, lg.under_measure(scenarios, lg.Wang(-0.1)), CURVE)
    assert hedge.cost.value == pytest.approx(hedge.unhedged.risk.mean.value - priced.risk.mean.value)


def test_a_premium_on_a_loaded_fixed_leg_warns(scenarios):
    with pytest.warns(lg.ModelWarning, match="premium of 4.00% comes on top"):
        lg.value(lg.LongevitySwap(BOOK, premium=0.04), lg.under_measure(scenarios, lg.Wang(-0.1)), CURVE)


def test_a_bond_whose_quoted_spread_does_not_set_its_cost_warns(scenarios):
    bond = lg.LongevityBond({"men": 1}, (75, 85), 8, attachment=0.005, exhaustion=0.02, spread=0.0)
    with any_model_warnings(), pytest.warns(lg.ModelWarning, match="quoted spread has no effect on the cost"):
        lg.hedge(BOOK, bond, scenarios, CURVE)


def test_the_sharpe_ratio_of_a_forward_is_lambda_times_the_root_of_its_term(men, store):
    paths = project(lg.fit(lg.LeeCarter(), men), 20_000, 50)
    forward = lg.QForward("men", 80, 9)
    found = lg.price(forward, {"priced": lg.under_measure(paths, lg.Wang(-0.1))}, CURVE).figure("sharpe_ratio")
    assert found.value == pytest.approx(-0.1 * np.sqrt(9), rel=0.02)
    assert 0 < found.standard_error < 0.003

    hedge = quiet_hedge(BOOK, forward, paths, CURVE, pricing=lg.Wang(-0.1))
    assert hedge.sharpe_ratios.item() == pytest.approx(-found.value, rel=1e-3)
    store.save(hedge, "h")
    assert store.sql("select sharpe_ratio from hedge_prices")["sharpe_ratio"].item() == hedge.sharpe_ratios.item()


def test_one_price_of_risk_for_many_populations_warns_and_one_for_each_index_does_not():
    countries = ["GBR_NP", "FRATNP", "ITA", "ESP", "CHE", "USA"]
    surfaces = [hmd(c, "male", (55, 95), (1970, 2019)).replace(population=lg.Population(c)) for c in countries]
    with any_model_warnings():
        paths = project(lg.fit(lg.LeeCarter(), *surfaces), 500, 55)
        own = lg.under_measure(paths, lg.Wang({f"{c}.k": -0.1 * (c == "FRATNP") for c in countries}))
        every = lg.under_measure(paths, lg.Wang(-0.1))
    annuity = book_of(("FRATNP", 65, 1))
    alone = lg.price(annuity, own, CURVE).figure("sharpe_ratio").value
    with pytest.warns(lg.ModelWarning, match=r"make the loading on FRATNP \d\.\d times") as raised:
        together = lg.price(annuity, every, CURVE).figure("sharpe_ratio").value
    stated = float(re.search(r"(\d\.\d) times", str(raised[0].message))[1])
    assert together / alone == pytest.approx(stated, abs=0.15)
