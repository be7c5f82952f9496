import numpy as np
import pandas as pd
import pytest
from made_records import PLAIN_BASIS

import longevity as lg
from made_bases import book_from
from support import CURVE, any_model_warnings, danish, project, quiet_hedge

SLOPED = lg.YieldCurve([1, 10, 30], [0.01, 0.025, 0.035])
BOOK = book_from(*({"population": "men", "age": age, "annual_amount": 1, "count": 3000} for age in (65, 75)))
REGIMES = [
    ("solvency_ii", 0.06, 1, 0),
    ("solvency_ii_2027", 0.0475, 0.96, 0.5),
    ("solvency_uk", 0.04, 0.9, 0.25),
    (lg.CostOfCapital(0.08, 0.95, 0.1), 0.08, 0.95, 0.1),
]


@pytest.fixture(scope="module")
def trend():
    return lg.project(danish("male", (50, 98)), paths=4000, horizon=55)


def annuity_on(date):
    book = book_from({"population": "male", "age": 80, "annual_amount": 100})
    return lg.value(book, lg.basis_projection(PLAIN_BASIS, date), SLOPED)


@pytest.mark.parametrize(("regime", "rate", "taper", "floor"), REGIMES)
def test_an_annuitys_margin_matches_a_calculation_by_hand(regime, rate, taper, floor):
    q = np.array([PLAIN_BASIS.q("male", 80 + year, 2026 + year) for year in range(40)])
    v = SLOPED.discount(np.arange(41))
    margin, capitals = 0.0, []
    for year in range(40):
        best, stressed = (np.cumprod(1 - factor * q[year:]) @ v[year + 1 :] / v[year] for factor in (1, 0.8))
        capitals.append(100 * np.prod(1 - q[:year]) * (stressed - best))
        margin += rate * max(taper**year, floor) * capitals[-1] * v[year + 1]

    found = lg.risk_margin(annuity_on("2025-12-31"), regime=regime)
    assert found.to_frame()["unhedged_capital"].to_numpy() == pytest.approx(capitals, rel=1e-6, abs=1e-9)
    assert found.unhedged == found.hedged == pytest.approx(margin)


def test_the_default_is_the_eus_rule_at_the_date_and_a_date_within_a_year_lies_between():
    assert [lg.risk_margin(annuity_on(date)).regime for date in ("2026-12-31", "2027-01-31")] == [
        "solvency_ii",
        "solvency_ii_2027",
    ]
    early, middle, late = (
        lg.risk_margin(annuity_on(date)).unhedged for date in ("2024-12-31", "2025-06-30", "2025-12-31")
    )
    assert middle == pytest.approx((early + late) / 2, rel=0.002)


def test_a_hedge_stops_counting_when_it_ends_and_today_is_the_capital_of_today(trend):
    offered = {
        "swap": lg.LongevitySwap(BOOK, term=8),
        "tail": lg.TailHedge(BOOK, 8, percentiles=(0.5, 0.99)),
        "forward": lg.QForward("men", (75, 84), 8, averaged_years=3),
    }
    for contract in offered.values():
        hedge = quiet_hedge(BOOK, contract, trend, CURVE)
        for method in ("one_year_var", "standard_formula"):
            rows = lg.risk_margin(hedge, capital=method).to_frame()
            assert rows["hedged_capital"][0] < rows["unhedged_capital"][0]
            assert rows["hedged_capital"][8:40].to_numpy() == pytest.approx(
                rows["unhedged_capital"][8:40], rel=0.05 if method == "one_year_var" else 1e-9
            )
        today = lg.capital(hedge, refits=0).to_frame().loc["solvency_ii_combined", ["unhedged", "hedged"]]
        assert rows.iloc[0, :2].to_numpy() == pytest.approx(today.to_numpy(), abs=0.01 * today["unhedged"])
    assert lg.risk_margin(quiet_hedge(BOOK, lg.LongevitySwap(BOOK), trend, CURVE)).hedged < 1e-6


def test_the_years_risks_add_up_to_the_run_offs_where_all_is_normal(men):
    valuation = lg.value(BOOK, project(lg.fit(lg.LeeCarter(), men), 10_000, 55, drift_uncertainty=True), CURVE)
    yearly = lg.risk_margin(valuation, capital="one_year_var").to_frame()["unhedged_capital"]
    whole = lg.capital(valuation, one_year="regression").to_frame()["unhedged"]
    assert np.sqrt(np.square(yearly / 1.03**yearly.index).sum()) == pytest.approx(whole["run_off_var"], rel=0.05)
    assert yearly[0] == pytest.approx(whole["one_year_var"], rel=0.05)


@pytest.mark.parametrize("spec", [lg.LeeCarter(), lg.CBD(), None])
def test_the_one_year_var_by_regression_is_that_by_refits_or_by_the_filter(men, trend, spec):
    with any_model_warnings():
        paths = trend if spec is None else project(lg.fit(spec, men), 2000, 55, drift_uncertainty=True)
        hedge = lg.hedge(BOOK, lg.QForward("men", 80, 10), paths, CURVE, bounds=(1e5, 1e5), sampling=False)
        nested, quick = (
            lg.capital(hedge, level=0.9, refits=1500, one_year=method).to_frame().loc["one_year_var"]
            for method in ("refits", "regression")
        )
    for side in ("unhedged", "hedged"):
        error = np.hypot(nested[f"{side}_standard_error"], quick[f"{side}_standard_error"])
        assert abs(quick[side] - nested[side]) < 3 * error < 0.25 * nested["unhedged"]


def test_future_values_match_the_closed_form_of_a_random_walk(men):
    paths = project(lg.fit(lg.LeeCarter(), men), 10_000, 20)
    forward = lg.value(lg.QForward("men", 75, 20), paths, CURVE)
    found = lg.future_values(forward, [5, 20])
    # With a known drift, the best estimate of the index moves one for one with the index.
    index = paths.index_paths(paths.dependence.period.names[0])[2017]
    assert abs(np.corrcoef(found.at(5)["total"], index)[0, 1]) > 0.99
    assert found.to_frame()["share_of_variance"].tolist() == pytest.approx([5 / 20, 1], abs=0.025)
    assert found.at(20)["paid"].to_numpy() == pytest.approx(forward.present_values)
    assert found.at(5)["value"].to_numpy() == pytest.approx(1.03**5 * found.at(5)["total"].to_numpy())


def test_an_options_future_value_is_that_of_a_nested_simulation(men):
    paths = project(lg.fit(lg.LeeCarter(), men), 10_000, 55)
    tail = lg.value(lg.TailHedge(BOOK, 10, percentiles=(0.7, 0.99)), paths, CURVE)
    index = tail.instrument.index(paths)
    known = (
        lg.future_values(lg.value(tail.instrument.replace(attachment=None, exhaustion=None), paths, CURVE), 5)
        .at(5)["total"]
        .to_numpy()
    )
    inner = (index - known)[:2000]
    nested = tail.instrument.payout_at(known[:500, None] + inner).mean(axis=1)
    found = lg.future_values(tail, 5).at(5)["total"][:500]
    assert np.std(found - nested) < 0.12 * nested.std()


def test_life_cover_needs_no_longer_horizon_than_its_own(men):
    cover = lg.LifeInsuranceBook.from_frame(
        pd.DataFrame([{"population": "men", "age": 95, "sum_assured": 1, "count": 999}])
    )
    valuation = lg.value(cover, project(lg.fit(lg.LeeCarter(), men), 100, cover.horizon), CURVE)
    assert lg.risk_margin(valuation, capital="one_year_var").unhedged > 0
