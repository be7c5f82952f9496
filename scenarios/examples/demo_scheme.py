"""Made-up files for the examples: a table, pensioners at two dates, and a scheme's extract and records."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray

_PENSIONERS = 5000
_WOMEN_YOUNGER_BY = 4
_EVER_MEMBERS = 7000
_RETIREMENT_AGE = 65
_RECORDS_BEGIN = pd.Timestamp("2004-01-01")
_EXTRACT_DATE = pd.Timestamp("2014-09-30")
_DAYS_A_YEAR = 365.25


def _q(ages: ArrayLike) -> FloatArray:
    """For men. It is near Denmark's around 2012."""
    gompertz = 0.013 * np.exp(0.105 * (np.asarray(ages) - 65))
    return np.asarray(gompertz / (1 + gompertz))


def made_up_table() -> str:
    """As the text of a CSV file."""
    rows = (f"{age},{_q(age):.6f},{_q(age - _WOMEN_YOUNGER_BY):.6f}\n" for age in range(20, 120))
    return "age,male,female\n" + "".join(rows)


def made_up_pensioners(years_on: int) -> str:
    """Those who are alive that many years after the first extract, at the table's rates."""
    random = np.random.default_rng(2011)
    men = random.random(_PENSIONERS) < 0.6
    ages = random.triangular(60, 67, 95, _PENSIONERS).astype(int)
    amounts = np.round(random.lognormal(np.log(np.where(men, 60_000, 40_000)), 0.9), -2).astype(int)
    alive = np.ones(_PENSIONERS, bool)
    for year in range(years_on):
        alive &= random.random(_PENSIONERS) > _q(ages + year - _WOMEN_YOUNGER_BY * ~men)
    rows = (
        f"MADE-UP-{number + 1:04},{'M' if men[number] else 'F'},{ages[number] + years_on},{amounts[number]}\n"
        for number in np.flatnonzero(alive)
    )
    return "policy_id,sex,age,annual_amount\n" + "".join(rows)


def _scheme_lives() -> pd.DataFrame:
    """Everyone who has been a member since the records begin, with a date of death for those who have died.

    Pensioners die at the table's rates, which improve by 2.5% a year.
    """
    random = np.random.default_rng(2014)
    men = random.random(_EVER_MEMBERS) < 0.6
    age_at_start = random.triangular(30, 58, 92, _EVER_MEMBERS)
    years_of_records = (_EXTRACT_DATE - _RECORDS_BEGIN).days / _DAYS_A_YEAR
    years_lived = np.full(_EVER_MEMBERS, np.inf)
    for month in range(int(12 * years_of_records)):
        years = month / 12
        # The table's q at an age is for the year that begins then.
        force = -np.log1p(-_q(age_at_start + years - 0.5 - _WOMEN_YOUNGER_BY * ~men))
        force *= 0.975 ** (_RECORDS_BEGIN.year + years - 2012.5)
        dies = np.isinf(years_lived) & (random.random(_EVER_MEMBERS) < force / 12)
        years_lived[dies] = years + random.random(dies.sum()) / 12
    born = _RECORDS_BEGIN - _days(age_at_start)
    return pd.DataFrame(
        {
            "Member ID": [f"MADE-UP-{number + 1:04}" for number in range(_EVER_MEMBERS)],
            "Sex": np.where(men, "M", "F"),
            "Date of birth": born,
            "Retired": born + _days(np.full(_EVER_MEMBERS, _RETIREMENT_AGE)),
            "Date of death": _RECORDS_BEGIN + _days(np.where(np.isinf(years_lived), np.nan, years_lived)),
            "Annual pension": np.round(random.lognormal(np.log(np.where(men, 60_000, 45_000)), 0.7)).astype(int),
            "Increases": random.choice(["CPI max 5%", "Fixed 2%", "None"], _EVER_MEMBERS, p=[0.6, 0.25, 0.15]),
        }
    )


def _days(years: FloatArray) -> pd.TimedeltaIndex:
    return pd.to_timedelta(np.round(years * _DAYS_A_YEAR), "D")


def made_up_members() -> str:
    """An administrator's extract of the living members, as the text of a CSV file."""
    lives = _scheme_lives()
    members = lives[lives["Date of death"].isna()].copy()
    members["Status"] = np.where(members["Retired"] <= _EXTRACT_DATE, "Pensioner", "Deferred")
    members["Retirement age"] = _RETIREMENT_AGE
    members["Spouse's fraction"] = "50%"
    return members.drop(columns=["Retired", "Date of death"]).to_csv(index=False, lineterminator="\n")


def made_up_records() -> str:
    """The same scheme's pensioners, living and dead, each from the day on which a death would have been recorded."""
    lives = _scheme_lives()
    lives["Date of entry"] = lives["Retired"].where(lives["Retired"] > _RECORDS_BEGIN, _RECORDS_BEGIN)
    last_day = lives["Date of death"].fillna(_EXTRACT_DATE)
    records = lives[lives["Date of entry"] < last_day]
    columns = ["Member ID", "Sex", "Date of birth", "Date of entry", "Date of death", "Annual pension"]
    return records[columns].to_csv(index=False, lineterminator="\n")
