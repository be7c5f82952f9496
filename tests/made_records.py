"""Members' records with a known truth, and their exposure counted one day at a time."""

import calendar
import datetime
from collections import Counter

import numpy as np
import pandas as pd

from made_bases import made_basis

PLAIN_BASIS = made_basis(before_retirement=None, dependants=None)


def basis_forces(basis=PLAIN_BASIS):
    def forces(sex, year):
        return basis.forces(sex, np.array([year]))[:, 0]

    return forces


def simulated_records(lives, forces, years, seed, *, level=1.0, sexes=("male", "female"), refilled=False):
    """Pensioners of 60 to 90, each dying at `level x forces(sex, year)[age]`. Times are decimal years.

    `level` is a figure, or a function of the members and the year. With `refilled`, each death brings a member of 60.
    """
    random = np.random.default_rng(seed)

    def joiners(count, year, ages):
        return pd.DataFrame(
            {
                "sex": random.choice(sexes, count),
                "date_of_birth": year - ages,
                "annual_amount": np.round(random.lognormal(8.5, 0.9, count), 2),
                "section": random.choice(["staff", "works"], count),
                "age_at_entry": ages,
                "date_of_death": np.nan,
            }
        )

    members, gone = joiners(lives, years[0], random.triangular(60, 60, 92, lives)), []
    for year in range(years[0], years[1] + 1):
        by_age = np.array([forces(sex, year) for sex in sexes])
        of_sex = pd.Categorical(members["sex"], sexes).codes
        multiple = level(members, year) if callable(level) else level
        age = year - members["date_of_birth"].to_numpy()
        before, after = (multiple * by_age[of_sex, np.minimum(age.astype(int) + at, 120)] for at in (0, 1))
        to_birthday, hazard = 1 - age % 1, random.exponential(size=len(members))
        wait = np.where(
            hazard < before * to_birthday, hazard / before, to_birthday + (hazard - before * to_birthday) / after
        )
        dies = wait < 1
        gone.append(members[dies].assign(date_of_death=year + wait[dies]))
        members = members[~dies]
        if refilled:
            members = pd.concat([members, joiners(dies.sum(), year + 1, 60 + random.random(dies.sum()))])
    return pd.concat([*gone, members], ignore_index=True)


def as_dates(records):
    """The same records, with days in place of decimal years and ages."""

    def days(times):
        years = pd.to_datetime((times // 1).fillna(2000).astype(int).astype(str), format="%Y")
        return (years + pd.to_timedelta((times % 1 * (365 + years.dt.is_leap_year)) // 1, "D")).dt.strftime("%Y-%m-%d")

    entry = (records["date_of_birth"] + records["age_at_entry"]).round(6)
    dates = {name: days(records[name]) for name in ("date_of_birth", "date_of_death")}
    return records.drop(columns="age_at_entry").assign(**dates, date_of_entry=days(entry))


def day_by_day(rows, start, end):
    """Exposure, deaths, and both by amounts, for each (sex, year, age)."""
    totals = [Counter() for _ in range(4)]
    for sex, born, entry, leaving, died, amount in rows:

        def cell(day, sex=sex, born=born):
            return sex, day.year, day.year - born.year - ((day.month, day.day) < (born.month, born.day))

        day = max(entry, start)
        while day <= end and (leaving is None or day < leaving):
            totals[0][cell(day)] += 1 / (365 + calendar.isleap(day.year))
            totals[2][cell(day)] += amount / (365 + calendar.isleap(day.year))
            day += datetime.timedelta(days=1)
        if died and start <= leaving <= end:
            totals[1][cell(leaving)] += 1
            totals[3][cell(leaving)] += amount
    return totals
