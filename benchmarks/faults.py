"""Kill runs at random moments, and verify the store after each.

    python benchmarks/faults.py [--runs 100] [--seed 1]

A third of the runs get Ctrl-C, and the rest `kill -9`. Half are hit at any time, and half while they write, and the
first ones while they create the store. The exit code is 1 if a run was lost, or part of one is visible.
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import longevity as lg
from longevity.scenarios.demo import write_demo

STUDY = """
populations.men = {{ files = ["denmark.csv"], sex = "male", ages = [60, 95] }}
models.main = {{ type = "cbd" }}
dependence.main = {{ type = "random_walk" }}
scenarios.main = {{ paths = {paths}, seed = {seed} }}
curves.flat = {{ rate = 0.03 }}
instruments.forward = {{ type = "q_forward", population = "men", age = 80, term = 30 }}
valuations.forward = {{}}
"""
# The command, which says when it begins to create the store and to save the run.
ANNOUNCING = """
from longevity.cli.main import main
from longevity.persistence.store import writing
for name in ("create", "add"):
    def announced(*given, name=name, function=getattr(writing, name)):
        print(name, flush=True)
        return function(*given)
    setattr(writing, name, announced)
main()
"""


def start(folder, seed):
    # The larger ones make DuckDB write to the file itself, and not only to its log.
    (folder / "study.toml").write_text(STUDY.format(seed=seed, paths=130_000 if seed % 4 == 3 else 5000))
    command = [sys.executable, "-c", ANNOUNCING, "run", "study.toml"]
    default_interrupt = None if os.name == "nt" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, preexec_fn=default_interrupt
    )


def wait_for(process, word):
    while (line := process.stdout.readline()) and line.strip() != word:
        pass


def timed(folder, seed):
    """The seconds of a whole run, and those of its saving."""
    begun = time.monotonic()
    with start(folder, seed) as process:
        wait_for(process, "add")
        saving = time.monotonic()
        process.stdout.readline()
        return time.monotonic() - begun, time.monotonic() - saving


def check(path, before):
    """The store's runs, once it is sure that they are those before and one more at most, and all whole."""
    if not path.exists():
        return before if not before else sys.exit("The store is gone.")
    after = lg.Store(path, read_only=True).run_ids()
    found = lg.verify(path, recompute=len(after) > len(before))
    if after[: len(before)] != before or len(after) > len(before) + 1 or found.verdict not in ("intact", "identical"):
        sys.exit(f"{len(before)} runs became {len(after)}. {found}")
    return after


def main(runs, seed):
    choose, outcomes, stored = random.Random(seed), Counter(), []
    with tempfile.TemporaryDirectory() as name:
        write_demo(folder := Path(name))
        path = folder / "longevity.duckdb"
        seconds = {large: timed(folder, 3 if large else 0) for large in (False, True)}
        path.unlink()
        for number in range(runs):
            whole, saving = seconds[number % 4 == 3]
            moment = "create" if not path.exists() and number < runs // 4 else choose.choice(["add", "any time"])
            with start(folder, number) as process:
                if moment != "any time":
                    wait_for(process, moment)
                time.sleep(choose.uniform(0, {"create": 0.5, "add": 1.1 * saving, "any time": whole}[moment]))
                interrupt = os.name != "nt" and number % 3 == 2
                process.send_signal(signal.SIGINT) if interrupt else process.kill()
                process.communicate()
            count, stored = len(stored), check(path, stored)
            outcomes[moment, "Ctrl-C" if interrupt else "kill -9", "whole" if len(stored) > count else "absent"] += 1
        with start(folder, runs) as process:
            process.communicate()
        if len(check(path, stored)) != len(stored) + 1:
            sys.exit("A run that was left alone did not land.")
    for (moment, how, outcome), count in sorted(outcomes.items()):
        print(f"{count:3} hit by {how:7} at {moment:8}: {outcome}")
    print(f"The store verified after each of {runs} faults.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    main(**vars(parser.parse_args()))
