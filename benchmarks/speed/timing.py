"""Timings, and the rows of the table."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass


def timed(work, repeats=9):
    """The median seconds after one call to warm up, and the last result."""
    result, seconds = work(), []
    for _ in range(repeats):
        del result
        begun = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - begun)
    return statistics.median(seconds), result


@dataclass
class Command:
    seconds: float
    peak_bytes: int
    exit_code: int


def timed_command(words, folder):
    """One run of `longevity`. Paths are shared between threads, so the peak resident memory is of one process."""
    begun = time.perf_counter()
    command = subprocess.Popen(
        [sys.executable, "-m", "longevity", *words], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(command.pid, 0)
    command.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Command(time.perf_counter() - begun, peak, command.returncode)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


@dataclass
class Row:
    """`met` and `agrees` are None where there is nothing to judge by."""

    job: str
    ours: str
    beside: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None
    answers: str = ""
    agrees: bool | None = None

    @property
    def failed(self):
        return any(verdict is not None and not verdict for verdict in (self.met, self.agrees))

    def __str__(self):
        met = {None: "", True: ": met", False: ": **missed**"}[None if self.met is None else bool(self.met)]
        answers = {None: "", True: "", False: "**differ:** "}[
            None if self.agrees is None else bool(self.agrees)
        ] + self.answers
        return f"| {self.job} | {self.ours} | {self.beside} | {self.ratio} | {self.target}{met} | {answers} |"


def against(job, seconds, peer, theirs, target, compare):
    """`theirs` is a peer's seconds and answers, or None. `compare` says of them how they agree, and whether."""
    goal = f"{target} times faster" if target else ""
    if theirs is None:
        return Row(job, duration(seconds), f"{peer} not run", target=goal)
    ratio, (answers, agrees) = theirs["seconds"] / seconds, compare(theirs)
    beside, met = f"{peer} {duration(theirs['seconds'])}", ratio >= target if target else None
    return Row(
        job, duration(seconds), beside, f"{ratio:.{int(ratio < 20)}f} times faster", goal, met, answers, bool(agrees)
    )
