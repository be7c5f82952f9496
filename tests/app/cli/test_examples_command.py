"""`longevity examples` lists the studies and copies them."""

from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import longevity as lg
from longevity.cli.examples import examples
from longevity.scenarios.examples.catalogue import EXAMPLES
from longevity.scenarios.studies.study_text import StudyText


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(examples)
    return lambda *arguments: CliRunner().invoke(app, arguments, catch_exceptions=False)


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_the_list_says_what_each_shows_and_needs_and_writes_nothing(command):
    lines = {line.split()[0]: line for line in command().stdout.splitlines() if line}
    assert all(example.shows in lines[example.name] for example in EXAMPLES)
    assert lines["own_data"].endswith("bundled")
    assert lines["longevity_bond"].endswith("HMD: GBRCENW, CAN")
    assert names_in(".") == []


def test_a_copy_has_its_data_with_the_credit_and_says_how_to_run_it(command):
    printed = command("own_data").stdout
    made_up = ["made_up_members.csv", "made_up_records.csv", "made_up_table.csv"]
    assert names_in("longevity-own_data") == ["data_sources.txt", "denmark.csv", *made_up, "own_data.toml"]
    assert "Statistics Denmark" in Path("longevity-own_data/data_sources.txt").read_text()
    assert printed.endswith('cd "longevity-own_data"\n  longevity run own_data.toml\n')
    assert "Human Mortality Database" not in printed


def test_a_changed_file_is_kept_and_a_missing_one_is_restored(command):
    command("own_data", "my work")
    Path("my work/own_data.toml").write_text("mine")
    Path("my work/denmark.csv").unlink()
    notes = command("own_data", "my work").stderr
    assert notes == f"Note: {Path('my work/own_data.toml')} differs from the example, and was left as it is.\n"
    assert Path("my work/own_data.toml").read_text() == "mine"
    assert lg.read_surface("my work/denmark.csv", sex="male").year_span == (1974, 2012)


def test_all_examples_can_share_a_folder(command):
    assert [command(example.name, "all").stderr for example in EXAMPLES] == [""] * len(EXAMPLES)
    assert len({StudyText(path).tables["name"] for path in Path("all").glob("*.toml")}) == len(EXAMPLES)


def test_only_the_downloads_that_are_missing_are_asked_for(command):
    printed = command("longevity_bond", "bond").stdout
    assert names_in("bond") == ["longevity_bond.toml"]
    assert all(text in printed for text in ("mortality.org", "in bond as", "CAN.Deaths_1x1.txt", "GBRCENW.Exposures"))
    Path("bond/CAN.Deaths_1x1.txt").touch()
    printed = command("longevity_bond", "bond").stdout
    assert ("CAN.Deaths" in printed, "CAN.Exposures" in printed) == (False, True)


def test_an_unknown_name_gets_the_nearest_and_no_folder(command):
    with pytest.raises(lg.InputError, match=r"Unknown example 'own-data'\. Did you mean 'own_data'"):
        command("own-data")
    assert names_in(".") == []


def test_a_file_in_place_of_the_folder_is_named(command):
    Path("taken").write_text("mine")
    with pytest.raises(lg.InputError, match=r"cannot be written to taken: .* Name another folder"):
        command("demo", "taken")
