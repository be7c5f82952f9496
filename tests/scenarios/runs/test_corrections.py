"""Verifying runs that version 0.1.0 stored, with the figures that it got wrong."""

import gzip
from pathlib import Path

import duckdb
import pytest

import longevity as lg
from longevity.scenarios.runs import corrections
from stores import run_named
from support import CURVE, any_model_warnings, book_of, longevity_here

ROOT = Path(__file__).parents[3]
KEPT = ROOT / "tests" / "persistence" / "store" / "kept_stores" / "faults_0_1_0.duckdb.gz"
CORRECTED = {
    "sampling": ("one death for each life, in sampling risk", {"hedge"}),
    "individual deaths": ("one death for each life, in individual deaths", {"value"}),
    "stress": ("the Solvency II stress by policy", {"capital"}),
    "quote": ("a quoted premium is the price", {"hedge"}),
    "groups": ("age groups spread by exposure", {"simulate", "value"}),
    "arima": ("a persistent root in ARIMA", {"fit_dependence"}),
    "cohort": ("no trend in a cohort index that reverts", {"fit_dependence", "simulate", "value"}),
}
STRUCK, WHOLE = "a struck contract keeps its dates", "a member is resized whole"


@pytest.fixture
def kept(tmp_path):
    path = tmp_path / "longevity.duckdb"
    path.write_bytes(gzip.decompress(KEPT.read_bytes()))
    return path


@pytest.mark.parametrize("study", CORRECTED)
def test_a_wrong_figure_and_all_that_rests_on_it_are_corrected_by_name(kept, study):
    name, functions = CORRECTED[study]
    found = lg.verify(kept, run_named(kept, study))
    corrected = [check for check in found.checks if check.outcome == "corrected"]
    assert (found.verdict, found.passed) == ("corrected", False)
    assert {check.function for check in corrected} == functions
    assert {check.correction for check in corrected} == {name}


@pytest.mark.parametrize(
    ("study", "addition"),
    [("capital", "solvency_ii_combined"), ("backtest", "columns crps"), ("price", "sharpe_ratio")],
)
def test_what_was_added_since_is_a_note(kept, study, addition):
    found = lg.verify(kept, run_named(kept, study))
    assert found.passed, found.summary
    assert any(addition in note for note in found.notes)


def test_the_command_exits_with_one_for_a_correction_and_zero_for_notes(kept):
    printed = longevity_here(kept.parent, "verify", run_named(kept, "stress"), expect=1).stdout.decode()
    assert "CORRECTED" in printed
    assert "the Solvency II stress by policy" in printed
    assert b"Note:" in longevity_here(kept.parent, "verify", run_named(kept, "capital")).stderr


def test_show_and_the_report_say_that_a_correction_bears_on_the_run(kept):
    for study in ("quote", "price"):
        shown = longevity_here(kept.parent, "show", run_named(kept, study)).stderr.decode()
        report = lg.report(kept, kept.with_suffix(".html"), run_named(kept, study)).read_text(encoding="utf-8")
        assert ["a quoted premium is the price" in text for text in (shown, report)] == [study == "quote"] * 2


@pytest.mark.parametrize("study", ["groups", "cohort"])
def test_valuing_on_scenarios_that_still_hold_a_fault_warns(kept, study):
    run = lg.Store(kept, read_only=True).load_run(run_named(kept, study))
    [stored] = [one for one in run.lineage() if isinstance(one, lg.Simulation)]
    book = book_of((stored.populations[0], 120 - stored.horizon, 1))
    with any_model_warnings():
        anew = lg.simulate(lg.fit_dependence(stored.dependence.spec, stored.model), 50, stored.horizon, 1)
        warns = [any("0.1.0" in text for text in lg.value(book, one, CURVE).cautions) for one in (stored, anew)]
    assert warns == [True, False]


def test_without_its_correction_a_changed_figure_is_different(kept, monkeypatch):
    monkeypatch.setattr(corrections, "CORRECTIONS", corrections.CORRECTIONS[:2])
    assert lg.verify(kept, run_named(kept, "stress")).verdict == "different"


def test_a_correction_excuses_no_run_that_was_made_after_it(kept):
    [computation] = [
        one
        for one in lg.Store(kept, read_only=True).load_run(run_named(kept, "stress")).computations
        if one.call.function == "capital"
    ]
    assert corrections.corrections_since(computation.algorithm, computation.call)
    assert not corrections.corrections_since(corrections.with_corrections_counted("hash"), computation.call)


def test_a_changed_view_in_an_old_format_is_damage(kept):
    with duckdb.connect(kept) as database:
        database.execute("create or replace view backtests as select 1 as coverage")
    assert lg.verify(kept, recompute=False).verdict == "damaged"


@pytest.mark.parametrize(("store", "result", "name"), [("strike", "later", STRUCK), ("tranches", "resized", WHOLE)])
def test_a_forward_that_ran_too_long_and_members_who_lost_a_row_are_corrected(tmp_path, store, result, name):
    path = tmp_path / "longevity.duckdb"
    path.write_bytes(gzip.decompress(KEPT.with_name(f"{store}_0_1_0.duckdb.gz").read_bytes()))
    changed = [(check.name, check.correction) for check in lg.verify(path).checks if check.outcome != "identical"]
    assert changed == [(f"results.{result}", name)]


def test_every_correction_has_its_case_and_its_row_in_the_manual():
    page = (ROOT / "docs" / "corrections.md").read_text(encoding="utf-8").lower()
    assert {one.name for one in corrections.CORRECTIONS} == {name for name, _ in CORRECTED.values()} | {STRUCK, WHOLE}
    assert all(f"| {one.name.lower()} |" in page for one in corrections.CORRECTIONS)
