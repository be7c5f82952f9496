import numpy as np
import pytest

import longevity as lg

CAPPED = {"index": "CPI", "floor": 0, "cap": 0.05}


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, **options):
        lines = [f"Sex,Age,Annual pension,{header}", *(f"M,80,100,{row}" for row in rows)]
        (tmp_path / "extract.csv").write_text("\n".join(lines))
        return lg.read_book(tmp_path / "extract.csv", **options)

    return read


def test_increases_may_be_figures_plain_words_or_the_users_words(read):
    words = {"CPI max 5%": CAPPED, "Old rules": 0.04}
    rows = ("2.5%", "Fixed 3%", "None", " cpi  MAX 5%", "old rules", "")
    book = read("Increases", *rows, words=words, inflation=0.02)
    assert book.column("escalation").tolist() == [0.025, 0.03, 0, 0, 0.04, 0]
    assert book.column("escalation_index").tolist() == ["", "", "", "CPI", "", ""]
    assert np.nan_to_num(book.column("escalation_cap"), nan=-1).tolist() == [-1, -1, -1, 0.05, -1, -1]


def test_an_assumed_increase_fills_a_blank_and_leaves_a_word_alone(read):
    options = {"words": {"LPI": CAPPED}, "inflation": 0.02, "assumptions": {"escalation": 0.03}}
    assert read("Increases", "None", "", "LPI", **options).column("escalation").tolist() == [0, 0.03, 0]


@pytest.mark.parametrize(
    ("header", "rows", "message", "remedy"),
    [
        ("Increases", ["3%", "LPI"], r'line 3.*words=\{"LPI"', {"words": {"LPI": CAPPED}, "inflation": 0.02}),
        ("Status", ["Pensioner", "P2"], r'line 3.*words=\{"P2"', {"words": {"P2": "pensioner"}}),
        ("GMP", [1, 2], r'ignore=\["GMP"\]', {"ignore": ["GMP"]}),
        ("Marital status", ["M", "S"], "change the benefits", {"keep": ["Marital status"]}),
        ("NRA,Guarantee", ["60,5"] * 20, "guarantee_from", {"assumptions": {"guarantee_from": "retirement"}}),
    ],
)
def test_what_changes_a_benefit_is_refused_until_the_user_says_what_it_means(read, header, rows, message, remedy):
    with pytest.raises(lg.InputError, match=f"(?s)extract.csv.*{message}"):
        read(header, *rows)
    assert read(header, *rows, **remedy).policies == len(rows)


def test_those_who_died_or_left_by_the_date_are_left_out(read):
    rows = ["Retired,", "Deceased,", "TV,", "Retired,30/09/2026", "Retired,14/10/2026"]
    with pytest.warns(lg.DataWarning, match="3 rows of members who have died or left, first on line 3"):
        book = read("Status,Date of death", *rows, words={"TV": "left"}, valuation_date="2026-09-30")
    assert book.policies == 2


def test_a_blank_sex_is_named_by_its_line_and_not_blamed_on_an_assumption(read):
    with pytest.raises(lg.InputError, match=r"population must.*line 3"):
        read("Reversion", "50%\n,70,100,50%", assumptions={"spouse_population": {"male": "female"}, "spouse_age": 70})
