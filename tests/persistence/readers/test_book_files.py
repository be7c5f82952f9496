import pytest

import longevity as lg


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return lg.read_book(tmp_path / "book.csv")

    return read


def test_policies_are_read_as_written(read):
    book = read("Policy ID;Population;Age;Annual amount\n007;mænd;65;1200,50\n\nNA;NA;70;3\n")
    assert book.to_frame().to_numpy().tolist() == [["mænd", 65, 1200.5, "007"], ["NA", 70, 3.0, "NA"]]
    assert book.source.name == "book.csv"


def test_a_line_break_inside_quotes_is_kept(read):
    assert read('policy_id,population,age,annual_amount\n"a\nb",men,65,1\n').column("policy_id").tolist() == ["a\nb"]


def test_bad_policies_are_listed_by_line(read):
    with pytest.raises(lg.InputError, match=r"book\.csv.*\(line 2, line 5\)"):
        read("population,age,annual_amount\nmen,-65,1\n\nmen,70,1\nmen,,1\n")


def test_a_comma_that_may_mark_thousands_is_not_guessed(read):
    with pytest.raises(lg.InputError, match="decimals or thousands"):
        read('population,age,annual_amount\nmen,65,"12,000"\nmen,66,900\n')


def test_features_dates_and_life_cover_are_read(tmp_path, read):
    (tmp_path / "dated.csv").write_text(
        "Population,Date of birth,Annual amount,Timing\nmen,1948-01-01,1,ADVANCE\nmen,1947-07-02,1,\n"
    )
    book = lg.read_book(tmp_path / "dated.csv", valuation_year=2012)
    assert book.column("age").tolist() == pytest.approx([65, 65.5], abs=0.002)
    assert book.column("timing").tolist() == ["advance", "arrears"]
    assert read("population,age,sum_assured,term\nmen,60,100,\n").kind == "life_insurance_book"


def test_a_repeated_policy_is_reported(read):
    with pytest.warns(lg.DataWarning, match="repeats the policy_id A"):
        read("policy_id,population,age,annual_amount\nA,men,65,1\nA,men,65,1\n")
