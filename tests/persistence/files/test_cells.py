"""How text becomes cells, and cells numbers and dates."""

import csv
import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import longevity as lg
from longevity.persistence.files.delimited import text_sheet
from longevity.persistence.files.text import Text
from saved_forms import write_workbook, write_zip

HEADER = ["population", "age", "annual_amount"]


@settings(max_examples=300)
@given(st.text('a",\n\u00e9', max_size=14))
def test_splitting_agrees_with_the_csv_module_on_any_text(text):
    reader, expected, line = csv.reader(io.StringIO(text + "\n"), strict=True), [], 1
    split = text_sheet(None, Text(text, False)).rows
    try:
        for row in reader:
            expected += [(line, cells)] if any(cells := [cell.strip() for cell in row]) else []
            line = reader.line_num + 1
    except csv.Error:
        with pytest.raises(lg.InputError, match=f"line {line}: .* Check the quotes"):
            split(",", None)
    else:
        rows = split(",", None)
        assert [(rows.lines[at], rows.row(at)) for at in range(len(rows)) if any(rows.row(at))] == expected


@pytest.fixture
def amounts(saved):
    def amounts(cells, delimiter=";", age="65", **options):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([HEADER, *(["men", age, cell] for cell in cells)])
        return lg.read_book(saved(text.getvalue()), **options).column("annual_amount").tolist()

    return amounts


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["12,000", "1,234,567"], {}, [12_000, 1_234_567]),
        (["12.000", "5,5"], {}, [12_000, 5.5]),
        (["12,000", "5.5"], {}, [12_000, 5.5]),
        (["12,000", "0,125"], {}, [12, 0.125]),
        (["12,34,567", "1 000"], {}, [1_234_567, 1000]),
        (["£12,000", "£900"], {}, [12_000, 900]),
        (["12.000", "900"], {"age": "65,5"}, [12_000, 900]),
        (["12.000", "900"], {"decimal": ","}, [12_000, 900]),
        (["12,000", "900"], {"decimal": ","}, [12, 900]),
        (["12.125", "900"], {"delimiter": ","}, [12.125, 900]),
        (["12.500", "900.000"], {"delimiter": ","}, [12.5, 900]),
        (["1,2E+04", "5"], {}, [12_000, 5]),
    ],
)
def test_a_mark_is_read_where_the_file_or_an_option_settles_it(amounts, cells, options, expected):
    assert amounts(cells, **options) == expected


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["12.000", "900"], {}, 'line 2 has .12.000.* decimal="."'),
        (["12.000", "900"], {"delimiter": ","}, "decimals or thousands"),
        (["1.234"], {"delimiter": "\t"}, "decimals or thousands"),
        (["1.234", "1,234"], {"delimiter": ","}, "decimals or thousands"),
        (["€1.234"], {"delimiter": ","}, "decimals or thousands"),
        (["1.5", "2.5", "1,5"], {}, r"unlike '1,5' \(line 4\)"),
        (["£5", "€5"], {}, "line 3 has '€5'. Other rows are in £"),
        (["(500)", "5", "\u22125"], {}, r"zero or more, unlike '\(500\)' \(line 2, line 4\)"),
        (["12k"], {}, "unlike '12k'"),
        (["12 34"], {}, "unlike '12 34'"),
        (["5%"], {}, "unlike '5%'"),
        (["123\u00b9"], {}, "must be a number"),
    ],
)
def test_a_doubtful_number_is_refused(amounts, cells, options, message):
    with pytest.raises(lg.InputError, match=message):
        amounts(cells, **options)


def test_an_unquoted_thousands_comma_cannot_slip_into_an_empty_last_column(saved):
    with pytest.raises(lg.InputError, match="line 3: 5 values"):
        lg.read_book(saved("population,age,annual_amount,guarantee\nmen,65,900,\nmen,65,12,000,\n"))


def test_a_workbooks_own_numbers_have_one_reading_beside_text(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"a": [HEADER, ["men", 65, 1.234], ["men", 65, "2.000,5"]]})
    assert lg.read_book(path).column("annual_amount").tolist() == [1.234, 2000.5]


@pytest.mark.parametrize(("cell", "shown"), [("#REF!", "#REF!"), ("#N/A", "#N/A"), ("=0.01*3", "#NOT CALCULATED")])
def test_an_error_or_a_formula_without_its_value_is_not_a_blank(tmp_path, cell, shown):
    rows = [[*HEADER, "escalation"], ["men", 65, 1, 0.03], [], ["men", 65, 1, cell], ["men", 65, 1, None]]
    with pytest.raises(lg.InputError, match=rf"escalation must .*unlike '{shown}' \(row 4\)"):
        lg.read_book(write_workbook(tmp_path / "a.xlsx", {"a": rows}))


def test_a_formula_gives_its_saved_value_unless_the_workbook_says_that_is_a_stand_in(tmp_path):
    with zipfile.ZipFile(
        write_workbook(tmp_path / "a.xlsx", {"a": [HEADER, ["men", 65, 1], ["men", 65, "=3+4"]]})
    ) as book:
        parts = {name: re.sub(rb"<v ?/>|<v></v>", b"<v>7</v>", book.read(name)) for name in book.namelist()}
    with pytest.raises(lg.InputError, match="#NOT CALCULATED"):
        lg.read_book(write_zip(tmp_path / "a.xlsx", parts))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    assert lg.read_book(write_zip(tmp_path / "a.xlsx", parts)).column("annual_amount").tolist() == [1, 7]


def test_a_sheet_is_chosen_by_name_and_a_hidden_one_only_so(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"Old": [HEADER, ["men", 70, 1]], "New": [HEADER, ["men", 65, 1]]})
    with pytest.raises(lg.InputError, match=r"several sheets: 'Old', 'New'. Choose one with sheet"):
        lg.read_book(path)
    with pytest.raises(lg.InputError, match="Did you mean 'New'"):
        lg.read_book(path, sheet="Now")
    book = openpyxl.load_workbook(path)
    book["New"].sheet_state = "hidden"
    book.save(path)
    assert [lg.read_book(path, sheet=sheet).column("age")[0] for sheet in (None, "new")] == [70, 65]


@pytest.fixture
def ages(tmp_path):
    def ages(*dates, **options):
        rows = [["population", "DOB", "annual_amount"], *(["men", date, 1] for date in dates)]
        book = lg.read_book(write_workbook(tmp_path / "a.xlsx", {"a": rows}), valuation_year=2012, **options)
        return book.column("age").tolist()

    return ages


def test_day_and_month_are_told_apart_by_another_date_or_by_the_option(ages):
    february, january = 63 - 31 / 365, 63 - 1 / 365
    assert ages("01/02/1950", "13/02/1950")[0] == ages("01/02/1950", date_order="day_first")[0] == february
    assert ages("01/02/1950", "02/13/1950")[0] == ages("01/02/1950", date_order="month_first")[0] == january
    assert ages("01/01/1950") == [63]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/02/1950", "03/04/1950"], 'row 2 has .01/02/1950.* date_order="day_first"'),
        (["13/02/1950", "14/02/1950", "02/13/1950"], "row 4 has '02/13/1950'. Others"),
        (["1950-01-01", "13/02/50"], r"unlike '13/02/50' \(row 3\)"),
        (["31/02/1950"], "unlike '31/02/1950'"),
        ([18264], 'has .18264.* date_order="serial"'),
        ([datetime.date(1950, 1, 2), "25/03/1950"], "may have swapped their day and month"),
    ],
)
def test_a_doubtful_date_is_refused(ages, dates, message):
    with pytest.raises(lg.InputError, match=message):
        ages(*dates)


def test_a_guessed_code_page_is_reported_where_it_matters_and_can_be_given(saved):
    name = "мужчины"
    path = saved(f"population,age,annual_amount\n{name},65,1\n".encode("cp1251"))
    with pytest.warns(lg.DataWarning, match="read as Windows-1252, which gives 'ìóæ"):
        lg.read_book(path)
    assert lg.read_book(path, encoding="cp1251").column("population").tolist() == [name]
    with pytest.raises(lg.InputError, match="line 2: the text is not utf-8"):
        lg.read_book(path, encoding="utf-8")
    with pytest.raises(lg.InputError, match="unknown encoding"):
        lg.read_book(path, encoding="russian-ish")


def test_an_accent_is_one_letter_however_it_was_typed(saved):
    book = lg.read_book(saved("sep=;\npopulation;age;annual_amount\nAndr\u00e9;65;1\nAndre\u0301;65;1\n"))
    assert set(book.column("population")) == {"Andr\u00e9"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?>\n<!-- x -->\n<HTML><body>Log in', "web page"),
        (b"%PDF-1.7 ...", "is not text"),
        (b"PK\x03\x04 cut", "damaged or cut short"),
        (b"\x1f\x8b\x08 cut", "damaged or cut short"),
        (b"PAR1 cut", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0 cut", "cannot be opened as an Excel workbook"),
        ("population,age,annual_amount\n", "a header and no rows"),
    ],
)
def test_a_file_that_is_no_table_is_named_for_what_it_is(saved, content, message):
    with pytest.raises(lg.InputError, match=rf"data\.csv.*{message}"):
        lg.read_book(saved(content))
