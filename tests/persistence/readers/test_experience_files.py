import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from made_records import as_dates, basis_forces, day_by_day, simulated_records

import longevity as lg
from support import data_folder

FIGURES = ["exposure", "deaths", "amount_exposure", "amount_deaths"]
START, END, DAY = datetime.date(2015, 3, 1), datetime.date(2020, 12, 31), datetime.timedelta(days=1)
HEADER = "id,sex,date_of_birth,date_of_entry,date_of_exit,date_of_death,annual_amount\n"
ALIVE = (0, "male", datetime.date(1950, 6, 1), datetime.date(2000, 1, 1), None, False, 1.0)


@st.composite
def spells(draw):
    """Each of a different person, after one who is there throughout."""
    rows = [ALIVE]
    for number in range(1, draw(st.integers(2, 5))):
        born = draw(
            st.dates(datetime.date(1930, 1, 1), datetime.date(1960, 1, 1)) | st.just(datetime.date(1948, 2, 29))
        )
        entry = draw(st.dates(datetime.date(2014, 1, 1), datetime.date(2021, 6, 1)))
        leaving = draw(st.none() | st.dates(entry, datetime.date(2022, 1, 1)))
        died = leaving is not None and draw(st.booleans())
        rows.append((number, draw(st.sampled_from(["male", "female"])), born, entry, leaving, died, 100.0 * number))
    return rows


def cells_of(rows, start=START, end=END, **options):
    names = ["id", "sex", "date_of_birth", "date_of_entry", "date_of_exit", "died", "annual_amount"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lg.DataWarning)
        members = lg.read_experience(pd.DataFrame(rows, columns=names), start=start, end=end, **options)
    return members.rows.set_index(["population", "year", "age"])


def assert_alike(one, other):
    assert np.abs(one.sub(other, fill_value=0).to_numpy()).max() < 1e-7


def read(tmp_path, rows, header=HEADER, **options):
    (tmp_path / "members.csv").write_text(header + rows)
    return lg.read_experience(tmp_path / "members.csv", **{"end": END, **options})


def on(*dates):
    return [datetime.date.fromisoformat(date) for date in dates]


@given(spells())
@example([ALIVE, (1, "female", *on("1948-02-29", "2014-01-01", "2019-03-01"), True, 5.0)])
@example([ALIVE, (1, "female", *on("1941-07-04", "2016-01-01", "2020-07-04"), True, 5.0)])
@example([ALIVE, (1, "female", *on("1941-07-04", "2017-01-01", "2017-01-01"), True, 5.0)])
@example([ALIVE, (1, "female", *on("1941-12-31", "2017-01-01", "2021-01-01"), True, 5.0)])
def test_the_cells_match_a_count_of_the_days(rows):
    counted = day_by_day([row[1:] for row in rows], START, END)
    expected = pd.DataFrame(dict(zip(FIGURES, counted, strict=True))).fillna(0)
    assert_alike(cells_of(rows), expected.rename_axis(["population", "year", "age"]))


@given(spells(), st.dates(START, END - DAY))
def test_cutting_the_period_in_two_changes_nothing(rows, day):
    assert_alike(cells_of(rows), cells_of(rows, end=day).add(cells_of(rows, start=day + DAY), fill_value=0))


@given(spells(), st.dates(START, END))
def test_cutting_a_spell_in_two_changes_nothing(rows, day):
    number, sex, born, entry, leaving, died, amount = rows[-1]
    assume(entry <= day <= (leaving or END))
    halves = [(number, sex, born, day, leaving, died, amount), (number, sex, born, entry, day, False, amount)]
    assert_alike(cells_of(rows), cells_of(rows[:-1] + halves))


@given(spells(), st.dates(START, END))
def test_parts_of_one_pension_are_one_life_with_their_sum(rows, day):
    number, sex, born, entry, leaving, died, _ = rows[-1]
    assume(entry <= day <= (leaving or END))
    part = (number, sex, born, day, leaving, died, 7.0)
    expected = cells_of(rows).add(cells_of([ALIVE, part]) * [0, 0, 1, 1], fill_value=0)
    expected = expected.sub(cells_of([ALIVE]) * [0, 0, 1, 1], fill_value=0)
    assert_alike(cells_of([*rows, part], overlaps="merge"), expected)


def test_oldmort_has_its_published_totals_and_the_cells_of_a_plain_loop():
    path = data_folder() / "experience" / "oldmort.csv"
    members = lg.read_experience(path)
    assert (members.spells.person.size, members.people, members.deaths) == (6495, 4603, 1971)
    assert members.exposure == pytest.approx(37824.228, abs=1e-5)
    assert {"civ", "region"} <= members.spells.labels.keys()

    exposure, deaths = np.zeros((2, 121, 30))
    for row in pd.read_csv(path).query("sex == 'male'").itertuples():
        # The ages have three decimals, so thousandths of a year are exact by age.
        ages = (np.arange(round(1000 * row.enter), round(1000 * row.exit)) + 0.5) / 1000
        np.add.at(exposure, (ages.astype(int), (ages + row.birthdate).astype(int) - 1855), 0.001)
        deaths[int(row.exit), int(row.exit + row.birthdate) - 1855] += row.event
    men = members.surface("male")
    at = np.ix_(men.ages, men.years - 1855)
    assert np.array_equal(men.deaths, deaths[at])
    assert np.abs(men.exposures.to_numpy() - exposure[at]).max() < 0.02
    assert men.exposures.sum(axis=1).to_numpy() == pytest.approx(exposure[at].sum(axis=1))
    assert lg.inspect_file(path).tables[0].facts["deaths"] == "1,971"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,M,1950-01-01,2016-01-01,,2015-01-01,1\n", "a death before entry, on line 2"),
        ("1,M,1950-01-01,2016-01-01,2015-01-01,,1\n", "an exit before entry, on line 2"),
        ("1,M,1950-01-01,1940-01-01,,,1\n", "an entry before birth"),
        ("1,M,1890-01-01,2000-01-01,,,1\n", "lives to 120"),
        ("1,M,1950-01-01,,,,1\n", "no entry, on line 2"),
        ("1,M,1950-01-01,2016-01-01,,42800,1\n", "line 2 has '42800'"),
        ("1,M,1950-01-01,2016,,,1\n", "A year alone"),
        ("1,M,1950-01-01,2016-01-01,,2017-01-01,\n", "the dead included"),
        ("1,M,1950-01-01,2016-01-01,2018-01-01,,1\n1,M,1950-01-01,2017-01-01,,,1\n", "overlapping.*line 3 with line 2"),
        ("1,M,1950-01-01,2016-01-01,,2017-01-01,1\n1,M,1950-01-01,2018-01-01,,,1\n", "after the same person's death"),
        ("1,M,1950-01-01,2022-01-01,,,1\n", "no entry|no exposure|backwards"),
    ],
)
def test_what_cannot_be_true_is_named(tmp_path, rows, message):
    with pytest.raises(lg.InputError, match=message) as error:
        read(tmp_path, rows)
    assert "members.csv" in str(error.value)


def test_a_death_on_each_of_a_persons_spells_counts_once_and_a_widow_may_have_his_id(tmp_path):
    members = read(
        tmp_path,
        "1,M,1950-01-01,2016-01-01,2017-01-01,2019-01-01,1\n1,M,1950-01-01,2017-01-01,,2019-01-01,2\n"
        "1,F,1953-01-01,2019-01-01,9999-12-31,,1\n",
    )
    assert (members.people, members.deaths, members.exposure) == (2, 1, pytest.approx(5))
    with pytest.warns(lg.DataWarning, match="death after the member's last exit on line 2"):
        assert read(tmp_path, "1,M,1950-01-01,2016-01-01,2017-01-01,2019-01-01,1\n").deaths == 0


def test_words_say_who_died_and_one_column_settles_the_order_of_day_and_month(tmp_path):
    header = "Gender,DOB,Start date,End date,Exit reason\n"
    rows = "M,25/01/1950,01/07/2016,01/07/2017,D\nM,25/01/1950,01/01/2016,01/01/2018,Transferred\n"
    with pytest.raises(lg.InputError, match=r'words=\{"D": "dead"\}'):
        read(tmp_path, rows, header)
    members = read(tmp_path, rows, header, words={"D": "dead"})
    assert (members.deaths, members.exposure) == (1, pytest.approx(3, abs=0.005))


def test_an_open_spell_needs_the_end_and_an_unknown_column_of_dates_warns(tmp_path):
    with pytest.raises(lg.InputError, match="Give end"):
        read(tmp_path, "1,M,1950-01-01,2016-01-01,,,1\n", end=None)
    header = HEADER.replace("date_of_exit", "Ceased on")
    with pytest.warns(lg.DataWarning, match="dates that were not used: Ceased on"):
        read(tmp_path, "1,M,1950-01-01,2016-01-01,2017-01-01,,1\n", header)


def test_pensions_as_last_paid_are_raised_to_the_end(tmp_path):
    members = read(tmp_path, "1,M,1950-01-01,2016-01-01,,2019-01-01,100\n", revaluation=0.03)
    assert members.totals()["amount_deaths"].item() == pytest.approx(100 * 1.03**2)


@pytest.fixture(scope="module")
def records():
    return as_dates(simulated_records(8000, basis_forces(), (2010, 2019), seed=1))


def test_late_reports_and_purged_deaths_warn_with_a_remedy_that_works(records):
    assert not lg.read_experience(records, end="2019-12-31").warnings
    unreported = records.assign(date_of_death=records["date_of_death"].mask(records["date_of_death"] > "2019-10"))
    with pytest.warns(lg.DataWarning, match=r'0 deaths in its final 3 month.*end="2019-09-30"'):
        lg.read_experience(unreported, end="2019-12-31")
    assert not lg.read_experience(unreported, end="2019-09-30").warnings

    purged = records[~(records["date_of_death"] < "2014")]
    with pytest.warns(lg.DataWarning, match=r'first 48 month.*start="2014-01-01"'):
        lg.read_experience(purged, end="2019-12-31")
    assert not lg.read_experience(purged, start="2014-01-01", end="2019-12-31").warnings

    stopped = records.assign(annual_amount=records["annual_amount"].where(records["date_of_death"].isna(), 0))
    with pytest.warns(lg.DataWarning, match="a pension of zero for 100% of the dead"):
        lg.read_experience(stopped, end="2019-12-31")


def test_what_would_bias_the_count_in_silence_warns(records):
    def read(frame, **options):
        return lg.read_experience(frame, end="2019-12-31", **options)

    reasons = np.where(records["date_of_death"].notna() & (records.index % 7 > 0), "Death in retirement", "")
    by_reason = records.rename(columns={"date_of_death": "date_of_exit"}).assign(exit_reason=reasons)
    with pytest.warns(lg.DataWarning, match="exits that do not say if they were deaths"):
        read(by_reason)
    assert read(by_reason, words={"": "left"}).deaths == (reasons != "").sum()

    twice = pd.concat([records.assign(NINO=records.index)] * 2, ignore_index=True)
    with pytest.warns(lg.DataWarning, match="deaths that repeat another's dates"):
        read(twice)
    with pytest.raises(lg.InputError, match="nothing can be merged"):
        read(twice, overlaps="merge")
    with pytest.warns(lg.DataWarning, match="repeats a row in full"):
        assert read(twice, overlaps="merge", columns={"member_id": "NINO"}).deaths == read(records).deaths
    with pytest.warns(lg.DataWarning, match="'Current Pension', which was not read as the pension"):
        read(records.rename(columns={"annual_amount": "Current Pension"}))


def test_names_are_not_kept_and_inspect_knows_the_file(records, tmp_path):
    named = records.assign(surname=[f"Name {number}" for number in range(len(records))])
    members = lg.read_experience(named, end="2019-12-31")
    assert (set(members.spells.labels), members.columns_left_out) == ({"section", "population"}, ("surname",))
    named.to_csv(tmp_path / "members.csv", index=False)
    [found] = lg.inspect_file(tmp_path / "members.csv").tables
    assert (found.kind, found.fault) == ("members' records", None)
    assert "Give end" in found.question
