"""The demo, run once through the command: what it shows, and that the README and the guide quote it truly."""

import html
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import longevity as lg
from longevity.scenarios.examples.catalogue import find_example
from manual import ROOT, blocks, prose
from support import longevity_here

README, GUIDE = ROOT / "README.md", ROOT / "docs" / "guide.md"
FIGURE = r"DKK [\d.]+(?:m|bn)|\d+\.\d+%?|\d+,\d{3}"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder / "longevity-demo", longevity_here(folder, "demo")


@pytest.fixture(scope="module")
def run(demo):
    return lg.Store(demo[0] / "longevity.duckdb", read_only=True).load_run("latest")


@pytest.fixture(scope="module")
def paper(demo):
    """The report's text before its appendices and without its charts, with tables as in Markdown."""
    page, appendices, _ = (demo[0] / "report.html").read_text(encoding="utf-8").partition('id="appendices"')
    assert appendices
    page = re.sub(r"<(style|svg).*?</\1>", "", page, flags=re.DOTALL)
    page = re.sub(r"</t[dh]>", " | ", page)
    return one_line(html.unescape(re.sub(r"<[^>]*>", " ", page)))


def one_line(text):
    return " ".join(text.split())


def test_the_decision_fits_one_screen_and_names_the_report(demo):
    folder, done = demo
    lines = (done.stdout + done.stderr).decode().splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 120
    assert f"The report is in {folder.relative_to(folder.parent) / 'report.html'}." in lines[-1]


def test_the_scheme_has_deferred_members_and_is_valued_after_the_data_ends(demo, run):
    extract = pd.read_csv(demo[0] / "made_up_members.csv")
    totals = run["book_checks", "members_checks"].totals.rows
    people = totals.groupby("status")["people"].sum()
    assert people.drop("all").to_dict() == extract["Status"].str.lower().value_counts().to_dict()
    assert people["deferred"] > people["all"] / 3
    assert run["scenarios", "national"].date.year > run["men"].year_span[1] + 1


def test_the_records_agree_with_the_table_that_they_were_made_from(run):
    experience = run["experience", "pensioners"]
    lowest, highest = experience.interval
    assert 0.9 < lowest < 1 < highest < 1.15


def test_every_hedge_beats_doing_nothing_and_only_the_swap_cuts_the_schemes_own_risks(run):
    appraisal = run["appraisals", "board"]
    options = appraisal.to_frame()
    assert options.index.tolist() == ["tail_hedge", "forwards", "pensioner_swap", "do nothing"]
    assert options["value_at_risk"].idxmin() == "forwards"
    removed = options["value_at_risk"]["do nothing"] - options["value_at_risk"]
    np.testing.assert_allclose(options["net_value"], 0.5 * removed - options["cost"])
    assert (options["net_value"].drop("do nothing") > 2 * options["net_value_standard_error"].drop("do nothing")).all()
    left = appraisal.risk_left.to_frame()
    own_risks = left[["level", "population_basis", "sampling"]]
    shares = own_risks / own_risks.loc["do nothing"]
    assert (shares.loc["pensioner_swap"] < 0.8).all()
    assert (shares.loc[["forwards", "tail_hedge"]] > 0.85).all(axis=None)


def test_the_readme_shows_how_the_decision_begins(demo):
    [(_, shown)] = blocks(README, "text")
    _, decision = demo[1].stdout.decode().replace("\r\n", "\n").split("\n", 1)
    assert decision[: len(shown)] == shown, f"The README should show the start of:\n{decision}"


def test_the_readme_quotes_the_track_record_and_the_demos_forwards(run):
    text, record = prose(README), prose(ROOT / "docs" / "track-record.md").partition("**Whole-life annuities**")[2]
    [single] = re.findall(r"Single-age forwards: promised, delivered \| (.*?) \| (.*?) \|", record)
    [menu] = re.findall(r"The ready menu: promised, delivered \| (.*?) \| (.*?) \|", record)
    assert [", ".join(pair) for pair in re.findall(r"\| (\S+%) \| (\S+%) \|", text)] == [menu[1], single[1], single[0]]
    assert f"the demo's forwards remove {run['hedges', 'forwards'].variance_reduction.value:.1%}." in text


def test_the_guide_quotes_the_demos_files():
    files = {name: content.decode() for name, content in find_example("demo").contents().items()}
    quoted = {line for _, code in blocks(GUIDE, "toml") for line in code.splitlines() if line}
    settings = {line for line in files["study.toml"].splitlines() if line and not line.startswith("#")}
    assert quoted <= settings
    assert set(tomllib.loads("\n".join(settings - quoted))) == {"name", "description", "valuations"}
    [(_, rows)] = blocks(GUIDE, "text")
    assert files["made_up_members.csv"].startswith(rows)


def test_the_guides_figures_quotations_and_tables_are_the_reports(paper):
    case = re.sub(r"`.*?`", "", prose(GUIDE).partition("## Now with your own scheme")[0])
    case = re.sub(r"^#.*", "", case, flags=re.MULTILINE)
    figures = set(re.findall(FIGURE, one_line(case)))
    assert len(figures) > 40
    assert figures - set(re.findall(FIGURE, paper)) == set()
    quotations = re.findall(r'"(.*?)"', one_line(case))
    rows = [one_line(row) for row in re.findall(r"^\| (.*)", case, re.MULTILINE)]
    assert quotations
    assert rows
    assert [text for text in quotations + rows if text not in paper] == []


def test_the_guide_names_the_demos_only_warning(run):
    [warning] = run.warnings
    assert re.search(r"replays raised warnings.*is projected to rise", warning)
