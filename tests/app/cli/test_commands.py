import io
import json
import os
import re
import subprocess
import sys
from importlib.resources import files

import duckdb
import numpy as np
import pandas as pd
import pyarrow.csv
import pytest

from longevity.scenarios.examples.catalogue import find_example
from support import data_folder, hmd, hmd_files, longevity, longevity_here, small_study, write_study


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    # The commands are tried on the quicker example, which the demo runs in place of its own study.
    find_example("annuity_book").write(folder / "longevity-demo")
    (folder / "longevity-demo" / "annuity_book.toml").rename(folder / "longevity-demo" / "study.toml")
    done = longevity(folder, "demo")
    assert f"The report is in longevity-demo{os.sep}report.html" in done.stderr.decode()
    return folder / "longevity-demo", done.stdout.decode()


def test_the_demo_prints_its_hedge_and_leaves_a_plain_database(demo):
    folder, printed = demo
    with duckdb.connect(folder / "longevity.duckdb", read_only=True) as bare:
        [(reduction,)] = bare.sql("select variance_reduction from hedges").fetchall()
        [(mean,)] = bare.sql("select avg(present_value) from path_values where valuation = 'main.unhedged'").fetchall()
        [(cost,)] = bare.sql("select sum(cost) from hedge_positions").fetchall()
        shares = bare.sql("select share from risk_splits where is_actual_size and source <> 'total'").fetchall()
        saved = bare.sql("select saved from capital").fetchall()
    assert f"liability {-mean:,.0f}, cost {cost:,.0f}, {reduction:.1%} less variance out of sample" in printed
    assert re.search(" +".join(["10,000", *(f"{share:.1%}" for (share,) in shares)]), printed)
    assert [f"{amount:,.0f}" in printed for (amount,) in saved] == [True] * 4
    assert len(printed.splitlines()) <= 35
    assert max(map(len, printed.splitlines())) <= 120
    assert "made-up book of 10,000" in printed
    assert len(pd.read_csv(folder / "made_up_book.csv")) == 10_000
    assert "Statistics Denmark" in (folder / "README.txt").read_text()


def test_the_demos_report_is_the_one_that_its_store_gives(demo):
    folder, printed = demo
    again = longevity(folder, "report", "--to", "again.html").stdout.decode().strip()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page == (folder / again).read_text(encoding="utf-8")
    owed, removed, at_worst = re.search(
        r"liability (\S+), .* (\S+) less variance out of sample, (\S+) on", printed
    ).groups()
    first_page = page.partition("</header>")[0]
    assert f"{int(owed.replace(',', '')) / 1e9:.2f}bn</dd>" in first_page
    assert re.findall(r'data-label="(?:Variance removed|On the worst model)">([^<]+)', first_page) == [
        removed,
        at_worst,
    ]


def test_the_demo_keeps_a_study_that_was_edited(tmp_path):
    (tmp_path / "study.toml").write_text("[curves.mine]\nrate = 0.01\n")
    done = longevity_here(tmp_path, "demo", ".")
    assert b"differs from the example" in done.stderr
    assert b"curves.mine" in done.stdout


def test_runs_and_show_agree_with_the_run(demo):
    folder, printed = demo
    [run] = json.loads(longevity_here(folder, "runs", "--format", "json").stdout)
    shown = longevity(folder, "show", run["run"][:6]).stdout.decode()
    assert printed.partition("hedges.main")[2] in shown
    assert "populations.women" in shown


def test_every_format_gives_the_same_numbers(demo):
    query = "select path, present_value from path_values where valuation = 'main.hedged' order by path"
    csv, as_json, parquet = (
        io.BytesIO(longevity_here(demo[0], "sql", query, "--format", layout).stdout)
        for layout in ("csv", "json", "parquet")
    )
    expected = pd.read_parquet(parquet)
    assert len(expected) == 5000
    assert pyarrow.csv.read_csv(csv).to_pandas().equals(expected)
    assert pd.DataFrame(json.load(as_json)).equals(expected)
    assert b"Only the first 1,000 rows" in longevity_here(demo[0], "sql", query).stderr


def test_text_stays_text(demo):
    query = "select '=1+1' as a, -2.5 as b, '[red]' || chr(27) as c"
    assert longevity_here(demo[0], "sql", query, "--format", "csv").stdout.splitlines()[1].startswith(b"'=1+1,-2.5,")
    assert rb"[red]\x1b" in longevity_here(demo[0], "sql", query).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], b"does not exist"),
        (["runs", "--db", "absent.duckdb"], b"There is no store"),
        (["show", "zz"], b"has no run"),
        (["sql", "select nonsense from runs"], b"nonsense"),
        (["sql", "drop view runs"], b"exactly one SELECT"),
    ],
)
def test_bad_input_exits_with_2(demo, arguments, message):
    done = longevity_here(demo[0], *arguments, expect=2)
    assert (message in done.stderr, done.stdout) == (True, b"")


def test_a_fit_that_fails_exits_with_1(tmp_path):
    study = write_study(tmp_path, ("clip_cohorts = 2", "clip_cohorts = 2\nmax_iterations = 1"))
    assert b"did not converge" in longevity_here(tmp_path, "run", study, expect=1).stderr


def test_warnings_go_to_standard_error_and_no_bar_goes_to_a_pipe(tmp_path):
    # The run has an appraisal, so it prints its decision, and leaves the warnings in full to `show`.
    decided, shown = longevity_here(tmp_path, "run", write_study(tmp_path)), longevity_here(tmp_path, "show")
    assert decided.stderr.count(b"Warning: Too few paths were simulated") == 1
    assert shown.stderr.count(b"Warning: The models differ") == 1
    for done in (decided, shown):
        assert b"Warning" not in done.stdout
        assert b"\x1b" not in done.stderr


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_gets_progress_bars(tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "longevity", "run", small_study(tmp_path)]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        seen = b""
        while b"Stored in" not in seen and (more := os.read(ours, 4096)):
            seen += more
    os.close(ours)
    assert b"Simulating" in seen


def test_one_command_prints_the_bond_papers_table_8(tmp_path):
    printed, _ = example(tmp_path, "longevity_bond")
    rows = [line.split() for line in printed.partition("\nPrices\n")[2].splitlines()[2:10]]
    assert [row[1] for row in rows] == ["real_world", "wang(-0.1)", "wang(-0.2)", "wang(-0.3)"] * 2
    checked = [0.037, 0.091, 0.190, 0.335, 0.451, 0.628, 0.782, 0.891]
    assert [float(row[5]) for row in rows] == pytest.approx(checked, abs=0.015)


def test_a_study_of_england_and_wales_and_canada_runs_through_to_sql(tmp_path):
    populations = "".join(
        f"[populations.{name}]\nfiles = {json.dumps([str(path) for path in hmd_files(country)])}\n"
        'sex = "total"\nages = [50, 89]\nyears = [1922, 2011]\n'
        for name, country in (("ew", "GBRCENW"), ("canada", "CAN"))
    )
    (tmp_path / "book.csv").write_text("population,age,annual_amount\ncanada,65,1000\n")
    (tmp_path / "study.toml").write_text(
        f"""{populations}
        [models.lc]
        type = "lee_carter"
        [dependence.walk]
        [scenarios.base]
        paths = 2000
        seed = 1
        [curves.flat]
        rate = 0.03
        [instruments]
        book = {{ type = "annuity_book", file = "book.csv" }}
        abroad = {{ type = "q_forward", population = "ew", age = 80, term = 15 }}
        home = {{ type = "q_forward", population = "canada", age = 80, term = 15 }}
        [hedges]
        abroad = {{ liability = "book", instruments = ["abroad"], sampling = false }}
        home = {{ liability = "book", instruments = ["home"], sampling = false }}
        """
    )
    longevity_here(tmp_path, "run", "study.toml")
    query = """
        select (select mean from valuations where valuation = 'home.unhedged') as stored,
            (select list(variance_reduction order by hedge) from hedges) as reductions, -sum(paid) / 2000 as derived
        from (
            select 1000 * exp(-sum(m) over (partition by path order by year)) / 1.03 ** (year - 2011) as paid
            from scenario_rates where population = 'canada' and cohort = 1947 and age < 120
        )"""
    [row] = json.loads(longevity_here(tmp_path, "sql", query, "--format", "json").stdout)
    assert row["derived"] == pytest.approx(row["stored"], rel=1e-10)
    assert 0 < row["reductions"][0] < 0.5 < row["reductions"][1] < 1


def example(tmp_path, name):
    study = files("longevity.scenarios") / "examples" / f"{name}.toml"
    printed = longevity_here(tmp_path, "run", str(study), "--data", data_folder() / "hmd").stdout.decode()
    return printed, lambda query: pd.DataFrame(
        json.loads(longevity_here(tmp_path, "sql", query, "--format", "json").stdout)
    )


def test_one_command_gives_the_reinsurers_tables(tmp_path):
    printed, sql = example(tmp_path, "reinsurers")
    rows = sql("select * replace (split_part(scenario_set, '_', 1) as scenario_set) from pools")
    table = rows.set_index(["analysis", "mix", "scenario_set"]).sort_index()
    assert len(table) == 4 * 6 * 2
    assert all(f"pools.{reinsurer}" in printed for reinsurer in "ABCD")
    assert (rows[rows["mix"].str.startswith("annuity")][["mean", "value_at_risk", "cte"]] < 0).all(axis=None)
    assert (rows[rows["mix"].str.startswith("life")]["mean"] > 0).all()
    for reinsurer in "CD":
        tail = table["value_at_risk"][reinsurer]
        assert ((tail["II"] > tail["I"]) & (tail["I"] > tail["III"]) & (tail["III"] > tail["annuity_australia"])).all()


def test_one_command_hedges_across_a_border_and_replays_1990_to_2019(tmp_path):
    printed, sql = example(tmp_path, "cross_border")
    years = sql("from replays where is_observed order by year")
    assert years["year"].tolist() == list(range(1991, 2020))
    rates = hmd("CAN", "male").rates
    paid = sum(1000 * amount * np.exp(-rates[1991][age]) for age, amount in ((65, 12_000), (70, 10_000), (75, 8000)))
    assert years["unhedged_actual"][0] == pytest.approx(-paid)
    assert f"{sql('select sum(hedged_surprise) as s from replays')['s'][0]:,.0f} hedged" in printed
    assert sql("from risk_splits where is_actual_size and source = 'population_basis'")["share"][0] > 0.1
