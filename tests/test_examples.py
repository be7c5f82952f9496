"""The examples in the README and the manual run, in the folder of the example `annuity_book`."""

import hashlib
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import longevity as lg
from longevity.scenarios.examples.catalogue import find_example
from manual import ROOT, blocks, prose

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The guide's blocks are parts of one study, which test_demo.py runs.
WITH_CODE = [page for page in PAGES if blocks(page, "python", "sql", "toml") and page.name != "guide.md"]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    find_example("annuity_book").write(folder)
    return folder, lg.run_study(folder / "annuity_book.toml", folder / "longevity.duckdb")


@pytest.fixture
def in_example(example, monkeypatch):
    monkeypatch.chdir(example[0])
    warnings.simplefilter("ignore", lg.LongevityWarning)


@pytest.mark.usefixtures("in_example")
@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_a_pages_examples_give_output(page, capsys):
    names = {}
    for language, code in blocks(page, "python", "sql", "toml"):
        # No page quotes what these blocks print.
        code = re.sub(r"(paths ?= ?)2000\b", r"\g<1>400", code)
        if language == "python":
            exec(code, names)
            assert capsys.readouterr().out
        elif language == "sql":
            assert len(lg.Store("longevity.duckdb", read_only=True).sql(code))
        else:
            Path("example.toml").write_text(code)
            assert lg.run_study("example.toml").results


def test_the_example_removes_most_of_the_variance_and_saves_capital(example):
    _, run = example
    effectiveness = run["hedges", "main"].effectiveness
    assert 0.8 < effectiveness.figure(judged_on="cbd").value < effectiveness.figure().value < 0.95
    saved = run["capital", "main"].to_frame()["saved"]
    assert saved.pop("solvency_ii_mortality_stress") < 0
    assert (saved > 0).all()


def test_the_cookbooks_answers_are_pythons(example):
    folder, run = example
    sql = lg.Store(folder / "longevity.duckdb", read_only=True).sql
    answers = [sql(query) for _, query in blocks(ROOT / "docs" / "sql.md", "sql")]
    positions, judged, files, settings, improvement, fits, low, duration, worst, history = answers
    hedge, scenarios = run["hedges", "main"], run["scenarios", "apc"]
    assert positions["notional"].tolist() == hedge.notionals.tolist()
    assert judged["effectiveness"].tolist() == hedge.effectiveness.table().to_numpy().ravel().tolist()
    hashes = {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in ("denmark.csv", "made_up_book.csv")
    }
    assert dict(files.to_numpy()) == hashes
    assert dict(settings.to_numpy())["horizon"] == str(scenarios.horizon)
    rates = run["men"].rates.loc[80]
    assert improvement.iloc[0, 1] == pytest.approx(-np.polyfit(rates.index, np.log(rates), 1)[0])
    assert dict(fits.to_numpy())["apc"] == pytest.approx(scenarios.model.deviance / scenarios.model.n_cells)
    assert low["low_q"][0] == pytest.approx(np.quantile(1 - np.exp(-scenarios.rates("men", 80, 2030)), 0.005))
    flows = hedge.unhedged.cash_flows
    assert duration.iloc[0, 0] == pytest.approx(np.average(flows.index, weights=flows / 1.03**flows.index))
    paths = np.argsort(hedge.hedged.present_values)[:10]
    assert worst["on_worst_paths"][0] == pytest.approx(scenarios.index_paths("men.k")[2040][paths].mean())
    assert history["saved"].item() == run["capital", "main"].to_frame()["saved"]["run_off_var"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
