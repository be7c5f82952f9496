"""Valuing a pension scheme with all its benefits, on one core."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from growth import beside, seconds_to_simulate_and_value
from machine_jobs import AGES, lee_carter_walk, policies
from timing import timed

import longevity as lg

_DATE = "2026-09-30"
_CURVE = lg.YieldCurve.flat(0.04)
_READING = {
    "valuation_date": _DATE,
    "columns": {"annual_amount": "Pension"},
    "words": {"CPI max 5%": {"index": "CPI", "floor": 0, "cap": 0.05}},
    "inflation": lg.Inflation(0.025, 0.01),
    "assumptions": {
        "frequency": 12,
        "child_end_age": 23,
        "guarantee_from": "retirement",
        "spouse_age_gap": {"male": -3, "female": 3},
        "spouse_population": {"male": "female", "female": "male"},
    },
}


def _hundredfold(members):
    """Each copy has its own id, birthday and pension, so that few merge."""
    random, copies = np.random.default_rng(1), pd.concat([members] * 100, ignore_index=True)
    births = pd.to_datetime(copies["Date of Birth"], dayfirst=True)
    births -= pd.to_timedelta(random.integers(0, 365, len(copies)), "D")
    pensions = (copies["Pension"] * random.lognormal(0, 0.1, len(copies))).round(2)
    return copies.assign(**{"Member ID": copies.index, "Date of Birth": births, "Pension": pensions})


def scheme(peers, paths=10_000):
    data = Path(os.environ["LONGEVITY_DATA"])
    files = [data / "hmd" / f"GBR_NP.{kind}_1x1.txt" for kind in ("Deaths", "Exposures")]
    nation = [lg.read_surface(*files, name=sex, sex=sex) for sex in ("male", "female")]
    scenarios = lg.project(*nation, paths=paths, horizon=112, valuation_date=_DATE)
    members = pd.read_csv(data.parent / "cases" / "scheme_members.csv", keep_default_na=False)
    book = lg.read_book(members, **_READING)
    plain = lg.AnnuityBook.from_frame(book.to_frame()[["population", "age", "annual_amount"]])

    def seconds(one):
        with lg.compute_on(cores=1):
            # A copy, so that collapsing the policies is timed each time.
            return timed(lambda: lg.value(one.replace(), scenarios, _CURVE), 3)[0]

    own = seconds(book)
    yield beside(f"A scheme of 5,000 on {paths:,} paths", own, "as plain yearly annuities", seconds(plain), 4)
    yield beside("500,000 members", seconds(lg.read_book(_hundredfold(members), **_READING)), "5,000", own, 2)
    yield beside("The 5,000, with 2,000 lives simulated", seconds(book.with_simulated_lives(2000)), "expected", own)


def deaths(peers, paths=10_000, couples=2000):
    walk, plain = lee_carter_walk(), policies(1_000_000)
    spouses = (plain["age"] + plain.index % 21 - 10).clip(AGES[0], AGES[-1])
    joint = plain.assign(reversion=0.5, spouse_population="GBRCENW", spouse_age=spouses)[:couples]
    with lg.compute_on(cores=1):
        base = seconds_to_simulate_and_value(walk, paths, plain)
        simulated = seconds_to_simulate_and_value(walk, paths, joint, individual_deaths=True)
    yield beside(f"Individual deaths of {couples:,} couples", simulated, "1,000,000 single lives, yearly", base, 10)


JOBS = {job.__name__: job for job in (scheme, deaths)}
