"""Whole studies from the command line, with their reports."""

import os
import tempfile
from pathlib import Path

from timing import Row, duration, timed_command

_STUDY = Path(__file__).with_name("scheme_study.toml")


def studies(peers):
    with tempfile.TemporaryDirectory() as folder:
        demo = timed_command(["demo", "demo"], folder)
        yield _row("The demo", [demo], most_seconds=20)
        run = timed_command(["run", _STUDY.resolve(), "--data", Path(os.environ["LONGEVITY_DATA"]).resolve()], folder)
        report = timed_command(["report"], folder)
        yield _row("A scheme of 5,000: three hedges, with capital, on 10,000 paths", [run, report], 30, 1e9)


def _row(job, commands, most_seconds, most_bytes=None):
    seconds, peak = sum(one.seconds for one in commands), max(one.peak_bytes for one in commands)
    return Row(
        job,
        f"{duration(seconds)}, {peak / 1e9:.2f} GB",
        target=f"{most_seconds} s" + (f", in {most_bytes / 1e9:g} GB" if most_bytes else ""),
        met=seconds <= most_seconds and peak <= (most_bytes or peak),
        answers=f"exit {max(one.exit_code for one in commands)}",
        agrees=not any(one.exit_code for one in commands),
    )


JOBS = {studies.__name__: studies}
