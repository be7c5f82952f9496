import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from longevity.domain.privacy.removal import fit_to_show
from longevity.domain.privacy.small_groups import FEWEST, joined, too_small
from longevity.domain.privacy.texts import LEFT_OUT, Redactor
from support import CURVE

SIZES = {"women": 6, "men": 9}
COUNTS = st.lists(st.integers(0, 12), min_size=1, max_size=8).map(np.array)


@given(COUNTS)
def test_no_small_group_is_shown_or_follows_from_the_total(counts):
    hidden = too_small(counts)
    assert all(count == 0 or count >= FEWEST for count in counts[~hidden])
    assert counts[hidden].sum() in (0, counts.sum()) or counts[hidden].sum() >= FEWEST


@given(COUNTS)
def test_joined_neighbours_are_enough(counts):
    numbers = joined(counts)
    assert (np.diff(numbers) >= 0).all()
    assert np.bincount(numbers, counts).min() >= min(FEWEST, counts.sum())


@given(st.lists(st.tuples(st.sampled_from("mw"), st.floats(20, 110), st.floats(1, 1e5), st.integers(1, 3)), min_size=1))
def test_an_aggregate_keeps_the_totals_and_has_no_small_row(rows):
    frame = pd.DataFrame(rows, columns=["population", "age", "annual_amount", "count"])
    totals = lg.without_members(lg.AnnuityBook.from_frame(frame)).to_frame()
    assert totals["count"].sum() == frame["count"].sum()
    assert totals["count"].min() >= min(FEWEST, frame["count"].sum())
    assert totals["count"] @ totals["annual_amount"] == pytest.approx(frame["count"] @ frame["annual_amount"])


@pytest.mark.parametrize(
    "text",
    [
        '[instruments.a]\nPolicies = [\n  { policy_id = "secret" },  # secret\n]\nkept = 1\n',
        '[instruments.a]\nkept = 1\n[[instruments.a.policies]]\nage = "secret"\n[[instruments.a.policies]]\n[b]\n',
        'instruments.a = { kept = 1, where.policy_id = "secret" }\n',
        "instruments.a.kept = 1\ninstruments.a.where = { policy_id = ['secret'] }\n",
        'instruments.a.kept = 1\n[bridges.b]\nleavers\u00a0= ["secret"]\n',
        'instruments.a.kept = 1\n[sweeps.s.vary]\n"instruments.a.policies" = [[{ age = "secret" }]]\n',
        'instruments.a.kept = 1\nsweeps.s.vary."instruments.a" = [{ policies = [{ age = "secret" }] }]\n',
    ],
)
def test_members_leave_a_study_however_they_are_written(text):
    redacted = Redactor([]).study(text)
    assert "secret" not in redacted
    assert LEFT_OUT in redacted
    assert tomllib.loads(redacted)["instruments"]["a"]["kept"] == 1


def test_a_study_without_members_keeps_every_character():
    text = '# policies\r\n[instruments.a]\r\ncolumns = {policy_id="Ref"}  \r\n'
    assert Redactor([]).study(text) == text


def test_ids_leave_the_warnings_of_this_release_and_the_last():
    for text in (
        "b.csv repeats the policy_id 7, Mr. X and 3 more. Every row is valued: remove any that is a copy.",
        "2 of the 7 lives are not found. If they are the same people, make their ids, populations and ages agree: see "
        "X.",
    ):
        assert "X" not in Redactor([]).warning(text)


def test_a_member_with_many_tranches_is_still_one_person(scenarios):
    lone = [("lone", "women", 60, "deferred", 65 + tranche / 12, 5555) for tranche in range(6)]
    others = [(f"{name}{n}", name, 70 + n, "pensioner", 65, 1000) for name, size in SIZES.items() for n in range(size)]
    columns = ["policy_id", "population", "age", "status", "retirement_age", "annual_amount"]
    book = lg.AnnuityBook.from_frame(pd.DataFrame(lone + others, columns=columns))
    run = lg.record_run({"summary": lg.summarise(lg.value(book, scenarios, CURVE))})
    for shown in (fit_to_show(run), lg.without_members(run)):
        breakdown = shown["summary"].breakdown
        assert breakdown.by("status", "population")["amount"].to_dict() == {
            ("mixed", "women"): 6 * 5555 + 6000,
            ("pensioner", "men"): 9000,
        }
        assert breakdown.by("age")["amount"].index.tolist() in (["60-79"], ["60-79", "70-79"])


def test_a_small_band_of_experience_cannot_be_worked_out(men):
    sections = ["board"] + ["staff"] * 30 + ["works"] * 60
    frame = pd.DataFrame(
        {"sex": "M", "date_of_birth": "1925-01-01", "date_of_entry": "2005-01-01", "section": sections}
    )
    frame["date_of_death"] = [f"{2005 + row % 7}-06-01" if row % 3 == 1 else "" for row in frame.index]
    frame["annual_amount"] = [876_543, *range(1000, 1090)]
    with warnings.catch_warnings(action="ignore", category=lg.LongevityWarning):
        members = lg.read_experience(frame, start="2005-01-01", end="2011-12-31")
        experience = lg.actual_to_expected(members, {"male": men}, weights="amounts", by=["section"])
    before, after = experience.by("section"), lg.without_members(experience).by("section")
    assert after.drop(columns="deaths").loc[["board", "staff"]].isna().all(axis=None)
    assert after.loc["works"].equals(before.loc["works"])
    # They were all born on one day.
    assert experience.trends.rows["slope"].isna().all()


@pytest.mark.parametrize(
    ("young", "old", "expected"),
    [([6], [1] * 12, np.nan), ([1] * 12, [6], np.nan), ([1] * 12, [1], np.nan), ([1] * 5, [1] * 5, 5000)],
)
def test_a_check_gives_no_total_over_a_few_members_tranches(young, old, expected):
    members = [(40, tranches) for tranches in young] + [(70, tranches) for tranches in old]
    rows = [
        (f"P{number}", "men", age, "pensioner", tranche / 100, 1000)
        for number, (age, tranches) in enumerate(members)
        for tranche in range(tranches)
    ]
    frame = pd.DataFrame(rows, columns=["policy_id", "population", "age", "status", "escalation", "annual_amount"])
    with warnings.catch_warnings(action="ignore", category=lg.LongevityWarning):
        run = lg.record_run({"checks": lg.check_book(lg.AnnuityBook.from_frame(frame))})
    for shown in (fit_to_show(run), lg.without_members(run), fit_to_show(lg.without_members(run))):
        found = shown["checks"].failures.loc["young_pensioner"]
        assert found["policies"] == sum(young)
        assert found["amount"] == pytest.approx(expected, nan_ok=True)


def experience_with_deaths(standard, **deaths):
    """Thirty of each sex, by amounts."""
    rows = [
        (sex, f"{1920 + at % 10}-01-01", "2005-01-01", f"{2005 + at % 7}-06-01" if at < count else "", 1000 + at)
        for sex, count in deaths.items()
        for at in range(30)
    ]
    frame = pd.DataFrame(rows, columns=["sex", "date_of_birth", "date_of_entry", "date_of_death", "annual_amount"])
    with warnings.catch_warnings(action="ignore", category=lg.LongevityWarning):
        members = lg.read_experience(frame, start="2005-01-01", end="2011-12-31")
        return lg.actual_to_expected(members, dict.fromkeys(deaths, standard), weights="amounts")


def test_the_pensions_of_a_schemes_few_deaths_are_not_given(men):
    experience = experience_with_deaths(men, male=4)
    assert experience.columns["actual"][0] == 4006
    shown = lg.without_members(experience)
    assert shown.rows[["actual", "expected"]].isna().all(axis=None)
    assert shown.ratio == experience.ratio
    assert lg.without_members(experience_with_deaths(men, male=5)).columns["actual"][0] == 5010


def test_a_ratio_that_is_blank_by_population_is_blank_beside_the_level(men):
    experience = experience_with_deaths(men, male=12, female=1)
    shown = lg.without_members(experience).credibility.rows
    assert shown[["ratio", "effective_deaths"]].isna().all(axis=None)
    assert shown["estimate"].equals(experience.credibility.rows["estimate"])
    enough = experience_with_deaths(men, male=12, female=5)
    assert lg.without_members(enough).credibility.rows.equals(enough.credibility.rows)


def test_a_report_has_the_records_amounts_only_if_each_population_has_five_deaths(men):
    def totals(**deaths):
        return fit_to_show(lg.record_run({"own": experience_with_deaths(men, **deaths)}))["own"].members.totals()

    assert list(totals(male=12, female=1)) == ["exposure", "deaths"]
    assert totals(male=12, female=5).loc["female", "amount_deaths"] == 5010
