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
        ("J&S Percent", [50, 100], r'ignore=\["J&S Percent"\]', {"ignore": ["J&S Percent"]}),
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


def test_an_assumed_index_and_its_cap_leave_every_stated_increase_alone(read):
    assumed = {"escalation_index": "CPI", "escalation_cap": 0.05}
    options = {"words": {"RPI": {"index": "RPI"}}, "inflation": {"CPI": 0.02, "RPI": 0.03}, "assumptions": assumed}
    book = read("Increases", "None", "0%", "Fixed 3%", "RPI", "", **options)
    assert book.column("escalation_index").tolist() == ["", "", "", "RPI", "CPI"]
    assert np.isnan(book.column("escalation_cap")).tolist() == [True, True, True, True, False]

    book = read("Escalation index", "CPI", "", inflation=0.02, assumptions={"escalation_cap": 0.05, "escalation": 0.01})
    assert book.column("escalation").tolist() == [0, 0.01]
    assert np.isnan(book.column("escalation_cap")).tolist() == [False, True]


def test_a_child_ends_at_the_end_age_and_a_young_widow_does_not(read):
    rows = "Child\nF,21,100,Child\nF,21,100,Widow\nF,21,100,Dependant\nF,24,100,Dependant"
    with pytest.warns(lg.DataWarning) as caught:
        book = read("Status", rows, assumptions={"child_end_age": 23})
    assert ["1 dependants under 23" in str(caught[0].message), "1 pensions past" in str(caught[1].message)] == [
        True
    ] * 2
    assert np.nan_to_num(book.column("end_age")).tolist() == [23, 23, 0, 23, 0]
    assert set(book.statuses) == {"dependant"}


def test_no_spouse_is_assumed_for_a_dependant(read):
    spouses = {"spouse_population": "female", "spouse_age_gap": {"male": -3}, "proportion_married": 0.8}
    stated = read("Status,Reversion", "Pensioner,50%", "Widower,50%", assumptions=spouses)
    assumed = read("Status", "Pensioner", "Widower", assumptions=spouses | {"reversion": 0.5})
    assert stated.policies_with_spouse.tolist() == assumed.policies_with_spouse.tolist() == [0]
    with pytest.warns(lg.DataWarning, match="1 dependants whose pension is valued as going on to a spouse"):
        read("Status,Reversion,Proportion married", "Widower,50%,0.8", assumptions=spouses)


def test_a_term_runs_from_the_date_of_retirement(read):
    options = {"valuation_date": "2024-12-31"}
    assert read("Term,Date of retirement", "10,2017-12-31", **options).payment_times().tolist() == [1, 2, 3]
    with pytest.warns(lg.DataWarning, match="1 pensions past their end_age or term"):
        read("Term,Date of retirement", "10,2017-12-31", "10,2009-12-31", **options)
    with pytest.warns(lg.DataWarning, match="1 pensions .* that end before they start"):
        read("Status,NRA,End age", "Deferred,85,84", "Deferred,85,86")


def test_one_who_died_after_the_valuation_date_is_valued(read):
    with pytest.warns(lg.DataWarning, match="1 rows of members who died or left after the valuation date"):
        book = read("Status,Date of death", "Deceased,14/02/2025", valuation_date="2024-12-31")
    assert book.statuses.tolist() == ["pensioner"]


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("Member ID,Status", ["7,Pensioner", "7,Deceased"], r"alive in one row \(line 2\) and dead in another"),
        ("Date of death", ["", "1900-01-01"], r"before the birth \(line 3\)"),
        ("Status,Left", ["Pensioner,", "Pensioner,2005-06-30"], r"\(line 3\). If it is the date of leaving service"),
    ],
)
def test_an_ending_that_contradicts_the_rest_is_refused(read, header, rows, message):
    columns = {"date_of_exit": "Left"} if "Left" in header else None
    with pytest.raises(lg.InputError, match=message):
        read(header, *rows, columns=columns, valuation_date="2024-12-31")
