"""Each example runs as it is copied, and shows what its comments say."""

import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.scenarios.examples.catalogue import EXAMPLES, find_example
from support import any_model_warnings, data_folder


@pytest.fixture
def run(tmp_path):
    """Any warning fails the test, so the examples that expect one say so."""

    def copied_and_run(name, *changes):
        example = find_example(name)
        example.write(tmp_path)
        for file in example.downloads:
            shutil.copy(data_folder() / "hmd" / file, tmp_path)
        study = tmp_path / example.study_file
        for old, new in changes:
            assert old in study.read_text()
            study.write_text(study.read_text().replace(old, new))
        return lg.run_study(study)

    return copied_and_run


def removed(hedge, judged_on=None):
    return hedge.effectiveness.figure(judged_on=judged_on).value


def test_every_installed_study_is_in_the_catalogue_and_has_a_test():
    installed = {entry.name for entry in (files("longevity.scenarios") / "examples").iterdir()}
    names = {example.name for example in EXAMPLES}
    assert {name.removesuffix(".toml") for name in installed if name.endswith(".toml")} | {"demo"} == names
    untested = {name for name in names if not any(test.startswith(f"test_{name}_") for test in globals())}
    assert untested == {"demo", "own_data", "annuity_book"}  # See test_demo, test_own_data and test_examples.


def test_key_q_duration_does_nearly_as_well_as_the_regression(run):
    matched, regressed = run("key_q_duration").section("hedges").values()
    assert 0.9 < removed(matched) < removed(regressed) < removed(matched) + 0.02
    assert (np.diff(matched.notionals) < 0).all()
    assert removed(matched, "cbd") < removed(matched) - 0.05


def test_s_forwards_and_the_bond_hold_up_on_another_model(run):
    forwards, bond = run("s_forwards").section("hedges").values()
    assert all(hedge.lowest_variance_reduction.value > 0.9 and hedge.cost.value > 0 for hedge in (forwards, bond))
    assert bond.notionals["bond"] > 5000 * 100_000


def test_longevity_swaps_differ_by_the_sampling_risk(run):
    found = run("longevity_swaps")
    index, indemnity = found.section("hedges").values()
    assert [indemnity.notionals.item(), indemnity.lowest_variance_reduction.value] == pytest.approx([1, 1])
    assert indemnity.cost.value == pytest.approx(-0.04 * indemnity.unhedged.risk.mean.value)
    assert 0.6 < removed(index) < 0.85
    split = found["risk_splits", "index"].rows
    assert split.query("is_actual_size and source == 'sampling'")["share"].item() > 0.95


def test_minimum_cte_spends_its_budget_with_diminishing_returns(run):
    found = run("minimum_cte", ("paths = 5000", "paths = 2000"))
    hedge, frontier = found["hedges", "main"], found["frontiers", "main"].to_frame()
    assert hedge.cost.value == pytest.approx(20_000_000)
    assert (hedge.notionals >= 0).all()
    gains = -np.diff(frontier["cte"])
    assert (gains > 0).all()
    assert (np.diff(gains) < 0).all()


def test_natural_hedge_is_steadier_than_either_line(run):
    found = run("natural_hedge")
    assert 0.5 < found["hedges", "natural"].lowest_variance_reduction.value < 0.9
    for _, lines in found["pools", "lines"].rows.set_index("mix").groupby("scenario_set"):
        assert lines["mean"]["annuities"] < 0 < lines["mean"]["life_cover"]
        assert lines["standard_deviation"].idxmin() == "optimal"


def test_natural_hedge_saves_no_capital_in_the_longevity_stress(run):
    found = run("natural_hedge", ("[pools.lines]", "[capital.c]\nrefits = 0\n\n[pools.lines]"))[
        "capital", "c"
    ].to_frame()
    assert found["saved"]["solvency_ii_stress"] == pytest.approx(0, abs=1e-3)
    assert found["unhedged"]["solvency_ii_mortality_stress"] == pytest.approx(0, abs=1e-3)
    assert found["hedged"]["solvency_ii_mortality_stress"] > 4e8


def test_cross_border_fails_on_the_model_that_lets_the_countries_part(run):
    with (
        any_model_warnings(),
        pytest.warns(lg.ModelWarning, match=r"on its own model, but removes only \d+\.\d% on apc"),
    ):
        hedge = run("cross_border")["hedges", "main"]
    assert [removed(hedge, "m7_m5"), removed(hedge, "apc")] == pytest.approx([0.80, 0.11], abs=0.03)


def test_longevity_bond_costs_more_under_the_threshold(run):
    with pytest.warns(lg.ModelWarning, match="explosive"):
        prices = run("longevity_bond")["prices", "table_8"].to_frame()
    linear, threshold = prices["expected_loss"].to_numpy().reshape(2, 4)
    np.testing.assert_allclose(linear, [0.037, 0.091, 0.190, 0.335], atol=0.005)
    np.testing.assert_allclose(threshold, [0.451, 0.628, 0.782, 0.891], atol=0.01)


def test_reinsurers_pool_like_and_unlike_countries(run):
    with any_model_warnings(), pytest.warns(lg.ModelWarning, match="correlation of 1.00 in the projection"):
        found = run("reinsurers")
    assert 33 < found["scenarios", "RH"].cohort_life_expectancy("australia", 50).mean() < 40
    alike = found["homogeneity", "all"]
    assert (alike.most_alike(), alike.least_alike()) == (("australia", "new_zealand"), ("australia", "taiwan"))
    pools = pd.concat({name: pool.to_frame() for name, pool in found.section("pools").items()})
    assert pools["value_at_risk"]["B", "I", "RHC_unlike"] > pools["value_at_risk"]["A", "I", "RHC_alike"]


def test_mortality_trends_gives_the_checked_figures(run):
    with pytest.warns(lg.ModelWarning, match="largest root is 1.000"):
        tests = run("mortality_trends").section("tests")
    assert tests["table_3"].rows["kpss"].round(3).tolist() == [0.795, 0.806, 0.782, 0.775, 0.793]
    assert tests["table_7"].needed(0.98) == 9
    assert round(tests["table_8"].outcome("adjusted_portmanteau").p_value, 3) == 0.148
    assert tests["table_13"].rank("max_eigenvalue") == 2


def test_three_schemes_want_a_swap_when_small_and_an_index_hedge_when_large(run):
    found = run("three_schemes", ("paths = 4000", "paths = 1000"))["size"]
    small, middle, large = (one.results["appraisals.board"].to_frame() for one in found.variants)
    assert small.index[0] == "swap"
    assert set(large.index[large["is_worth_its_price"]]) >= {"forwards", "tail"}
    assert large["rank"]["swap"] > 2
    fees = [rows["break_even_fee"]["swap"] for rows in (small, middle, large)]
    assert 0.07 > fees[0] > fees[1] > fees[2] > 0.02


def test_a_year_on_shows_the_hedge_offsetting_deaths_and_data_but_not_interest(run):
    found = run("a_year_on", ("paths = 2000", "paths = 500"))
    unhedged, hedged = (found["bridges", name].changes for name in ("unhedged", "hedged"))
    assert abs(hedged["deaths"]) < 0.2 * -unhedged["deaths"]
    assert unhedged["national_data"] < 0 < hedged["national_data"]
    assert hedged["curve"] == pytest.approx(unhedged["curve"], rel=0.05)
    assert not unhedged[["membership", "model", "inflation"]].any()
