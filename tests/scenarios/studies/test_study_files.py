"""Files in a study, and the study as a file."""

import hashlib
import inspect
import tomllib
import warnings

import pytest

import longevity as lg
from longevity.persistence.readers.curves import read_curve
from longevity.persistence.readers.pricing_tables import read_pricing_table
from longevity.scenarios.studies.study import SECTIONS
from longevity.scenarios.studies.study_spelling import in_toml
from support import DENMARK

FILES = {
    "lives.csv": "Jahr;Age;Tote;exposure\n2000;60;10;1.000\n2000;61;20;2.000\n",
    "curve.csv": "maturity,x\n1,0.3\n",
    "q.csv": "age,male,female\n99,500,400\n100,1000,1000\n",
    "book.csv": "sex,dob,Rente,escalation,note\nM,01/02/1950,100,3,x\n",
}
STUDY = """
[populations.men]
files = ["lives.csv"]
columns = { deaths = "Tote" }
decimal = ","
exposure = "initial"
open_ended = true

[curves.market]
file = "curve.csv"
columns = { spot_rate = "x" }
unit = "percent"
compounding = "continuous"

[instruments.book]
type = "annuity_book"
file = "book.csv"
valuation_year = 2000
columns = { annual_amount = "Rente" }
population = { M = "men" }
units = { escalation = "percent" }
date_order = "month_first"
ignore = ["note"]

[pricing_tables.basis]
files = ["q.csv"]
population = { male = "men" }
unit = "per_mille"
"""


@pytest.fixture
def run(tmp_path):
    def run(text, encoding="utf-8", store=None):
        for name, content in FILES.items():
            (tmp_path / name).write_text(content, newline="")
        (tmp_path / "study.toml").write_text(text, encoding=encoding)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*initial exposure")
            return lg.run_study(tmp_path / "study.toml", store)

    return run


def test_a_study_passes_options_to_each_reader_and_stores_the_sources(run, store):
    run(STUDY, store=store)
    stored = store.load_run("latest")
    keys = ("populations", "men"), ("curves", "market"), ("pricing_tables", "basis"), ("instruments", "book")
    surface, curve, table, book = (stored[key] for key in keys)
    assert (surface.age_labels, surface.exposure_values.ravel().tolist()) == (["60", "61+"], [995, 1990])
    assert (curve.spot_rates.tolist(), curve.compounding) == ([0.003], "continuous")
    assert table.to_frame().loc[99].to_dict() == {"men": 0.5}
    assert book.to_frame().iloc[0].tolist() == ["men", 51 - 1 / 365, 100, 0.03]
    sources = (*surface.sources, curve.source, *table.sources, book.source)
    assert {one.name: one.sha256 for one in sources} == {
        name: hashlib.sha256(content.encode()).hexdigest() for name, content in FILES.items()
    }


@pytest.mark.parametrize(
    ("section", "reader"),
    [("populations", lg.read_surface), ("curves", read_curve), ("pricing_tables", read_pricing_table)],
)
def test_every_option_of_a_reader_is_a_key(section, reader):
    assert set(inspect.signature(reader).parameters) - {"path", "paths", "name"} <= set(SECTIONS[section].model_fields)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('decimal = ","', "", r"line 2, populations\.men\.decimal: .*decimals or thousands"),
        ('unit = "percent"', "rate = 0.03", r"line 12, curves\.market\.rate: A curve from a file takes no rate"),
        ('"Rente"', '"Rent"', r"line 19, instruments\.book\.columns: .*Did you mean 'Rente'"),
        ('unit = "per_mille"', 'UNIT = "Permille"', r"line 28, pricing_tables\.basis\.unit: .*'per_mille'"),
        ('files = ["q.csv"]', 'populations = ["men"]', "Only files take the options of a reader"),
        ("open_ended", "DECIMAL", "'DECIMAL' is given twice"),
        ('"curve.csv"', '"data\\new.csv"', "forward slashes"),
    ],
)
def test_a_fault_is_placed_at_the_option_that_settles_it(run, old, new, message):
    with pytest.raises(lg.InputError, match=message):
        run(STUDY.replace(old, new))


@pytest.mark.parametrize(
    ("offered", "meant"),
    [
        ('columns={"annual_amount": "Pension: True"}', {"columns": {"annual_amount": "Pension: True"}}),
        ('population={"1": "men", "2": "women"}', {"population": {"1": "men", "2": "women"}}),
        ('population="Men"', {"population": "Men"}),
        ("open_ended=False", {"open_ended": False}),
    ],
)
def test_an_option_that_a_message_offers_is_rewritten_as_toml(offered, meant):
    assert tomllib.loads(in_toml(f"Give {offered}.").removeprefix("Give ").removesuffix(".")) == meant


def test_the_remedies_for_a_policy_file_work_when_pasted_into_the_study(tmp_path):
    (tmp_path / "members.csv").write_text("Gender,Age,Pension\nF,70,100\nM,75,200\n")
    text = f"""
        populations.men = {{ files = ['{DENMARK}'], sex = "male", ages = [65, 89] }}
        populations.women = {{ files = ['{DENMARK}'], sex = "female", ages = [65, 89] }}
        models.main = {{ type = "cbd" }}
        dependence.main = {{}}
        scenarios.main = {{ paths = 10, seed = 1 }}
        curves.flat = {{ rate = 0.03 }}
        valuations.book = {{}}
        [instruments.book]
        type = "annuity_book"
        file = "members.csv"
    """
    study = tmp_path / "study.toml"
    for option in ("columns", "population"):
        study.write_text(text)
        with pytest.raises(lg.InputError, match=f"as in {option} = ") as raised:
            lg.run_study(study)
        text += str(raised.value).partition("as in ")[2].removesuffix(".") + "\n"
    study.write_text(text)
    assert lg.run_study(study)["instruments", "book"].column("population").tolist() == ["women", "men"]


@pytest.mark.parametrize("name", [".", "longevity.duckdb"])
def test_what_is_no_study_is_refused_as_such(tmp_path, name):
    (tmp_path / "longevity.duckdb").touch()
    with pytest.raises(lg.InputError, match="is not a study"):
        lg.run_study(tmp_path / name)


def test_text_in_a_windows_code_page_is_reported_or_refused(run):
    with pytest.warns(lg.DataWarning, match="Windows-1252, which gives 'Prüfung'"):
        assert run('name = "Prüfung"\n[curves.a]\nrate = 0.03', "cp1252").study == "Prüfung"
    assert run("# проверка\n[curves.a]\nrate = 0.03", "cp1251").results
    with pytest.raises(lg.InputError, match="line 2: the text is not UTF-8"):
        run('\nname = "проверка"\n[curves.a]\nrate = 0.03', "cp1251")
