import pytest

import longevity as lg
from made_bases import FOLLOWS, gompertz
from support import CURVE, any_model_warnings, write_study

STUDY = """
valuation_date = 2016-09-30
populations.men = { files = ["denmark.csv"], sex = "male" }
populations.women = { files = ["denmark.csv"], sex = "female" }
scenarios.national = { paths = 200 }
curves.flat = { rate = 0.03 }
instruments.members = { type = "annuity_book", file = "members.csv" }
bases.funding = { table = { files = ["made.csv"] }, base_year = 2010, improvement = { long_term_rate = 0.015 } }
schemes.ours = { follows = { male = "men", female = "women" } }
valuations.members = {}
hedges.index = { liability = "members", menu = true, sampling = false }
"""


def study_in(folder, *changes):
    gompertz().to_frame().to_csv(folder / "made.csv")
    (folder / "members.csv").write_text(
        "Sex,Date of birth,Annual pension,Status,NRA\nM,15/03/1960,100,Deferred,65\nF,20/07/1940,50,Pensioner,60\n"
    )
    return write_study(folder, *changes, text=STUDY)


def test_a_study_at_a_date_on_a_basis_gives_pythons_figures_and_verifies(tmp_path, store):
    with any_model_warnings():
        run = lg.run_study(study_in(tmp_path), store)
    data = [run["men"], run["women"]]
    book = lg.read_book(tmp_path / "members.csv", valuation_date="2016-09-30")
    basis = lg.MortalityBasis(gompertz(), 2010, lg.LongTermRate(0.015, data))
    national = lg.project(*data, paths=200, horizon=book.horizon, valuation_date="2016-09-30")
    by_python = lg.value(book, lg.add_scheme(national, FOLLOWS, basis, book=book), CURVE)
    assert run["valuations", "members"].present_values == pytest.approx(by_python.present_values)
    assert run["members_summary"].duration == pytest.approx(by_python.duration)
    assert {one.population for one in run["index"].instruments_held} == {"men", "women"}

    assert lg.verify(store).verdict == "identical"
    page = lg.report(store, tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("at 2016-09-30", "Life expectancy", "10% lighter mortality"))


def test_a_sweep_over_the_data_fits_the_long_term_rate_again(tmp_path):
    sweep = '[sweeps.data.vary]\n"populations.men.years" = [[1974, 2005], [1974, 2012]]'
    changes = [(line, "") for line in STUDY.splitlines() if line.startswith(("scenarios", "hedges"))]
    path = study_in(tmp_path, *changes, (STUDY.splitlines()[8], "basis_projections.alone = {}"))
    path.write_text(path.read_text() + sweep)
    early, late = (one.results["valuations.members"] for one in lg.run_study(path)["data"].variants)
    assert early.risk.mean.value != late.risk.mean.value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2016-09-30", '"30/09/2016"', "line 2, valuation_date: Expected a date like"),
        ("2016-09-30", "2010-09-30", "line 5, scenarios.national.*before the end of the data"),
        ('male = "men", ', 'male = "man", ', "line 9, schemes.ours.follows.*Did you mean 'men'"),
        ("base_year = 2010, ", "", "line 8, bases.funding.base_year"),
        ('"made.csv"] }', '"made.csv"], clos = true }', "bases.funding.table.clos.*Did you mean 'close'"),
        ('"members.csv" }', '"members.csv", valuation_year = 2012 }', "ages at 2012-12-31.*valued at 2016-09-30"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(lg.InputError, match=message):
        lg.run_study(study_in(tmp_path, (old, new)))
