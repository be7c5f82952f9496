import numpy as np
import pytest
from made_records import as_dates, basis_forces, simulated_records

import longevity as lg
from made_bases import FOLLOWS, gompertz
from support import CURVE, any_model_warnings, write_study

STUDY = """
valuation_date = 2016-09-30
populations.men = { files = ["denmark.csv"], sex = "male" }
populations.women = { files = ["denmark.csv"], sex = "female" }
scenarios.national = { paths = 200, horizon = 56 }
curves.flat = { rate = 0.03 }
bases.funding = { table = { files = ["made.csv"] }, base_year = 2010, improvement = 0.0125 }
records.ours = { file = "own.csv", end = 2015-12-31 }
experience.ours = { weights = "amounts", by = "section" }
ratings.section = { by = "section" }
instruments.members = { type = "annuity_book", file = "members.csv", keep = ["section"], ratings = "section" }
schemes.ours = { follows = { male = "men", female = "women" } }
hedges.index = { liability = "members", menu = true }
risk_splits.index = {}
"""


def study_in(folder, *changes):
    def by_section(members, year):
        return np.where(members["section"] == "works", 1, 0.7)

    gompertz().to_frame().to_csv(folder / "made.csv")
    as_dates(simulated_records(4000, basis_forces(), (2011, 2015), 1, level=by_section)).to_csv(
        folder / "own.csv", index=False
    )
    (folder / "members.csv").write_text("sex,age,annual_amount,count,section\nM,70,100,500,works\nF,75,50,500,staff\n")
    return write_study(folder, *changes, text=STUDY)


def test_a_study_gives_pythons_figures_and_sql_its_rates_and_it_verifies(tmp_path, store):
    with any_model_warnings():
        run = lg.run_study(study_in(tmp_path), store)
    members = lg.read_experience(tmp_path / "own.csv", end="2015-12-31")
    experience = lg.actual_to_expected(members, run["funding"], weights="amounts", by="section")
    book = lg.read_book(tmp_path / "members.csv", keep=["section"], valuation_date="2016-09-30")
    book = lg.rate_book(book, lg.rating_factors(experience, "section"))
    scheme = lg.add_scheme(run["national"], FOLLOWS, run["funding"], book=book, experience=experience)
    assert run["hedges", "index"].unhedged.present_values == pytest.approx(lg.value(book, scheme, CURVE).present_values)

    rates = store.sql(
        "select m from scenario_rates where scenario_set = 'ours' and population = 'female' and age = 80 "
        "and year = 2030 order by path"
    )
    assert rates["m"].to_numpy() == pytest.approx(scheme.rates("female", 80, 2030).ravel(), rel=1e-10)
    assert store.sql("select sum(deaths) from experience").iloc[0, 0] == members.deaths
    assert set(store.sql("select level_source from scheme_risks")["level_source"]) == {"records"}
    assert "level" in set(store.sql("select source from risk_splits")["source"])

    assert lg.verify(store).verdict == "identical"
    page = lg.report(store, tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        text in page for text in ("by its records", "drift from the nation is a default", "another yearly drift")
    )
    assert "assumed away" not in page
    assert not any("by hand" in note for note in lg.verify(store).notes)


def test_a_sweep_over_the_drift_lowers_what_the_hedge_removes(tmp_path):
    path = study_in(tmp_path, ("risk_splits.index = {}", '[sweeps.drift.vary]\n"schemes.ours.drift" = [0.0, 0.03]'))
    with any_model_warnings():
        none, much = (one.results["hedges.index"] for one in lg.run_study(path)["drift"].variants)
    assert none.variance_reduction.value > much.variance_reduction.value
    assert (none.assumed_away, much.assumed_away) == (("population_basis",), ())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", end = 2015-12-31", "", "line 8, records.ours.*Give end"),
        (
            '"amounts", by = "section"',
            '"amounts", by = "sektion"',
            "line 9, experience.ours.by.*Did you mean 'section'",
        ),
        ("weights", "wieghts", "experience.ours.wieghts.*Did you mean 'weights'"),
        ('keep = ["section"]', 'ignore = ["section"]', "instruments.members.ratings.*keep="),
        ('"women" } }', '"women" }, level = { estimate = 95 } }', "schemes.ours.level.*0.95 for 95%"),
        ('"women" } }', '"women" }, drift = 1.3 }', "schemes.ours.drift.*0.01 for 1%"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(lg.InputError, match=message):
        lg.run_study(study_in(tmp_path, (old, new)))
