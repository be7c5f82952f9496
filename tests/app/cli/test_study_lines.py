"""The lines that `longevity inspect` prints are a study that reads the file."""

import shutil
import textwrap

import pytest

import longevity as lg
from support import DENMARK, longevity

pytestmark = pytest.mark.filterwarnings("ignore::longevity.DataWarning")


def printed_study(folder, *arguments):
    return textwrap.dedent(longevity(folder, "inspect", *arguments).stdout.decode().partition("In a study:\n")[2])


def made_by(folder, study, section):
    (folder / "study.toml").write_text(study, encoding="utf-8")
    return lg.run_study(folder / "study.toml")[section, "mine"]


def test_a_choice_is_left_to_the_user(tmp_path):
    shutil.copy(DENMARK, tmp_path)
    study = printed_study(tmp_path, "denmark.csv")
    with pytest.raises(lg.InputError, match="sex"):
        made_by(tmp_path, study, "populations")
    surface = made_by(tmp_path, study.replace('# sex = "female"', 'sex = "female"'), "populations")
    assert surface.deaths.equals(lg.read_surface(DENMARK, sex="female").deaths)


def test_a_question_with_one_answer_is_answered(tmp_path):
    (tmp_path / 'a "b".csv').write_text("1,2,3\n,age,male qx\n,97,0.3\n,98,0.32\n,99,0.34\n")
    study = printed_study(tmp_path, 'a "b".csv', "--cells", "B2:C", "--header", "2")
    assert "close = true" in study
    assert made_by(tmp_path, study, "pricing_tables").to_frame().loc[98, "male"] == pytest.approx(0.32)


def test_a_book_gets_its_type(tmp_path):
    (tmp_path / "cover.csv").write_text("population,age,sum_assured\nmen,70,1000\n")
    assert made_by(tmp_path, printed_study(tmp_path, "cover.csv"), "instruments").kind == "life_insurance_book"
