import hashlib
import json
import re

import numpy as np
import pytest

import longevity as lg
from longevity.analytics.valuation import valuer as valuation
from longevity.analytics.valuation.risk import measure_risk
from longevity.domain.base.records import Entity
from longevity.scenarios.runs.closeness import Comparison
from support import CURVE, book_of, longevity, longevity_here, project, small_study


def test_every_kind_of_result_is_computed_again_to_the_bit(store, full_run):
    store.save(full_run)
    found = lg.verify(store)
    assert set(found.to_frame()["outcome"]) == {"identical"}
    recomputed = {
        one.kind for made in full_run.computations if isinstance(made.result, Entity) for one in made.result.lineage()
    }
    assert recomputed >= {result.object.kind for result in full_run.results if result.reused is not None}


def test_a_run_verifies_with_its_files_gone_and_records_them(tmp_path):
    text = (study := small_study(tmp_path)).read_text()
    digest = hashlib.sha256((tmp_path / "denmark.csv").read_bytes()).hexdigest()
    longevity_here(tmp_path, "run", study)
    for file in (study, tmp_path / "denmark.csv", tmp_path / "book.csv"):
        file.unlink()
    assert b"Identical" in longevity(tmp_path, "verify", "latest").stdout
    sql = lg.Store(tmp_path / "longevity.duckdb").sql
    assert sql("select study_text from runs").iloc[0, 0] == text
    assert sql("select name, sha256 from input_files where file = 'denmark.csv'").to_numpy().tolist() == [
        ["men", digest]
    ]
    settings = dict(sql("select setting, value from settings where section = 'scenarios'").to_numpy())
    assert [json.loads(settings[key]) for key in ("seed", "horizon", "closure.fit_ages")] == [1, 40, 10]
    assert dict(sql("select component, version from software").to_numpy())["numpy"] == np.__version__


@pytest.mark.parametrize(("error", "verdict"), [(1e-10, "within_tolerance"), (1e-4, "different")])
def test_the_first_object_that_differs_is_named(store, tmp_path, monkeypatch, error, verdict):
    lg.run_study(small_study(tmp_path), store)
    discounted = valuation.Valuer._discounted
    monkeypatch.setattr(
        valuation.Valuer, "_discounted", lambda *given: [one * (1 + error) for one in discounted(*given)]
    )
    found = lg.verify(store)
    assert (found.verdict, found.passed, "valuations.book" in found.summary) == (verdict, error < 1e-6, True)
    assert found.to_frame().query("outcome != 'identical'")["difference"].item() == pytest.approx(error, rel=0.1)
    assert lg.verify(store, tolerance=0).verdict == "different"


def test_a_forged_result_with_sound_hashes_is_different(store, tmp_path):
    run = lg.run_study(small_study(tmp_path))
    *earlier, last = run.computations
    forged = last.result.replace(present_values=np.append(0, last.result.present_values[1:]))
    results = [result.replace(object=forged) if result.object == last.result else result for result in run.results]
    store.save(run.replace(results=results, computations=(*earlier, last.replace(result=forged))))
    printed = longevity_here(tmp_path, "verify", "--db", store.path, expect=1).stdout
    assert b"DIFFERENT. The first is valuations.book: present_values[0] was 0.0" in printed


def test_work_from_python_is_recorded_with_all_its_steps(store, men):
    weights = {60: 1.0, 70: 2.0}
    series = lg.standardised_rates(men.select(ages=(60, 79)).group_ages(10), weights=weights).log()
    weights.clear()
    scenarios = project(lg.fit(lg.CBD(), men, exclude_years=iter([1980])), 20, 40)
    swap = lg.LongevitySwap(book_of(("men", 80, 1))).struck(lg.under_measure(scenarios, lg.Wang(-0.1)))
    results = {"swap": lg.value(swap, scenarios, CURVE), "roots": lg.unit_root_tests(series)}
    assert lg.record_run(results, store, name="Notebook")["swap"] == results["swap"]
    checks = lg.verify(store).to_frame()
    assert set(checks["outcome"]) == {"identical"}
    assert {"fit", "simulate", "LongevitySwap.struck", "standardised_rates", "YearlySeries.log"} <= set(
        checks["function"]
    )
    assert store.sql("select study, study_text is null from runs").to_numpy().tolist() == [["Notebook", True]]


def test_a_result_with_no_call_behind_it_is_not_passed_as_recomputed(store, men):
    model = lg.fit(lg.CBD(), men)
    lg.record_run({"paths": project(model.replace(iterations=0), 5, 5)}, store)
    found = lg.verify(store)
    assert "1 other result(s) could not be recomputed" in found.summary
    assert found.to_frame().query("outcome == 'not_recomputed'")["name"].item() == "results.paths.dependence.source"


def test_work_that_builds_on_a_loaded_run_verifies_in_full(store, tmp_path):
    lg.run_study(small_study(tmp_path), store)
    lg.record_run({"forward": lg.value(lg.QForward("men", 70, 5), store.load_run()["scenarios", "base"], CURVE)}, store)
    checks = lg.verify(store).to_frame()
    assert (set(checks["outcome"]), "fit" in set(checks["function"])) == ({"identical"}, True)


def test_rounding_in_a_figure_that_is_zero_is_no_difference_but_any_other_change_is(scenarios):
    swap = lg.value(lg.LongevitySwap(book_of(("men", 80, 1e9))), scenarios, CURVE)
    assert Comparison().largest_gap(swap, swap.replace(expected_cash_flows=-swap.expected_cash_flows)).size < 1e-6
    for change in ({"expected_cash_flows": swap.expected_cash_flows + 1}, {"cautions": ("new",)}, {"parts": (swap,)}):
        assert Comparison().largest_gap(swap, swap.replace(**change)).size > 1e-4


def test_the_shape_of_a_perfect_hedges_rounding_is_not_compared():
    noise = np.random.default_rng(1).normal(size=(2, 200))
    for spread, is_close in ((1e-15, True), (1e-9, False)):
        one, other = (measure_risk(1 + spread * row, (), None) for row in noise)
        assert (Comparison().largest_gap(one, other).size < 1e-6) == is_close


def test_a_perfect_hedge_has_no_risk_and_no_shape():
    risk = lg.risk_profile(-7e8 + 1e-7 * np.random.default_rng(1).normal(size=2000))
    assert (risk.standard_deviation.value, risk.cte(0.995, from_mean=True).value) == (0, 0)
    assert np.isnan([risk.skewness.value, risk.kurtosis.value]).all()


def test_the_swaps_example_verifies_on_another_processor(tmp_path, monkeypatch):
    longevity(tmp_path, "examples", "longevity_swaps", ".")
    with (tmp_path / "longevity_swaps.toml").open("a") as study:
        study.write(
            '[replays.then]\nhedge = "indemnity"\nstart = 2000\n[capital.now]\nhedge = "indemnity"\nrefits = 0\n'
        )
    printed = longevity_here(tmp_path, "run", "longevity_swaps.toml").stdout.decode()
    reported = lg.report(tmp_path / "longevity.duckdb", tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"\de-(0[5-9]|[1-9]\d)\b", printed + re.sub("<[^>]*>", "", reported))
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Sandybridge")
    assert b"DIFFERENT" not in longevity(tmp_path, "verify").stdout
