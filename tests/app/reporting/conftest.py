"""One small scheme, run from the command line, and small appraisals from Python."""

from types import SimpleNamespace

import duckdb
import pytest

import longevity as lg
from longevity.reporting.paper.warning_kinds import KINDS
from longevity.scenarios.examples.catalogue import find_example
from support import CURVE, any_model_warnings, crowd, longevity_here, project

STUDY = """
name = "A small scheme"
valuation_date = 2014-09-30
currency = "DKK"

populations.men = { files = ["denmark.csv"], sex = "male" }
populations.women = { files = ["denmark.csv"], sex = "female" }
scenarios.national = { paths = 400, ages = [60, 98] }
curves.flat_rate = { rate = 0.03 }
bases.funding = { table = { files = ["made_up_table.csv"] }, base_year = 2012, improvement = 0.015 }
records.pensioners = { file = "made_up_records.csv", start = 2004-01-01, end = 2013-12-31 }
experience.pensioners = { weights = "amounts" }
schemes.our_scheme = { follows = { male = "men", female = "women" } }
valuations.whole_scheme = { instrument = "members" }

[instruments]
members = { type = "annuity_book", file = "members.csv", assumptions = { escalation = 0.02, revaluation = 0.03 } }
old_men = { type = "q_forward", population = "men", age = 85, term = 5 }
men = { type = "annuity_book", book = "members", where = { population = "male" } }
swap = { type = "longevity_swap", underlying = "men" }

[hedges]
one_forward = { liability = "members", instruments = ["old_men"] }
swap_on_men = { liability = "members", instruments = ["swap"], bounds = [1, 1] }

[appraisals.the_board]
assets = 2e9
prices.one_forward = { type = "sharpe_ratio", ratio = 0.9 }
prices.swap_on_men = { type = "fee", rate = 0.01 }
"""


@pytest.fixture(scope="session")
def scheme(tmp_path_factory):
    """`rows` asks the store's views from a bare connection, so that no figure comes through the report's code."""
    folder = tmp_path_factory.mktemp("scheme")
    find_example("demo").write(folder)
    members = [f"{sex},{age},{1000 * age},200,north" for sex in ("male", "female") for age in range(75, 95, 4)]
    (folder / "members.csv").write_text("\n".join(["population,age,annual_amount,count,branch", *members]))
    (folder / "study.toml").write_text(STUDY)
    done = longevity_here(folder, "run", "study.toml")

    def rows(query):
        with duckdb.connect(folder / "longevity.duckdb", read_only=True) as bare:
            return bare.sql(query).df().to_dict("records")

    report = lg.report(folder / "longevity.duckdb", folder / "report.html")
    return SimpleNamespace(folder=folder, out=done.stdout.decode(), err=done.stderr.decode(), report=report, rows=rows)


@pytest.fixture(scope="session")
def hedges(model):
    """A forward that removes a little of the risk, and a swap that removes all."""
    book, paths = crowd(10_000, ("men", 80, 1000)), project(model, 400, 40)
    with any_model_warnings():
        return {
            "forward": lg.hedge(book, lg.QForward("men", 82, 2), paths, CURVE),
            "swap": lg.hedge(book, lg.LongevitySwap(book), paths, CURVE, bounds=(1, 1)),
        }


@pytest.fixture(scope="session")
def crowded_run(hedges):
    """More options than a page has room for, under long names, with a long title and warnings of many kinds."""
    options = {
        f"{at} " + "a very long name for an option " * 3: hedges["swap" if at % 2 else "forward"] for at in range(8)
    }
    prices = {name: lg.UpfrontPremium(1000.0 * at - 1000) for at, name in enumerate(options)}
    with any_model_warnings():
        appraisal = lg.appraise(options, prices=prices, assets=1e8)
    cautions = (*appraisal.cautions, *(f"It {kind.phrases[0]}." for kind in KINDS))
    results = {"choice": appraisal.replace(cautions=cautions), "summary": lg.summarise(hedges["swap"].unhedged)}
    return lg.record_run(results, name="Long Title " * 30, description="Long words. " * 90, currency="kroner")
