"""How time and memory grow with the job."""

import tempfile
from pathlib import Path

from machine_jobs import AGES, CURVE, lee_carter_walk, policies
from peers import long_history
from timing import Row, duration, timed, timed_command

import longevity as lg
from longevity.scenarios.examples.catalogue import find_example

_HORIZON = 120 - AGES[0]
_MOST_BYTES = 2e9


def _with_a_million_paths(study):
    """The example with its first model alone: APC, whose cohorts make 360 values a path."""
    lines = [line for line in study.read_text().splitlines() if not line.startswith("cbd =")]
    study.write_text("\n".join(lines).replace("paths = 5000", "paths = 1_000_000, horizon = 70"))


def memory(peers):
    """The peak resident memory of each command."""
    with tempfile.TemporaryDirectory() as folder:
        find_example("annuity_book").write(Path(folder))
        _with_a_million_paths(Path(folder, "annuity_book.toml"))
        for job, words in (
            ("Run and store annuity_book on 1,000,000 paths, two populations, 70 years", ["run", "annuity_book.toml"]),
            ("Verify it", ["verify"]),
            ("Write its report", ["report"]),
        ):
            done = timed_command(words, folder)
            ours = f"{done.peak_bytes / 1e9:.2f} GB, {duration(done.seconds)}"
            stored = Path(folder, "longevity.duckdb").stat().st_size
            size = f"exit {done.exit_code}; the store has {stored / 1e9:.1f} GB"
            yield Row(job, ours, "", "", "under 2 GB", done.peak_bytes < _MOST_BYTES, size, done.exit_code == 0)


def seconds_to_simulate_and_value(dependence, paths, frame, **options):
    book = lg.AnnuityBook.from_frame(frame, **options)
    return timed(lambda: lg.value(book.replace(), lg.simulate(dependence, paths, _HORIZON, seed=1), CURVE), 3)[0]


def beside(job, seconds, base, base_seconds, most=None):
    ratio, target = seconds / base_seconds, f"{most} times at most" if most else ""
    other = f"{base}: {duration(base_seconds)}"
    return Row(job, duration(seconds), other, f"{ratio:.1f} times", target, ratio <= most if most else None)


def tenfold(peers, paths=50_000, count=100_000):
    """Each simulates and values. A tenth is allowed for noise where the work itself is ten times as much."""
    one, names = lee_carter_walk(), [f"country {number}" for number in range(10)]
    surface = long_history()
    ten = lg.fit(lg.LeeCarter(), *(surface.replace(population=lg.Population(name)) for name in names))
    base = (
        f"{paths:,} paths, {count:,} policies, one population",
        seconds_to_simulate_and_value(one, paths, policies(count)),
    )
    yield beside("Ten times the paths", seconds_to_simulate_and_value(one, 10 * paths, policies(count)), *base, 11)
    yield beside(
        "Ten times the policies",
        seconds_to_simulate_and_value(one, paths, policies(10 * count)),
        "the same",
        base[1],
        2,
    )
    walks = lg.fit_dependence(lg.RandomWalk(), ten)
    yield beside(
        "Ten times the populations",
        seconds_to_simulate_and_value(walks, paths, policies(count, names)),
        "the same",
        base[1],
        11,
    )


def features(peers, paths=10_000, count=1_000_000, lives=2000):
    walk, plain = lee_carter_walk(), policies(count)
    spouses = (plain["age"] + plain.index % 21 - 10).clip(AGES[0], AGES[-1])
    joint = plain.assign(reversion=0.5, spouse_population="GBRCENW", spouse_age=spouses)
    base = seconds_to_simulate_and_value(walk, paths, plain)
    for job, frame, options in (
        (f"{count:,} policies on {paths:,} paths, paid monthly", plain.assign(frequency=12), {}),
        ("Joint lives, yearly", joint, {}),
        ("Joint lives, monthly", joint.assign(frequency=12), {}),
        (f"{lives:,} lives with simulated deaths, yearly", plain[:lives], {"individual_deaths": True}),
        (f"{lives:,} couples with simulated deaths, yearly", joint[:lives], {"individual_deaths": True}),
    ):
        yield beside(job, seconds_to_simulate_and_value(walk, paths, frame, **options), "single lives, yearly", base)


JOBS = {job.__name__: job for job in (tenfold, features, memory)}
