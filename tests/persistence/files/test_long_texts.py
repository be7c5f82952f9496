"""One long text among many rows is refused where it would be kept, and is harmless where it would not."""

import pandas as pd
import pytest

import longevity as lg
from longevity.domain.base.arrays import TextArray
from longevity.domain.base.coercion import checked
from longevity.domain.instruments.lives import life_numbers
from longevity.domain.runs.sweep import Sweep
from longevity.persistence.files.finding import find_header
from longevity.persistence.files.frames import frame_sheet
from support import refused

ROWS, LONG = 3000, "x" * 30_000
REMEDY = "Among 3,000 rows, a text may have 22,369 characters at most. Shorten it."
MEMBER = {"population": "men", "date_of_birth": "1940-01-01", "date_of_entry": "2010-01-01", "date_of_death": ""}


def frame_with(column, usual, long=LONG, row=None, rows=ROWS):
    frame = pd.DataFrame([(row or {"population": "men", "age": 65, "annual_amount": 1}) | {column: usual}] * rows)
    frame.loc[1, column] = long
    return frame


@pytest.mark.parametrize("column", ["policy_id", "population", "spouse_population", "timing", "note"])
def test_in_a_book(saved, column):
    frame, keep = frame_with(column, "men"), ["note"] * (column == "note")
    path = saved(frame.to_csv(index=False))
    with refused(f"data.csv.*{column}.*line 3.*{REMEDY}"):
        lg.read_book(path, keep=keep)
    with refused(rf"The frame has too long a text for {column} \(row 1\). {REMEDY}"):
        lg.AnnuityBook.from_frame(frame, keep=keep)


def test_an_unknown_status_is_not_repeated_in_full(saved):
    path = saved(frame_with("status", "pensioner").to_csv(index=False))
    with refused("line 3 has 'xxx"):
        lg.read_book(path)


def test_only_the_start_of_a_long_cell_is_tried_as_a_header():
    tried = []
    assert find_header(frame_sheet(frame_with("note", "none")), tried.extend) is None
    assert LONG[:1000] in tried
    assert not any(LONG[:1001] in cell for cell in tried)


def test_a_column_that_is_ignored_is_harmless(saved):
    frame = frame_with("note", "none")
    assert lg.read_book(saved(frame.to_csv(index=False)), ignore=["note"]).policies == ROWS
    assert lg.AnnuityBook.from_frame(frame, ignore=["note"]).policies == ROWS


def test_few_rows_may_have_a_long_text_until_they_join_many():
    small = lg.AnnuityBook.from_frame(frame_with("policy_id", "P1", rows=2))
    assert small.column("policy_id").tolist() == ["P1", LONG]
    large = lg.AnnuityBook.from_frame(frame_with("age", 65, 66, rows=ROWS - 2))
    with refused(REMEDY):
        life_numbers([small.lives, large.lives])


def test_a_name_for_every_row(saved):
    path = saved("age,annual_amount\n" + "65,1\n" * ROWS)
    with refused(REMEDY):
        lg.read_book(path, population=LONG)


@pytest.mark.parametrize("column", ["population", "status", "note"])
def test_in_experience(saved, column):
    path = saved(frame_with(column, "pensioner", row=MEMBER).to_csv(index=False))
    with refused(f"data.csv, column '{column}': line 3.*{REMEDY}"):
        lg.read_experience(path, start="2012-01-01", end="2014-12-31", keep=["note"] * (column == "note"))


def test_experience_leaves_out_long_free_text(saved):
    frame = frame_with("note", "none", row=MEMBER)
    frame.loc[0, "date_of_death"] = "2013-06-01"
    members = lg.read_experience(saved(frame.to_csv(index=False)), start="2012-01-01", end="2014-12-31")
    assert list(members.spells.labels) == ["population"]


def test_in_any_array_or_result():
    texts = [LONG] + ["a"] * (ROWS - 1)
    for given in (texts, pd.Series(texts, dtype=object)):
        with refused(REMEDY):
            checked(given, TextArray, "labels")
    with refused(REMEDY):
        Sweep.tabulate([(1, text, "result", "figure", 0.0, 0.0) for text in texts])


def test_in_a_book_that_is_resized():
    book = lg.AnnuityBook.from_frame(frame_with("policy_id", "a", rows=2))
    with refused(REMEDY):
        book.resized(ROWS)
