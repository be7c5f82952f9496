"""How version 0.1.0 wrote faults_0_1_0.duckdb.gz: a run for each figure that it got wrong. It needs that version."""

import gzip
import tempfile
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

import longevity as lg

CURVE = lg.YieldCurve.flat(0.03)


def walk(model):
    return lg.simulate(lg.fit_dependence(lg.RandomWalk(), model), 60, 45, 1)


def drifting_apart():
    random, ages, years = np.random.default_rng(1), np.arange(70, 82), np.arange(1950, 2010)
    for name, drift in (("slow", -0.005), ("fast", -0.03)):
        level = np.cumsum(random.normal(drift, 0.004, years.size))
        exposures = np.full((ages.size, years.size), 1e7)
        deaths = exposures * np.exp(-3.5 + 0.1 * (ages[:, None] - 70) + level)
        yield lg.MortalitySurface.from_arrays(name, ages=ages, years=years, deaths=deaths, exposures=exposures)


def runs():
    denmark = str(files("longevity.scenarios") / "examples" / "demo" / "denmark.csv")
    men = lg.read_surface(denmark, name="men", sex="male", ages=(65, 94), years=(1990, 2012))
    scenarios = walk(lg.fit(lg.APC(), men, clip_cohorts=3))
    rows = pd.DataFrame({"policy_id": list("ABCDEFGH"), "population": "men", "age": range(80, 88), "annual_amount": 9})
    whole, part = lg.AnnuityBook.from_frame(rows), lg.AnnuityBook.from_frame(rows[1:])
    nameless = lg.AnnuityBook.from_frame(rows.drop(columns="policy_id"))
    cover = lg.LifeInsuranceBook.from_frame(pd.DataFrame({"population": ["men"], "age": 80, "sum_assured": 100}))
    by_chance = lg.AnnuityBook.from_frame(rows, individual_deaths=True)
    quoted = lg.LongevitySwap(nameless, premium=0.04)
    yield "sampling", lg.hedge(whole, lg.LongevitySwap(part), scenarios, CURVE)
    yield "individual deaths", lg.value(by_chance, scenarios, CURVE)
    yield "stress", lg.capital(lg.hedge(nameless, cover, scenarios, CURVE), refits=0)
    yield "quote", lg.hedge(nameless, quoted, scenarios, CURVE, pricing=lg.Wang(-0.2))
    yield "groups", lg.value(nameless, walk(lg.fit(lg.LeeCarter(), men.group_ages(3))), CURVE)
    yield "arima", lg.fit_dependence(lg.ARIMA(), lg.fit(lg.LiLee(augmented=True), *drifting_apart()))
    yield "cohort", lg.value(nameless, walk(lg.fit(lg.M6(), men, clip_cohorts=3)), CURVE)
    yield "capital", lg.capital(lg.value(nameless, scenarios, CURVE), refits=0)
    yield "backtest", lg.backtest(lg.APC(), men, origins=[2008], paths=100, clip_cohorts=3)
    yield "price", lg.price(lg.QForward("men", 85, 5), [lg.under_measure(scenarios, lg.Wang(-0.2))], CURVE)


if __name__ == "__main__":
    assert not hasattr(lg, "project")
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "faults.duckdb"
        for name, result in runs():
            lg.record_run({"result": result}, path, name=name)
        Path(__file__).with_name("faults_0_1_0.duckdb.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
