"""Kill commands at random moments, and verify the store after each.

    python benchmarks/faults.py [--runs 100] [--seed 1]

Of five commands, three run a study, one migrates a store of release 0.1.0, and one prunes. A third get Ctrl-C, and the
rest `kill -9`. The exit code is 1 if a run was lost, part of one is visible, or a message was untrue.
"""

import argparse
import gzip
import multiprocessing
import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import duckdb

import longevity as lg
from longevity.cli import main as cli
from longevity.persistence.store import formats, pruning, writing
from longevity.scenarios.examples.catalogue import find_example

STUDY = """
populations.men = {{ files = ["denmark.csv"], sex = "male", ages = [60, 95] }}
models.main = {{ type = "cbd" }}
dependence.main = {{ type = "random_walk" }}
scenarios.main = {{ paths = {paths}, seed = {seed} }}
curves.flat = {{ rate = 0.03 }}
instruments.forward = {{ type = "q_forward", population = "men", age = 80, term = 30 }}
instruments.book = {{ type = "annuity_book", file = "members.csv" }}
valuations.forward = {{ instrument = "forward" }}
"""
MEMBERS = "policy_id,population,age,annual_amount\n" + "".join(f"SECRET{n},men,{60 + n},1000\n" for n in range(30))
RELEASED = Path(__file__).parents[1] / "tests/persistence/store/kept_stores/strike_0_1_0.duckdb.gz"
STORE, PRUNED = "longevity.duckdb", "pruned.duckdb"
# The function at which each moment begins.
MOMENTS = {"create": (writing, "create"), "add": (writing, "add"), "migrate": (formats, "migrate")}
MOMENTS |= {"prune": (pruning, "_copied"), "any time": (cli, "main")}
RUNS_IN_A_STORE = 8
COMMANDS = ["longevity.cli.running", "longevity.cli.audit", "longevity.scenarios.runs.clusters"]

# Forking from a process that has the imports saves most of a command's time, and none of its work on the store.
PROCESSES = multiprocessing.get_context("spawn" if os.name == "nt" else "forkserver")


def command(folder, arguments, moment, pipe):
    """In the child: the real command line, which says when the moment begins."""
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv, sys.stdout = ["longevity", *arguments], Path("output.txt").open("w", buffering=1)  # noqa: SIM115
    sys.stderr = sys.stdout
    owner, name = MOMENTS[moment]
    function = getattr(owner, name)

    def announced(*given):
        pipe.send(moment)
        return function(*given)

    setattr(owner, name, announced)
    if moment == "migrate":
        # The rest of a run would take up most of the moment.
        lg.Store(STORE)
    else:
        cli.main()


def hit(folder, arguments, moment, after=None, interrupt=False):
    """The seconds from the moment to the end, and whether the command was still going when it was hit."""
    ours, theirs = PROCESSES.Pipe()
    process = PROCESSES.Process(target=command, args=(folder, arguments, moment, theirs))
    process.start()
    if not ours.poll(120):
        sys.exit(f"The command never came to {moment}: {(folder / 'output.txt').read_text()}")
    begun = time.monotonic()
    process.join(after)
    if was_going := process.is_alive():
        os.kill(process.pid, signal.SIGINT) if interrupt else process.kill()
    process.join()
    if not was_going and process.exitcode:
        sys.exit(f"A command that was left alone failed: {(folder / 'output.txt').read_text()}")
    return time.monotonic() - begun, was_going


def runs_in(path, before, most_new):
    """The store's runs, once it is sure that they are those before and few enough more, and all whole."""
    if not path.exists():
        return before if not before else sys.exit("The store is gone.")
    after = lg.Store(path, read_only=True).run_ids()
    found = lg.verify(path, recompute=len(after) > len(before))
    if after[: len(before)] != before or len(after) > len(before) + most_new or not found.passed:
        sys.exit(f"{len(before)} runs became {len(after)}. {found}")
    return after


class Faults:
    """Each method makes one fault, checks what it left, and names the outcome."""

    def __init__(self, root, seed):
        self.choose, self.seconds, self.stored = random.Random(seed), {}, []
        self.folders = {name: root / name for name in ("run", "migrate", "prune")}
        for folder in self.folders.values():
            find_example("annuity_book").write(folder)
            (folder / "members.csv").write_text(MEMBERS)
        for number in range(3):
            lg.run_study(self.study("prune", number, 2000), self.folders["prune"] / STORE)

    def study(self, job, seed, paths):
        (path := self.folders[job] / "study.toml").write_text(STUDY.format(seed=seed, paths=paths))
        return path

    def hit(self, job, arguments, moment, interrupt, size=None):
        """The first of a kind is left alone, and timed. None if the command had ended."""
        if (moment, size) not in self.seconds:
            self.seconds[moment, size], _ = hit(self.folders[job], arguments, moment)
            return None
        after = self.choose.uniform(0, self.seconds[moment, size])
        seconds, was_going = hit(self.folders[job], arguments, moment, after, interrupt)
        if not was_going:
            self.seconds[moment, size] = seconds
        return moment if was_going else None

    def run(self, number, interrupt):
        path = self.folders["run"] / STORE
        if len(self.stored) >= RUNS_IN_A_STORE:
            for file in path.parent.glob(f"{STORE}*"):
                file.unlink()
            self.stored = []
        # The larger ones make DuckDB write to the file itself, and not only to its log.
        paths = 130_000 if self.choose.random() < 0.15 else 5000
        moment = self.choose.choice(["add", "add", "any time"] if path.exists() else ["create"])
        moment = self.hit("run", ["run", self.study("run", number, paths).name], moment, interrupt, paths)
        count, self.stored = len(self.stored), runs_in(path, self.stored, 1)
        is_whole, said = len(self.stored) > count, (path.parent / "output.txt").read_text()
        if ("was not stored" if is_whole else "was stored") in said or (moment is None and not is_whole):
            sys.exit(f"The run is {'stored' if is_whole else 'absent'}, and the command said: {said}")
        return moment, "whole" if is_whole else "absent"

    def migrate(self, number, interrupt):
        path = self.folders["migrate"] / STORE
        Path(f"{path}.wal").unlink(missing_ok=True)
        path.write_bytes(gzip.decompress(RELEASED.read_bytes()))
        before = entries_and_format(path)[0]
        moment = self.hit("migrate", [], "migrate", interrupt)
        after, version = entries_and_format(path)
        # It must also take up where it was stopped.
        if after != before or not lg.verify(path, recompute=False) or not lg.verify(lg.Store(path), recompute=False):
            sys.exit("A migration damaged the store.")
        return moment, f"format {version}"

    def prune(self, number, interrupt):
        folder = self.folders["prune"]
        before = (folder / STORE).read_bytes()
        moment = self.hit(
            "prune", ["prune", "--to", PRUNED, "--remove", "previous", "--no-members"], "prune", interrupt
        )
        if (folder / STORE).read_bytes() != before:
            sys.exit("Pruning changed its source.")
        if any(b"SECRET" in file.read_bytes() for file in (*folder.glob(".longevity-*/*"), *folder.glob(PRUNED))):
            sys.exit("Pruning wrote a member's id.")
        if is_whole := (folder / PRUNED).exists():
            if len(runs_in(folder / PRUNED, [], 2)) != 2:
                sys.exit("A pruned store lacks a run.")
            (folder / PRUNED).unlink()
        for draft in folder.glob(".longevity-*"):
            shutil.rmtree(draft)
        return moment, "whole" if is_whole else "absent"


def entries_and_format(path):
    with duckdb.connect(path, read_only=True) as connection:
        [(version,)] = connection.execute("select max(version) from stored_format").fetchall()
        return connection.execute("from stored_entries order by number").fetchall(), version


def main(runs, seed):
    outcomes, number = Counter(), 0
    with tempfile.TemporaryDirectory() as name:
        faults = Faults(Path(name), seed)
        PROCESSES.set_forkserver_preload([*(module for module in sys.modules if module != "__main__"), *COMMANDS])
        while (done := outcomes.total()) < runs:
            fault = [faults.run, faults.migrate, faults.run, faults.prune, faults.run][done % 5]
            interrupt = os.name != "nt" and done % 3 == 2
            moment, outcome = fault(number := number + 1, interrupt)
            # A command that had ended was not killed, and does not count.
            if moment:
                outcomes[moment, "Ctrl-C" if interrupt else "kill -9", outcome] += 1
    for (moment, how, outcome), count in sorted(outcomes.items()):
        print(f"{count:4} hit by {how:7} at {moment:8}: {outcome}")
    print(f"The store verified after each of {runs} faults.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    main(**vars(parser.parse_args()))
