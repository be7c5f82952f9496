import pytest

from longevity.cli.inspection import print_inspections
from longevity.persistence.readers.inspection import inspect_file
from saved_forms import write_zip

MORTALITY = "year,age,sex,deaths,exposure\n2000,60-64,F,1,10\n2000,65+,F,NA,10\n2000,60-64,M,1,10\n2000,65+,M,1,10\n"


@pytest.mark.parametrize(
    ("text", "kind", "facts"),
    [
        (
            MORTALITY,
            "mortality",
            {
                "holds": "deaths, exposure",
                "sexes": "female, male",
                "ages": "60-65+ in 2 groups",
                "years": "2000",
                "missing cells": "1 of 8: 1 in female deaths",
            },
        ),
        (
            "Sex,Age,Annual pension,Year\nF,65,100,1999\nM,70.5,50,1999\n",
            "policies",
            {"policies": "2", "ages": "65-70.5", "total annual_amount": "150.00", "columns ignored": "Year"},
        ),
        ("age,qx male\n99,0.5\n100,1\n", "pricing table", {"labels": "male", "ages": "99-100"}),
        ("years,spot %\n1,2\n5,3\n", "yield curve", {"spot rates": "2.000% to 3.000%, annual"}),
        ("year,k\n2000,1\n2002,2\n", "yearly series", {"years": "2000-2002", "missing cells": "1 of 3"}),
    ],
)
def test_each_kind_is_recognised_and_described(saved, text, kind, facts):
    inspection = inspect_file(saved(text))
    [found] = inspection.tables
    assert (found.kind, inspection.is_readable) == (kind, True)
    assert facts.items() <= dict(inspection.to_frame()[["fact", "value"]].to_numpy()).items()


def test_a_question_is_not_a_fault(saved):
    asked = inspect_file(saved("maturity,rate\n1,0.3\n"))
    assert (asked.is_readable, "Give unit=" in asked.tables[0].question) == (True, True)
    faulty = inspect_file(saved(MORTALITY.replace("NA", "-1")))
    assert (faulty.is_readable, "line 3 has '-1'" in faulty.tables[0].fault) == (False, True)


def test_a_file_of_both_counts_is_checked_as_the_reader_would(saved):
    assert "swapped" in inspect_file(saved(MORTALITY.replace("deaths,exposure", "exposure,deaths"))).tables[0].fault


def test_the_command_goes_on_after_a_bad_file_and_prints_no_control_character(tmp_path, saved, capsys):
    archive = write_zip(tmp_path / "a.zip", {"a.csv": MORTALITY, "readme.txt": "Hello"})
    assert print_inspections([archive]) == 0
    assert "  missing cells  1 of 8" in capsys.readouterr().out
    paths = [tmp_path / "absent.csv", saved("<html>", "login.txt"), saved("year,\x1b[2Jk\n2000,1\n")]
    assert print_inspections(paths) == 2
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("does not exist", "web page", r"\x1b[2Jk"))
