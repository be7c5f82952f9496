"""Studies that use the recommended projection, blends, the menu and the track record."""

import pytest

import longevity as lg
from support import CURVE, any_model_warnings, write_study

STUDY = """
populations.men = { files = ["denmark.csv"], sex = "male" }
populations.women = { files = ["denmark.csv"], sex = "female" }
curves.flat = { rate = 0.03 }
instruments.book = { type = "annuity_book", file = "book.csv" }
valuations.book = {}
"""
CBD = 'models.cbd = { type = "cbd" }\ndependence.cbd = {}\n'


def run_with(folder, more=""):
    with any_model_warnings():
        return lg.run_study(write_study(folder, text=STUDY + more))


def test_a_study_without_models_is_projected_as_recommended(tmp_path):
    run = run_with(tmp_path)
    book = run["instruments", "book"]
    scenarios = lg.project(run["men"], run["women"], horizon=book.horizon)
    assert run["scenarios", "recommended"] == scenarios
    assert run["valuations", "book"] == lg.value(book, scenarios, CURVE)


def test_its_table_takes_the_arguments_of_project(tmp_path):
    keys = "paths = 50, seed = 0, horizon = 45, long_term_rate = 0.01, jumps = true, window = 20, ages = [60, 90]"
    run = run_with(tmp_path, f"scenarios.own = {{ {keys} }}")
    options = {"long_term_rate": 0.01, "jumps": lg.Jumps(), "window": 20, "ages": (60, 90)}
    with any_model_warnings():
        assert run["scenarios", "own"] == lg.project(run["men"], run["women"], paths=50, seed=0, horizon=45, **options)


def test_a_backtest_a_menu_a_track_record_and_a_sweep_need_no_model(tmp_path):
    more = """
    scenarios.main = { paths = 200 }
    backtests.past = { origins = [2005], paths = 100 }
    hedges.main = { liability = "book", menu = { per_population = 1 } }
    track_records.main = { starts = [1995], populations = { swapped = ["women", "men"] } }
    sweeps.view = { vary = { "scenarios.main.long_term_rate" = [0.0, 0.02] }, results = ["valuations.book"] }
    """
    run = run_with(tmp_path, more)
    assert set(run["backtests", "past"].rows["model"]) == {"main"}
    assert list(run["hedges", "main"].notionals.index) == list(
        lg.forward_menu(run["instruments", "book"], per_population=1)
    )
    assert run["track_records", "main"].rows["populations"].tolist() == ["own", "swapped"]
    still, improving = (one.results["valuations.book"].risk.mean.value for one in run["sweeps", "view"].variants)
    assert improving < still


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('scenarios.a = { jump_off = "observed" }', r"scenarios.a.jump_off: .* does not apply to the recommended"),
        (CBD + "scenarios.a = { paths = 9, seed = 1, window = 20 }", "Add recommended = true"),
        (CBD + "scenarios.a = { paths = 9 }", "The key 'seed' is missing"),
        ("scenarios.a = { long_term_rate = 1.5 }", r"scenarios.a.long_term_rate: .* Give 0.015"),
        ("blends.b = {}", "two scenario sets or more"),
        ("scenarios = { a = {}, b = {} }\nblends.c = { weights = [1, 1] }", r"blends.c.weights: .* sum to one"),
        ('hedges.h = { liability = "book" }', "add menu = true"),
        ('hedges.h = { liability = "book", menu = { terms = 3 } }', r"hedges.h.menu.terms: Unknown key"),
        ('hedges.h = { liability = "book", menu = true }\ntrack_records.t = { starts = [1975] }', "From 1975"),
    ],
)
def test_a_fault_is_placed_before_anything_is_computed(tmp_path, more, message):
    with pytest.raises(lg.InputError, match=message):
        run_with(tmp_path, more)
