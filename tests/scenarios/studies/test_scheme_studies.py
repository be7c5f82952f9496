import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import longevity as lg
from support import any_model_warnings, data_folder, write_study

BRITISH_SCHEME = """
valuation_date = 2026-09-30

populations.male = { files = ["data/hmd/GBR_NP.Deaths_1x1.txt", "data/hmd/GBR_NP.Exposures_1x1.txt"], sex = "male" }
populations.female = { files = ["data/hmd/GBR_NP.Deaths_1x1.txt", "data/hmd/GBR_NP.Exposures_1x1.txt"], sex = "female" }
scenarios.national = { paths = 100 }
curves.flat = { rate = 0.04 }

[instruments.scheme]
type = "annuity_book"
file = "cases/scheme_members.csv"
columns = { annual_amount = "Pension" }
words = { "CPI max 5%" = { index = "CPI", floor = 0, cap = 0.05 } }
inflation.CPI = { rate = 0.025, volatility = 0.01, formula = "bachelier" }

[instruments.scheme.assumptions]
frequency = 12
revaluation = 0.025
child_end_age = 23
guarantee_from = "retirement"
spouse_population = { male = "female", female = "male" }
spouse_age_gap = { male = -3, female = 3 }

[valuations.scheme]
"""
MONTHS = np.arange(1441)


def alive(rates, age):
    """By month from 30 September: a mix of the two whole ages, with uniform deaths in each year of life."""

    def at_whole_age(start):
        years = np.arange(120 - start)
        forces = 0.25 * rates[start + years, years] + 0.75 * rates[start + years, years + 1]
        return np.interp(MONTHS / 12, np.arange(years.size + 1), np.exp(-np.append(0, forces.cumsum())), right=0)

    return (1 - age % 1) * at_whole_age(int(age)) + age % 1 * at_whole_age(int(age) + 1)


def by_hand(row, age, rates):
    birth = datetime.datetime.strptime(row["Date of Birth"], "%d/%m/%Y")
    assert age == pytest.approx((datetime.datetime(2026, 9, 30) - birth).days / 365.25, abs=0.005)
    capped = stats.norm(0.025, 0.01).expect(lambda rate: min(max(rate, 0), 0.05)) if "CPI" in row["Increases"] else 0
    increase = 0.03 if row["Increases"] == "Fixed 3%" else capped
    to_retirement = row["Normal retirement age"] - age
    start = round(12 * max(to_retirement, 0)) if row["Status"] == "Deferred" else 0
    guaranteed = round(12 * max(row["Guarantee"] + (min(to_retirement, 0) if row["Status"] == "Pensioner" else 0), 0))
    end = round(12 * (23 - age)) if row["Status"] == "Dependant" and age < 23 else 1440

    member = alive(rates[row["Sex"]], age)
    paid = np.where(start + guaranteed >= MONTHS, member[start], member)
    if row["Proportion married"]:
        spouse = alive(rates["F"], age - 3) if row["Sex"] == "M" else alive(rates["M"], age + 3)
        paid = paid + 0.5 * row["Proportion married"] * spouse * (1 - paid)
    due = MONTHS[start + 1 : end + 1]
    amounts = row["Pension"] / 12 * 1.025 ** (start / 12) * (1 + increase) ** ((due - start - 1) // 12)
    return amounts * paid[due] @ 1.04 ** -(due / 12)


def test_an_administrators_extract_is_valued_unedited_by_a_short_study(tmp_path, store):
    shared = data_folder().parent
    study = write_study(tmp_path, text=BRITISH_SCHEME.replace('"data/', f'"{data_folder().name}/'))
    with pytest.warns(lg.DataWarning, match="a date of birth that too many share"), any_model_warnings():
        run = lg.run_study(study, store, data=shared)
    book, scenarios = run["instruments", "scheme"], run["national"]
    members = pd.read_csv(shared / "cases" / "scheme_members.csv", keep_default_na=False)

    totals = store.sql("select status, sum(amount) from membership_totals where status != 'all' group by 1")
    assert dict(totals.to_numpy()) == pytest.approx(
        dict(members.groupby(members["Status"].str.lower())["Pension"].sum())
    )
    assert lg.verify(store).verdict == "identical"

    # On one path, for the children and a sample of the rest.
    rates = {}
    for sex, name in (("M", "male"), ("F", "female")):
        given = scenarios.rates(name)[7, :, 2026 - scenarios.year_span[0] :]
        rates[sex] = np.pad(given, ((0, 0), (0, 120)), constant_values=1)  # Beyond the horizon, nothing is paid.
    ages = book.column("age")
    chosen = np.union1d(np.flatnonzero(ages < 23), np.arange(0, 5000, 50))
    sample = book.where(policy_id=members["Member ID"][chosen].tolist())
    expected = sum(by_hand(members.loc[row], ages[row], rates) for row in chosen)
    assert lg.value(sample, scenarios, run["flat"]).present_values[7] == pytest.approx(-expected, rel=1e-7)


PENSIONER_SWAP = """
valuation_date = 2016-09-30
populations.male = { files = ["denmark.csv"], sex = "male" }
scenarios.national = { paths = 200 }
curves.flat = { rate = 0.03 }
curves.cpi = { maturities = [1, 30], spot_rates = [0.04, 0.02] }
instruments.part = { type = "annuity_book", book = "scheme", where = { status = "pensioner", Section = "A" } }
instruments.swap = { type = "longevity_swap", underlying = "part" }
hedges.main = { liability = "scheme", instruments = ["swap"], curve = "flat" }
"""
SCHEME = """instruments.scheme = { type = "annuity_book", file = "members.csv", keep = ["Section"], \
words.RPI.index = "RPI", inflation.RPI = { rate = "cpi", formula = "black" }, simulated_lives = 20 }
instruments.part"""


def swap_study(folder, *changes):
    rows = [
        f"{n},M,{55 + n % 30},{100 + n},{'Retired' if n % 30 > 9 else 'Deferred'},65,RPI,{'AB'[n % 2]}"
        for n in range(90)
    ]
    (folder / "members.csv").write_text(
        "\n".join(["Member ID,Sex,Age,Annual pension,Status,NRA,Increases,Section", *rows])
    )
    return write_study(folder, ("instruments.part", SCHEME), *changes, text=PENSIONER_SWAP)


def test_a_study_narrows_a_book_and_takes_its_inflation_from_a_curve(tmp_path, store):
    with any_model_warnings():
        run = lg.run_study(swap_study(tmp_path), store)
    scheme, part = run["instruments", "scheme"], run["part"]
    assert scheme.inflation["RPI"].rate.discount(30) == pytest.approx(1.02**-30)
    assert scheme.column("simulated").sum() == 20
    assert part.column("policy_id").tolist() == [str(n) for n in range(0, 90, 2) if n % 30 > 9]
    assert run["scheme_checks"].to_frame().loc[("deferred", "male"), "people"] == 30
    in_sql = store.sql(
        "select count(*), sum(annual_amount), count(escalation_cap) from policies join policy_labels "
        "using (run_id, book, policy) where book = 'scheme' and label = 'Section' and value = 'A'"
    )
    assert in_sql.iloc[0].tolist() == [45, sum(range(100, 190, 2)), 0]
    assert lg.verify(store).verdict == "identical"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('Section = "A"', 'Section = "C"'), r"line 8, instruments.part.where.Section: Unknown value of Section: 'C'"),
        ((', keep = ["Section"]', ', ignore = ["Section"]'), "list it in keep"),
        (('rate = "cpi"', 'rate = "cip"'), "line 7.*cpi"),
        (('book = "scheme"', 'book = "scheme", inflation = 0.02'), "line 8.*Unknown key 'inflation'"),
    ],
)
def test_a_slip_in_a_books_keys_is_named_with_its_line(tmp_path, change, message):
    with pytest.raises(lg.InputError, match=message), any_model_warnings():
        lg.run_study(swap_study(tmp_path, change))


def test_a_swap_on_part_of_a_book_without_ids_offsets_the_deaths_of_that_part(tmp_path):
    text = """
populations.men = { files = ["denmark.csv"], sex = "male" }
scenarios.national = { paths = 100 }
curves.flat = { rate = 0.03 }
hedges.main = { liability = "members", instruments = ["swap"], bounds = [1, 1] }

[instruments]
members = { type = "annuity_book", policies = [{ population = "men", age = 85, annual_amount = 1, count = 50 }] }
same = { type = "annuity_book", book = "members" }
old = { type = "annuity_book", book = "same", where = { age = { from = 80 } } }
swap = { type = "longevity_swap", underlying = "old" }
"""
    with any_model_warnings():
        run = lg.run_study(write_study(tmp_path, text=text))
    assert run["hedges", "main"].variance_reduction.value == pytest.approx(1)
    assert not [warning for warning in run.warnings if "not found" in warning]
