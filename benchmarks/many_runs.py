"""Time opening a store of 1,000 runs and listing them. The target is one second.

    python benchmarks/many_runs.py [--runs 1000]

Each run is the example `annuity_book` on 50 paths with a seed of its own. The store takes 15 minutes to build.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import longevity as lg
from longevity.scenarios.examples.catalogue import find_example

TARGET_SECONDS = 1.0


def build(folder, runs):
    find_example("annuity_book").write(folder)
    study, store = folder / "annuity_book.toml", lg.Store(folder / "longevity.duckdb")
    text = study.read_text().replace("paths = 5000", "paths = 50").partition("[risk_splits")[0]
    warnings.simplefilter("ignore", lg.LongevityWarning)
    for seed in range(runs):
        study.write_text(
            text.replace("seed = 1", f"seed = {seed}").replace('"apc"\npricing', '"apc"\nsampling = false\npricing')
        )
        lg.run_study(study, store)
    return store.path


def median_seconds(work):
    times = []
    for _ in range(5):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return statistics.median(times)


def main(runs):
    with tempfile.TemporaryDirectory() as name:
        path = build(Path(name), runs)

        def command():
            listed = subprocess.run(
                [sys.executable, "-m", "longevity", "runs", "--db", path], capture_output=True, check=True
            )
            assert len(listed.stdout.splitlines()) == runs + 2

        def python():
            assert len(lg.Store(path).sql("from runs")) == runs

        listing = {
            "longevity runs, as a new process": median_seconds(command),
            "Store(path).sql('from runs')": median_seconds(python),
        }
        others = {
            "load the latest run": median_seconds(lambda: lg.Store(path).load_run()),
            "check every hash": median_seconds(lambda: lg.verify(path, recompute=False) or sys.exit("Damaged.")),
        }
        print(f"{runs:,} runs in {path.stat().st_size / 1e6:,.0f} MB")
    for what, seconds in (listing | others).items():
        print(f"{seconds:6.2f} s  {what}")
    return max(listing.values()) >= TARGET_SECONDS


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=1000)
    sys.exit(main(parser.parse_args().runs))
