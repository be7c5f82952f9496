"""A study that could never be parsed or computed is refused at once."""

import tomllib

import pytest

import longevity as lg
from longevity.persistence.files import limits
from longevity.scenarios.studies.schedule import Schedule
from longevity.scenarios.studies.study import Study
from longevity.scenarios.studies.study_text import StudyText
from support import DENMARK, refused

DOTS = "a." * 40_000 + "a"
BASE = f"""
populations.men = {{ files = ['{DENMARK}'], sex = "male", ages = [60, 95] }}
curves.flat = {{ rate = 0.03 }}
instruments.book = {{ type = "annuity_book", policies = [{{ population = "men", age = 70, annual_amount = 1 }}] }}
hedges.main = {{ liability = "book", menu = true }}
"""
USUAL = {"models.main": "", "dependence.main": "", "scenarios.main": "paths = 1000, seed = 1"}


@pytest.fixture
def study(tmp_path):
    def study(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return study


def check(path):
    return Schedule(Study(StudyText(path)), path.parent)


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}", "x = [{{ y = '#', {} = 1 }}]", "{}"])
@pytest.mark.parametrize("part", ["a.", "1 . ", '"a\\"".', "'#'.", "a\u00a0."])
def test_a_key_with_many_dots(study, form, part):
    path = study('name = """\n\'\\""""\n' + form.format(part * 40_000 + "a"))
    with refused("study.toml, line 3 has tables or lists nested more than 32 deep"):
        lg.run_study(path)


@pytest.mark.parametrize(
    "form",
    ['x = "{}"', "x = '{}'", 'x = "\\"{}"', 'x = """\n""\\"\n{} = 1""""', "x = '''\n''\n[{}]''''", '"{}" = 1', "# {}"],
)
def test_dots_in_texts_comments_and_numbers_are_no_keys(study, form, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TABLES", 1)
    text = f"{form.format(DOTS)}\ny = [{'1.5, ' * 100}07:32:00.5]"
    assert StudyText(study(text)).tables == tomllib.loads(text)


@pytest.mark.parametrize("form", ["k{}.a.b = 1", "[k{}.a]", "k{} = []", "k{} = {{}}"])
def test_many_tables(study, form, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TABLES", 100)
    path = study("\n".join(map(form.format, range(101))))
    with refused(r"line \d+: the study has more than 100 named tables and lists"):
        lg.run_study(path)


def test_a_list_of_tables_counts_once(study, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TABLES", 3)
    tables = StudyText(study("[[instruments.book.policies]]\nage = 65.5\n" * 200)).tables
    assert len(tables["instruments"]["book"]["policies"]) == 200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = " + "1" * 5000, "line 1 has a number or a key of more than 300 characters"),
        ("x = 0x" + "f" * 5000, "line 1 has a number or a key of more than 300 characters"),
        (f'"{DOTS}" = 1', "line 1, a.a.a.*Unknown section or key"),
        ("[curves]\n" + "".join(f"c{number} = 1\n" for number in range(10_001)), "more than 10,000 steps"),
        (f'curves.a.rate = 0.01\nsweeps.s = {{ results = ["a"], vary = {{ "curves.{DOTS}" = [1] }} }}', "32 deep"),
    ],
    ids=["digits", "hex", "quoted key", "steps", "sweep"],
)
def test_other_excess(study, text, message):
    path = study(text)
    with refused(message):
        lg.run_study(path)


def test_the_file_is_scanned_once_for_all_faults(study, monkeypatch):
    scans, keys = [], StudyText._keys
    monkeypatch.setattr(StudyText, "_keys", lambda self: scans.append(self) or keys(self))
    with pytest.raises(lg.InputError, match=r"(?s)line 1, a: .*line 2, b: "):
        lg.run_study(study("a = 1\nb.c = 2"))
    assert len(scans) == 1


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("models.main", "bootstrap = { refits = N, seed = 1 }", "bootstrap.refits: refits can be 1,000,000 at most"),
        ("capital.main", "refits = N", "refits: refits can be 1,000,000 at most"),
        ("backtests.main", "refits = N", "refits: refits can be"),
        ("backtests.main", "paths = 100_000_000", "paths: A backtest of these ages and years has room for"),
        ("scenarios.main", "paths = N, seed = 1", "paths: paths can be"),
        ("scenarios.main", "paths = 1_000_000_000, seed = 1", "paths: 1,000,000,000 paths would take"),
        ("frontiers.main", "points = N", "points: points can be"),
        ("dependence.main", 'type = "arima", max_p = N', "max_p: max_p can be"),
        ("tests.main", 'type = "threshold", bootstraps = N', "bootstraps: bootstraps can be"),
        ("recommendations.main", "max_lags = N", "max_lags: max_lags can be"),
        ("risk_splits.main", "sizes = [1, N_000_000_000]", "sizes: sizes can be"),
        ("sweeps.main", 'vary = { "scenarios.main.paths" = [10, N] }', "vary: .*paths can be"),
    ],
)
def test_counts_are_refused_by_the_check(study, table, keys, message):
    tables = USUAL | {table: keys.replace("N", str(10**12))}
    path = study(BASE + "".join(f"{name} = {{ {keys} }}\n" for name, keys in tables.items()))
    with pytest.raises(lg.InputError, match=rf"study.toml, line \d+, {table}.{message}"):
        check(path)


def test_thousands_of_faults_are_not_all_listed(study):
    with pytest.raises(lg.InputError, match="There are more") as caught:
        lg.run_study(study("".join(f"key{number} = 1\n" for number in range(5000))))
    assert str(caught.value).count("\n") == 30
