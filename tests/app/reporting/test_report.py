"""What a report says, and where it may be written. test_report_in_browser.py tests how it looks."""

import hashlib
import html
import re
import shutil
from importlib.resources import files

import duckdb
import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.reporting.charts import MOST_CHARTED
from longevity.reporting.tables import MOST_ROWS, table
from support import CURVE, book_of, data_folder, longevity, quiet_hedge, small_study, surface_of


def words(path, section=None):
    """The text of the page, of the "paper", of its "first" page or of one section, less that of its charts."""
    markup = path.read_text(encoding="utf-8")
    spans = {None: "<body>.*", "paper": "<body>.*</main>", "first": "<header.*</header>"}
    part = re.search(spans.get(section, rf'<section id="{section}">.*?</section>'), markup, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub(r"<svg.*?</svg>|<[^>]*>", " ", part, flags=re.DOTALL)).split())


def three_digits(amount):
    return f"{float(f'{amount:.3g}'):,.0f}" if abs(amount) >= 100 else f"{amount:#.3g}"


def internal_notation(path):
    """In the paper, its charts included: snake case, addresses, calls, keywords, powers of ten and long amounts."""
    paper = re.search("<body>.*</main>", path.read_text(encoding="utf-8"), re.DOTALL)[0]
    text = html.unescape(re.sub(r"<[^>]*>", " ", paper))
    return re.findall(
        r"\w_\w+|[a-z]{2}\.[a-z]{2}\w*|\w{2}\([^s]|\w=|\de[-+]\d|\d(?:,\d{3}){2}|\bnan\b|n/a|[{}\[\]]", text
    )


def reported(store, **results):
    lg.record_run(results, store)
    return lg.report(store, store.path.with_name("report.html"))


@pytest.fixture
def curve_store(store):
    lg.record_run({"curve": CURVE}, store)
    return store


def test_every_result_and_every_warning_is_there(full_run, full_report):
    shown = words(full_report).partition("audit trail Run id")[0]
    for result in full_run.results:
        assert (result.name if isinstance(result.object, lg.Instrument) else f"{result.section}.{result.name}") in shown
    assert all(text in words(full_report, "warnings") for text in full_run.warnings)
    assert "NOT CONVERGED" not in shown


def test_internal_names_and_notation_are_in_the_appendices_alone(full_report, scheme):
    assert internal_notation(full_report) == internal_notation(scheme.report) == []
    appendices = scheme.report.read_text(encoding="utf-8").partition('<div id="appendices">')[2]
    assert all(name in appendices for name in ("hedges.swap_on_men", "smooth_apc", "longevity verify"))


def test_every_warning_has_its_consequence_in_the_paper(full_run, full_report):
    said = re.search('<section id="consequences">.*?</section>', full_report.read_text(encoding="utf-8"), re.DOTALL)[0]
    assert sorted(map(int, re.findall(r"#warning-(\d+)", said))) == list(range(1, len(full_run.warnings) + 1))


def test_losses_and_gains_are_called_by_their_signs(full_run, full_report):
    paper, capital = words(full_report, "paper"), full_run["capital", "main"].to_frame()
    stress, run_off = capital.loc["solvency_ii_stress"], capital.loc["run_off_var"]
    assert stress["unhedged"] > 0 > run_off["unhedged"]
    unhedged, hedged = three_digits(stress["unhedged"]), three_digits(stress["hedged"])
    assert f"stress: a loss of {unhedged} without the hedge, and a loss of {hedged}" in paper
    assert f"Run-off VaR 50% {three_digits(run_off['unhedged'])}" in paper
    surprise = full_run["recent"].rows["unhedged_surprise"].sum()
    assert f"a {'loss' if surprise < 0 else 'gain'} of {three_digits(abs(surprise))} without it" in paper
    owed = -full_run["valuations", "book"].present_values
    assert f"book owes {three_digits(owed.mean())} at 31 December 2012" in paper
    assert f"1 in 200 chance of {three_digits(np.percentile(owed, 99.5))} or more." in paper
    assert re.search(r"Par spread: from 0\.\d{3}% on base to 0\.500% on market\.", paper)
    assert re.search(r" 0\.500% ±0\.\d{3}%", words(full_report, "result"))
    assert "Frontier of priced" in paper
    record = full_run["track_records", "robust"].rows.iloc[0]
    assert f"delivered {1 - (record['hedged_surprise'] / record['unhedged_surprise']) ** 2:.1%}" in paper


def test_the_audit_trail_leads_back_to_the_store_and_the_files(full_run, full_report):
    trail, folder = words(full_report, "audit"), full_report.parent
    chain = lg.Store(folder / "longevity.duckdb", read_only=True).sql("select hash from runs")["hash"].item()
    denmark = hashlib.sha256((files("longevity.scenarios") / "examples/demo/denmark.csv").read_bytes()).hexdigest()
    study, listed = re.subn(r"policies = \[.*\]", 'policies = "(left out)"', full_run.study_text)
    assert listed
    for fact in (full_run.id, chain, denmark, f"numpy {np.__version__}", " ".join(study.split())):
        assert fact in trail
    assert re.search(r" 1 [^0-9]*models\.lc.* 7 [^0-9]*scenarios\.base", trail)
    assert str(full_run["hedges", "main"].effectiveness.seed) in trail
    command = re.search(r"longevity (verify \w+ --db STORE --anchor \w+)", trail)[1]
    assert (
        b"Intact" in longevity(folder, *command.replace("STORE", "longevity.duckdb").split(), "--no-recompute").stdout
    )


def test_a_run_from_python_shows_what_lies_behind_its_result(store, scenarios):
    forward = lg.QForward("men", 85, 5)
    harmful = quiet_hedge(
        book_of(("men", 80, 100)), {"wrong": forward}, scenarios, CURVE, bounds=(-9000, -9000), sampling=False
    )
    path = reported(store, capital=lg.capital(harmful, refits=0, level=0.95))
    assert f"adds {-harmful.variance_reduction.value:.1%} to the variance" in words(path, "first")
    assert "has no appraisal" in words(path, "first")
    assert "not priced" in words(path, "first")
    assert internal_notation(path) == []
    assert re.findall(r"<h3>Population: (\w+)", path.read_text(encoding="utf-8")) == ["men", "women"]
    assert "Ages 55-89" in words(path, "data")
    assert "LeeCarter(" in words(path, "models")
    assert "capital level 0.95" in words(path, "audit")


def test_a_replays_hedge_does_not_pass_for_todays(store, full_run):
    result = words(reported(store, past=full_run["recent"]), "paper")
    assert "Replay: past" in result
    assert "what is owed" not in result


def test_a_run_without_values_says_so(store, men):
    found = lg.unit_root_tests(lg.standardised_rates(men))
    result = words(reported(store, roots=found), "first")
    assert "It values no liability and judges no hedge" in result
    assert found.verdict in result


def test_a_certain_value_and_a_surface_of_one_cell_can_be_reported(store, scenarios):
    value = lg.value(lg.QForward("men", 70, 5), lg.central_projection(scenarios.dependence, 5), CURVE)
    shown = words(reported(store, value=value, cell=surface_of(np.full((1, 1), 0.01))))
    assert "on the real-world central projection" in shown
    assert "1,000 deaths in 100,000 years" in shown
    assert not re.search(r"\bnan\b", shown)


@pytest.mark.filterwarnings("ignore::longevity.ModelWarning")
def test_unusual_results_can_be_reported(store, scenarios, model):
    book = book_of(("men", 80, 100))
    perfect = lg.hedge(book, lg.LongevitySwap(book), scenarios, CURVE, target="cash_flows")
    on_series = lg.simulate(lg.fit_dependence(lg.RandomWalk(), model.indices), 20, 5, 1)
    alone = lg.capital(lg.value(book, scenarios, CURVE), refits=0)
    shown = words(reported(store, split=lg.split_risk(perfect), on_series=on_series, alone=alone))
    assert "removes 100.0% of the variance" in shown
    assert f"Solvency II longevity stress: a loss of {three_digits(alone.rows['unhedged'][0])}." in shown
    assert "Scenarios: on_series" in shown
    assert not re.search(r"\bnan\b", shown)


def test_what_is_left_out_is_said_with_where_to_find_it(store):
    curves = {f"c{at}": lg.YieldCurve(np.arange(1.0, 101), np.full(100, at / 100)) for at in range(MOST_CHARTED + 1)}
    path = reported(store, **curves)
    assert words(path).count(f"Only the first {MOST_ROWS} of 100 rows are shown. The SQL view curves has") == len(
        curves
    )
    assert len(store.sql("from curves")) == 100 * len(curves)
    assert path.read_text(encoding="utf-8").count("<svg") == MOST_CHARTED
    assert words(path).count(f"Only the first {MOST_CHARTED} of this type are charted") == 1


def test_a_wide_table_is_cut_into_parts_and_loses_no_column():
    frame = pd.DataFrame({"row": ["a"], "share": [0.5], **{f"p{at}": [1234567.0 + at] for at in range(30)}})
    parts = table("", frame, own_names=True).parts
    assert len(parts) > 1
    assert all(part[0].cells == ["a"] for part in parts)
    cells = {column.title: column.cells[0] for part in parts for column in part[1:]}
    assert cells == {"share": "0.5", **{f"p{at}": f"{1234567 + at:,}" for at in range(30)}}


def test_a_chart_that_cannot_be_drawn_says_why(store, scenarios):
    wild = scenarios.replace(values=np.full_like(scenarios.values, 1e9))
    assert "This chart cannot be drawn. Path 0 gives 'men' no valid death probability" in words(
        reported(store, wild=wild)
    )


def test_it_replaces_a_report_and_gives_the_same_bytes_again(store, men):
    first = reported(store, men=men).read_bytes()
    assert lg.report(store, store.path.with_name("report.html")).read_bytes() == first
    assert reported(store, curve=CURVE).read_bytes() != first
    assert lg.report(store, store.path.with_name("old.html"), "previous").read_text(encoding="utf-8").count("<svg") == 1


@pytest.mark.parametrize(
    "name", ["store.duckdb", "store.duckdb.wal", "copy.html", "mine.html", "empty.html", "folder.html"]
)
def test_it_overwrites_nothing_else(curve_store, tmp_path, name):
    shutil.copy(curve_store.path, tmp_path / "copy.html")
    (tmp_path / "mine.html").write_text("<!DOCTYPE html><p>Mine")
    (tmp_path / "empty.html").touch()
    (tmp_path / "folder.html").mkdir()
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(lg.InputError, match=r"End it in \.html|is no report"):
        lg.report(curve_store, tmp_path / name)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_missing_folder_or_run_is_named(curve_store, tmp_path):
    with pytest.raises(lg.StoreError, match=r"report\.html cannot be written"):
        lg.report(curve_store, tmp_path / "nowhere" / "report.html")
    assert b"has no run 'zz'" in longevity(tmp_path, "report", "zz", "--db", curve_store.path, expect=2).stderr


def test_a_damaged_store_is_said_at_the_top_and_fails_the_command(curve_store, tmp_path):
    with duckdb.connect(curve_store.path) as outside:
        outside.execute("update stored_names set name = 'other' where name = 'curve'")
    with pytest.warns(lg.DataWarning, match="changed outside longevity"):
        path = lg.report(curve_store, tmp_path / "report.html")
    assert words(path).startswith("STORE DAMAGED")
    assert "The chain breaks at entry 1" in words(path, "audit")
    assert "--anchor" not in words(path)
    assert b"says so" in longevity(tmp_path, "report", "--db", curve_store.path, expect=1).stderr


def test_a_damaged_run_gets_no_report(curve_store, tmp_path):
    with duckdb.connect(curve_store.path) as outside:
        outside.execute("update stored_objects set document = replace(document, 'annual', 'continuous')")
    with pytest.raises(lg.DamageError):
        lg.report(curve_store, tmp_path / "report.html")
    assert not (tmp_path / "report.html").exists()


def test_the_command_needs_the_store_alone(tmp_path):
    run = lg.run_study(small_study(tmp_path), tmp_path / "longevity.duckdb")
    for name in ("denmark.csv", "book.csv", "study.toml"):
        (tmp_path / name).unlink()
    name = longevity(tmp_path, "report").stdout.decode().strip()
    assert name == f"run-{run.id[:12]}.html"
    assert f"owed is {three_digits(-run['valuations', 'book'].present_values.mean())} at" in words(tmp_path / name)


@pytest.mark.filterwarnings("ignore::longevity.LongevityWarning")
@pytest.mark.parametrize("example", ["cross_border", "longevity_bond", "reinsurers"])
def test_the_papers_examples_can_be_reported(store, tmp_path, example):
    study = (files("longevity.scenarios") / "examples" / f"{example}.toml").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.sub(r"paths = [\d_]+", "paths = 500", study), encoding="utf-8")
    run = lg.run_study(tmp_path / "study.toml", store, data=data_folder() / "hmd")
    shown = words(lg.report(store, tmp_path / "report.html"))
    assert all(text in shown for text in (*run.warnings, *(file.sha256 for file in run.files)))
    assert not re.search(r"\bnan\b|cannot be drawn", shown)
    assert internal_notation(tmp_path / "report.html") == []
