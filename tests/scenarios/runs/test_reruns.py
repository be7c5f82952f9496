"""Reusing an earlier run, and comparing with one."""

import duckdb
import pytest

import longevity as lg
from longevity.analytics.mortality import fitting
from longevity.scenarios.runs import algorithms
from support import any_model_warnings, longevity, small_study, write_study

STEPS = ["models", "dependence", "scenarios", "valuations"]


def computed(run):
    return [result.section for result in run.results if result.reused is False]


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [
        ("populations", "# A remark.\npopulations", 4),
        ("rate = 0.03", "rate = 0.02", 3),
        ("seed = 1", "seed = 2", 2),
        ('"random_walk"', '"arima", order = [0, 1, 1]', 1),
        ("[60, 89]", "[61, 89]", 0),
    ],
)
def test_a_rerun_computes_what_changed_and_gives_what_a_fresh_run_gives(store, tmp_path, old, new, first):
    assert computed(lg.run_study(small_study(tmp_path), store)) == STEPS
    again = lg.run_study(study := small_study(tmp_path, (old, new)), store)
    assert computed(again) == STEPS[first:]
    assert [result.object for result in again.results] == [result.object for result in lg.run_study(study).results]
    assert lg.verify(store).verdict == "identical"
    assert computed(lg.run_study(study, store, reuse=False)) == STEPS


def test_a_reused_step_is_not_computed_and_a_changed_file_is_noticed(store, tmp_path, monkeypatch):
    lg.run_study(study := small_study(tmp_path), store)
    monkeypatch.setattr(fitting, "estimate", lambda *_: pytest.fail("fitted again"))
    # A younger life needs a longer horizon, which no line of the study says.
    (tmp_path / "book.csv").write_text("population,age,annual_amount\nmen,79,100\n")
    assert computed(lg.run_study(study, store)) == STEPS[2:]


def test_every_kind_of_step_is_reused(store, full_run, tmp_path):
    store.save(full_run)
    with any_model_warnings():
        again = lg.run_study(write_study(tmp_path), store)
    assert computed(again) == []
    assert not lg.diff(full_run, again)


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("valuation.valuer", ["valuations"]),
        ("timeseries.vecm", STEPS[1:3]),
        ("mortality.newton", STEPS[:3]),
        ("hedging.pooling", []),
    ],
)
def test_a_step_whose_code_changed_is_computed_again(store, tmp_path, monkeypatch, module, expected):
    lg.run_study(study := small_study(tmp_path), store)
    sources, name = algorithms._sources("longevity.analytics"), f"longevity.analytics.{module}"
    monkeypatch.setitem(sources, name, sources[name] + "# Changed.")
    algorithms.algorithm_of.cache_clear()
    try:
        assert computed(lg.run_study(study, store)) == expected
    finally:
        algorithms.algorithm_of.cache_clear()


def test_a_damaged_result_is_never_reused(store, tmp_path):
    lg.run_study(study := small_study(tmp_path), store)
    with duckdb.connect(store.path) as outside:
        outside.execute("update stored_array_rows set floats = list_reverse(floats) where len(floats) = 50")
    with pytest.raises(lg.DamageError):
        lg.run_study(study, store)


def test_diff_shows_the_inputs_settings_and_results_that_differ(store, tmp_path):
    before = lg.run_study(small_study(tmp_path), store)
    study = small_study(tmp_path, ("seed = 1", "seed = 2"), ("curves.flat", "curves.level"))
    (tmp_path / "book.csv").write_text("population,age,annual_amount\nmen,80,200\n")
    assert (
        b"Reused: models.main, dependence.main\nComputed: scenarios"
        in longevity(tmp_path, "run", study, "--db", store.path).stderr
    )
    after = store.load_run()
    rows = lg.diff(before, after).to_frame().set_index(["part", "name", "item"]).sort_index()
    assert rows.loc["input"].index.tolist() == [("files", "book.csv")]
    assert rows.loc[("setting", "scenarios.base")][["before", "after"]].to_numpy().tolist() == [["1", "2"]]
    assert rows.loc["setting", "curves.level", "step"]["after"] == "present"
    means = [run["valuations", "book"].risk.mean.value for run in (before, after)]
    assert rows.loc["result", "valuations.book", "mean"][["before", "after"]].tolist() == means
    assert "models.main" not in rows.index.get_level_values("name")
    assert f"{means[1]:,.7g}" in longevity(tmp_path, "diff", "--db", store.path).stdout.decode()


def test_a_step_with_a_class_of_ones_own_is_never_reused(store, tmp_path, monkeypatch):
    lg.run_study(study := small_study(tmp_path), store)
    monkeypatch.setattr(lg.AnnuityBook, "__module__", "my_contracts")
    assert computed(lg.run_study(study, store)) == ["valuations"]
