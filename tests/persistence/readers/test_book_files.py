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


def test_common_names_are_known_and_the_rest_mapped(saved):
    path = saved("Member No,Gender,Alter,Rente,Payment frequency,Guarantee (months),Region\n1,F,65,10,Monthly,30,N\n")
    with pytest.raises(lg.InputError, match=r"no column 'annual_amount'.*Alter, Rente.*columns="):
        lg.read_book(path)
    columns = {"age": "alter", "annual_amount": "Rente"}
    with pytest.warns(lg.DataWarning, match="ignored: Region. If one of them changes the benefit"):
        lg.read_book(path, columns=columns)
    book = lg.read_book(path, columns=columns, ignore=["Region"])
    assert book.to_frame().iloc[0].tolist() == ["female", 65, 10, "1", 2.5, 12]


@pytest.mark.parametrize("header", ["Pension", "Monthly pension", "Amount", "Annual amount (000s)"])
def test_an_amount_that_may_not_be_yearly_or_whole_is_not_taken_unasked(read, header):
    with pytest.raises(lg.InputError, match="no column 'annual_amount'"):
        read(f"population,age,{header}\nmen,65,100\n")


def test_a_monthly_amount_becomes_a_yearly_one_when_that_is_asked_for(saved):
    path, columns = saved("population,age,Monthly pension\nmen,65,100\n"), {"annual_amount": "Monthly pension"}
    with pytest.raises(lg.InputError, match=r"a period other than a year\. Give units="):
        lg.read_book(path, columns=columns)
    book = lg.read_book(path, columns=columns, units={"annual_amount": "monthly"})
    assert book.column("annual_amount").tolist() == [1200]


def test_populations_come_from_labels_or_from_one_name(saved):
    path = saved("sex,age,annual_amount,spouse sex,spouse age,reversion\n1,65,1,2,60,0.5\n2,65,1,NA,NA,0\n")
    with pytest.raises(lg.InputError, match=r"line 2 has '1', line 3 has '2'.*population="):
        lg.read_book(path)
    book = lg.read_book(path, population={"1": "men", "2": "women"})
    assert [book.column(name).tolist() for name in ("population", "spouse_population")] == [
        ["men", "women"],
        ["women", ""],
    ]
    with pytest.warns(lg.DataWarning, match="ignored: sex, spouse sex"):
        book = lg.read_book(path, population="all")
    assert [book.column(name).tolist() for name in ("population", "spouse_population")] == [["all", "all"], ["all", ""]]


@pytest.mark.parametrize(
    ("header", "cells", "units", "expected"),
    [
        ("escalation", ["3%", "0", ""], None, [0.03, 0, 0]),
        ("Escalation (%)", ["3", "0.5"], None, [0.03, 0.005]),
        ("escalation", ["0.1", "1.1"], {"escalation": "percent"}, [0.001, 0.011]),
        ("escalation_pct", ["0.03"], {"escalation": "fraction"}, [0.03]),
        ("escalation", ["3%", "2"], {"escalation": "percent"}, [0.03, 0.02]),
    ],
)
def test_per_cent_is_read_where_it_is_stated(saved, header, cells, units, expected):
    path = saved(f"population,age,annual_amount,{header}\n" + "".join(f"men,65,1,{cell}\n" for cell in cells))
    assert lg.read_book(path, units=units).column("escalation").tolist() == expected


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("escalation", ["3", "2.5"]),
        ("escalation", ["0.25", "0.02"]),
        ("escalation", ["3%", "0.05"]),
        ("Escalation %", ["0.03", "0.05"]),
        ("rating", ["100", "150"]),
        ("Rating %", ["1.5"]),
    ],
)
def test_per_cent_or_fraction_is_never_guessed(read, header, cells):
    with pytest.raises(lg.InputError, match=r"per cent or fractions\. Give units="):
        read(f"population,age,annual_amount,{header}\n" + "".join(f"men,65,1,{cell}\n" for cell in cells))


def test_extra_mortality_is_not_taken_for_a_multiplier(read):
    with pytest.raises(lg.InputError, match=r"rating must multiply .*unlike '\+50%'"):
        read("population,age,annual_amount,rating\nmen,65,1,+50%\n")


def test_every_fault_is_listed_at_once_with_its_count_and_first_lines(read):
    rows = [f"men,{'old' if at % 2 else 65},{'lots' if 50 <= at < 80 else 1}\n" for at in range(2, 202)]
    with pytest.raises(lg.InputError) as raised:
        read("population,age,annual_amount\n" + "".join(rows))
    assert "'old' (line 3, line 5, line 7, line 9, line 11, line 13 and others, 100 in all)" in str(raised.value)
    assert "unlike 'lots' (line 50 to line 79)" in str(raised.value)
    with pytest.raises(lg.InputError, match=r"line 2: 2 values.*So too lines 4-6, 8\."):
        read(
            "population,age,annual_amount\n"
            + "".join("men,65\n" if at not in (3, 7) else "men,65,1\n" for at in range(2, 9))
        )


def test_a_total_row_is_left_out_and_checked_and_a_population_called_total_is_not(read):
    text = "population,age,annual_amount\nmen,65,100\ntotal,70,50\n"
    assert read(text).policies == read(text + "Total,,150\n").policies == 2
    with pytest.warns(lg.DataWarning, match="a total of '170', but its policies add up to 150.00"):
        assert read(text + "Total,,170\n").policies == 2


def test_notes_and_scales_around_the_table_are_reported(read):
    with pytest.warns(lg.DataWarning) as warned:
        book = read("Amounts in £'000\npopulation,age,annual_amount\nmen,65,100\n\nSource: the scheme\n")
    assert book.warnings == tuple(str(one.message) for one in warned)
    assert "'Source: the scheme'" in book.warnings[0]
    assert "Amounts were not scaled" in book.warnings[1]


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("population,age,annual_amount,sum_assured", {}, "both 'annual_amount' and 'sum_assured'"),
        ("population,age,annual_amount,dob", {}, "both 'age' and 'dob'. List one in ignore"),
        ("population,age,annual_amount,Annual pension", {}, "two columns that both mean annual_amount"),
        ("x,age,annual_amount,y", {}, "no column 'population' or 'sex'"),
        ("population,age,annual_amount,y", {"population": "men"}, "has a column of populations"),
        ("population,age,annual_amount,y", {"columns": {"y": "term"}}, "Unknown column 'y'.*the file's header"),
        ("population,age,annual_amount,yy", {"columns": {"rating": "y"}}, "Did you mean 'yy'"),
        ("population,age,annual_amount,rating", {"units": {"rating": "months"}}, "rating is in fraction or percent"),
    ],
)
def test_columns_in_doubt_are_named(saved, header, options, message):
    with pytest.raises(lg.InputError, match=message):
        lg.read_book(saved(f"{header}\n1,1,1,1\n"), **options)


def test_no_policy_is_taken_for_a_title_or_a_note(read):
    header = "policy_id,population,age,annual_amount\n"
    assert read(f"{header}a,men,65,1\n*b,men,65,1\n").policies == 2
    with pytest.warns(lg.DataWarning, match="figures in 1 of the rows above its header on line 2"):
        read(f"a,men,65,1\n{header}b,men,65,1\n")
    with pytest.raises(lg.InputError, match=r"unlike 'age' \(line 4\)"):
        read(f"{header},,years,GBP\na,men,65,1\n{header}b,men,65,1\n")
    with pytest.raises(lg.InputError, match=r"\(line 2\)"):
        read(f"{header}z,men,old,lots\na,men,65,1\n")
