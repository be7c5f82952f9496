from datetime import date

import pytest

import longevity as lg
from longevity.persistence.readers.curves import read_curve
from longevity.persistence.readers.inspection import inspect_file
from support import data_folder

CURVE = "maturity,annual spot rate\n1,0.02\n5,0.03\n"
SEPTEMBER = date(2026, 9, 30)


def with_column(header, first, second):
    return f"{header},maturity,annual spot rate\n{first},1,0.02\n{second},5,0.03\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("GBP as at 30 September 2026\n" + CURVE, SEPTEMBER),
        ("Spot curve, September 30, 2026\n" + CURVE, SEPTEMBER),
        ("Valuation date:,9/30/2026\nDownloaded:,10/14/2026\n" + CURVE, SEPTEMBER),
        ("Curve as of 30.09.2026 (published 5 Oct 2026)\n" + CURVE, SEPTEMBER),
        ("2026-09-30\n" + CURVE, SEPTEMBER),
        (CURVE.replace("rate", "rate as at 30-Sep-2026"), SEPTEMBER),
        (with_column("Date", "20260930", "20260930"), SEPTEMBER),
        ("As at 2 October 2026\n" + with_column("Date", "02/10/2026", ""), date(2026, 10, 2)),
        (CURVE, None),
        ("Spot rates downloaded from the bank's site on 14 October 2026\n" + CURVE, None),
        ("Publication date: 2026-10-05\n" + CURVE, None),
        ("Rates last updated as of 2026-10-05\n" + CURVE, None),
        ("Board meeting of 14 October 2026\n" + CURVE, None),
        ("As at 31 September 2026\n" + CURVE, None),
    ],
)
def test_a_curve_has_the_date_that_its_file_gives_it_and_no_other(saved, text, expected):
    curve = read_curve(saved(text))
    assert (curve.valuation_date, curve.spot_rates.tolist()) == (expected, [0.02, 0.03])
    assert inspect_file(saved(text)).tables[0].facts["date"] == str(expected or "not stated")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("As at 01/10/2026\n" + CURVE, "the day or the month may come first"),
        ("As at 30 June 2026\n" + with_column("Date", "2026-09-30", "2026-09-30"), "which differ"),
        (with_column("Date", "2027-09-30", "2031-09-30"), "ignored: Date"),
        (with_column("Download date", "2026-09-30", "2026-09-30"), "ignored: Download date"),
    ],
)
def test_a_doubtful_date_is_not_taken(saved, text, warning):
    with pytest.warns(lg.DataWarning, match=warning):
        assert read_curve(saved(text)).valuation_date is None


def test_a_chosen_column_has_its_own_date(saved):
    path = saved("Curves as at 30 September 2026\nmaturity,2026-09-30,2026-06-30\n1,0.02,0.03\n")
    with pytest.warns(lg.DataWarning, match="ignored"):
        curve = read_curve(path, columns={"spot_rate": "2026-06-30"}, compounding="annual")
    assert curve.valuation_date == date(2026, 6, 30)


@pytest.mark.parametrize("title", ["", "As at 1 October 2026\n", "As at 01/10/2026\n"])
def test_a_given_date_that_the_file_allows_is_taken_in_silence(saved, title):
    assert read_curve(saved(title + CURVE), valuation_date="2026-09-30").valuation_date == SEPTEMBER


def test_a_given_date_overrides_the_files_with_a_warning(saved):
    with pytest.warns(lg.DataWarning, match="'30 June 2026', but valuation_date is 2026-09-30"):
        assert read_curve(saved("As at 30 June 2026\n" + CURVE), valuation_date=SEPTEMBER).valuation_date == SEPTEMBER


def test_eiopas_code_has_the_day_first(saved):
    path = saved(",Euro\n,EUR_01_10_2026_SWP_LLP_20_EXT_40_UFR_3.30\n1,0.02\n5,0.03\n")
    assert read_curve(path, region="Euro").valuation_date == date(2026, 10, 1)


def test_eiopas_workbook_is_dated():
    path = data_folder() / "curves" / "EIOPA_RFR_20241231_Term_Structures.xlsx"
    assert read_curve(path, sheet="RFR_spot_no_VA", region="UK").valuation_date == date(2024, 12, 31)
