import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from longevity.domain.base.dates import counted_date
from made_bases import book_from


@pytest.mark.parametrize(
    ("given_date", "counted"),
    [
        ("2021-01-01", "2020-12-31"),
        ("2026-09-15", "2026-08-31"),
        ("2026-09-16", "2026-09-30"),
        ("2026-04-05", "2026-03-31"),
        ("2024-02-15", "2024-02-29"),
        (pd.Timestamp("2026-09-30 17:00"), "2026-09-30"),
    ],
)
def test_a_date_counts_as_the_nearest_months_end(given_date, counted):
    assert str(counted_date(given_date)) == counted


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2200, 1, 1)))
def test_no_months_end_is_nearer(date):
    counted = counted_date(date)
    assert (counted + datetime.timedelta(days=1)).day == 1
    ends = pd.date_range(date - datetime.timedelta(days=40), periods=4, freq="ME").date
    assert abs(counted - date) == min(abs(end - date) for end in ends)


@pytest.mark.parametrize("bad", ["30/09/2026", "2026-13-01", 2026, "0026-09-30", pd.NaT])
def test_anything_else_is_refused_with_the_form_to_use(bad):
    with pytest.raises(lg.InputError, match=r"valuation_date.*2026-09-30"):
        counted_date(bad)


@given(st.dates(datetime.date(1920, 1, 1), datetime.date(2020, 1, 1)), st.sampled_from(["2026-09-30", "2024-02-29"]))
def test_ages_are_exact_to_a_day(born, date):
    book = book_from({"population": "x", "date_of_birth": born, "annual_amount": 1}, valuation_date=date)
    days = (datetime.date.fromisoformat(date) - born).days + 1
    assert book.column("age")[0] == pytest.approx(days / 365.25, abs=1.5 / 365)


def test_a_birthday_gives_a_whole_age_in_spite_of_leap_years():
    book = book_from(
        {"population": "x", "date_of_birth": "1960-10-01", "annual_amount": 1}, valuation_date="2026-09-30"
    )
    assert book.column("age")[0] == 66
