"""Jobs whose yardstick is the machine: valuing, storing, and starting a command."""

import itertools
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
from peers import long_history
from timing import Row, duration, timed

import longevity as lg

CURVE = lg.YieldCurve.flat(0.03)
AGES = range(55, 96)


def policies(count, populations=("GBRCENW",)):
    random = np.random.default_rng(1)
    ages, amounts = random.choice(AGES, count), random.lognormal(9, 0.5, count)
    return pd.DataFrame({"population": random.choice(populations, count), "age": ages, "annual_amount": amounts})


def lee_carter_walk():
    return lg.fit_dependence(lg.RandomWalk(), lg.fit(lg.LeeCarter(), long_history()))


def _in_turn(rounds, **jobs):
    """Median seconds by name. The jobs take turns, so that all meet the same changes in the machine's load."""
    seconds = {name: [] for name in jobs}
    for _, (name, job) in itertools.product(range(rounds + 1), jobs.items()):
        work = job()
        begun = time.perf_counter()
        work()
        seconds[name].append(time.perf_counter() - begun)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def valuation(peers, count=1_000_000, paths=100_000):
    scenarios, frame = lg.simulate(lee_carter_walk(), paths, 120 - AGES[0], seed=1), policies(count)
    book, values = lg.AnnuityBook.from_frame(frame), {}
    cached, into = -np.random.default_rng(1).random((32, 1024)), np.empty((32, 1024))
    calls = round(2 * paths * sum(120 - age for age in AGES) / cached.size)

    def on(cores):
        # A copy, so that collapsing the policies is timed each time.
        def work(fresh=book.replace()):  # noqa: B008
            with lg.compute_on(cores=cores):
                values[cores] = lg.value(fresh, scenarios, CURVE).present_values

        return work

    seconds = _in_turn(
        21, floor=lambda: lambda: [np.exp(cached, out=into) for _ in range(calls)], one=lambda: on(1), two=lambda: on(2)
    )
    amounts = frame.groupby("age")["annual_amount"].sum()
    first = lg.simulate(scenarios.dependence, 5, scenarios.horizon, seed=1).rates("GBRCENW", (AGES[0], 119))
    gap = max(abs(_by_loop(amounts, rates) / value - 1) for rates, value in zip(first, values[1], strict=False))
    job, over, gain = (
        f"Value {count:,} policies on {paths:,} paths",
        *(seconds["one"] / seconds[k] for k in ("floor", "two")),
    )
    floor, same = f"two `exp` a path, cohort and year: {duration(seconds['floor'])}", np.array_equal(*values.values())
    answers = f"{gap:.0e} from a plain loop"
    yield Row(
        f"{job}, one core",
        duration(seconds["one"]),
        floor,
        f"{over:.2f} times",
        "3 times at most",
        over <= 3,
        answers,
        gap < 1e-12,
    )
    yield Row(
        "The same, two cores",
        duration(seconds["two"]),
        "one core",
        f"{gain:.2f} times faster",
        "1.6 times faster",
        gain >= 1.6,
        "every bit",
        same,
    )


def _by_loop(amounts, rates):
    total = 0.0
    for age, amount in amounts.items():
        alive = 1.0
        for year in range(120 - age):
            alive *= np.exp(-rates[age - AGES[0] + year, year])
            total -= amount * alive / 1.03 ** (year + 1)
    return total


def store(peers, paths=100_000, horizon=100):
    walk = lee_carter_walk()
    values = lg.simulate(walk, paths, horizon, seed=1).values
    lists = pa.LargeListArray.from_arrays(np.arange(paths + 1) * horizon, pa.array(values.ravel()))
    rows = pa.table({"path": np.arange(paths), "floats": lists})
    long = pa.table(
        {"path": np.arange(values.size) // horizon, "year": np.arange(values.size) % horizon, "value": values.ravel()}
    )
    with tempfile.TemporaryDirectory() as folder:
        files = (Path(folder) / f"{number}.duckdb" for number in itertools.count())

        def ours():
            # Simulated anew, so that its hash is timed too.
            target, scenarios = lg.Store(next(files)), lg.simulate(walk, paths, horizon, seed=1)
            return lambda: target.save(scenarios)

        def bare(table):
            with duckdb.connect(path := next(files)) as connection:
                connection.from_arrow(table.slice(0, 0)).create("paths")

            def insert():
                with duckdb.connect(path) as connection:
                    connection.from_arrow(table).insert_into("paths")

            return insert

        seconds = _in_turn(7, ours=ours, lists=lambda: bare(rows), long=lambda: bare(long))
        again = lg.Store(next(files))
        same = np.array_equal(again.load(again.save(lg.simulate(walk, paths, horizon, seed=1))).values, values)
    best = min(seconds["lists"], seconds["long"])
    beside = f"bare Arrow insert: {duration(seconds['lists'])} as lists, {duration(seconds['long'])} a value to a row"
    ratio, job = seconds["ours"] / best, f"Store {values.size:,} simulated values"
    yield Row(
        job,
        duration(seconds["ours"]),
        beside,
        f"{ratio:.2f} times the quicker",
        "1.5 times at most",
        ratio <= 1.5,
        "every bit comes back",
        same,
    )


def commands(peers):
    command = Path(sys.executable).with_name("longevity")
    with tempfile.TemporaryDirectory() as folder:

        def run(*words):
            return subprocess.run([command, *words], cwd=folder, capture_output=True, check=True)

        run("demo", ".")
        for words, most in ((["--help"], 0.3), (["runs"], 1), (["sql", "select * from valuations"], 1)):
            seconds, _ = timed(lambda words=words: run(*words))
            yield Row(f"`longevity {words[0]}`", duration(seconds), target=f"under {most} s", met=seconds < most)


JOBS = {job.__name__: job for job in (valuation, store, commands)}
