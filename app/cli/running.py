"""The work of `run`, which `demo` shares."""

import sys
import warnings
from pathlib import Path

from longevity.cli.progress import progress_bars
from longevity.cli.summary import print_outcome, print_run
from longevity.domain.base.errors import LongevityWarning
from longevity.domain.runs.run import Run
from longevity.domain.runs.unsaved import UnsavedRunError
from longevity.persistence.store.connection import log_of
from longevity.persistence.store.members import members_notice
from longevity.scenarios.runs.runner import run_study


def run_and_print(study: Path, db: Path, data: Path | None, *, reuse: bool) -> Run:
    try:
        with progress_bars(), warnings.catch_warnings():
            # The run keeps its warnings, and they are printed after its results.
            warnings.simplefilter("ignore", LongevityWarning)
            finished = run_study(study, db, data=data, reuse=reuse)
    except UnsavedRunError as error:
        if error.run:
            print_run(error.run, every_step=False)
        raise
    try:
        print_outcome(finished)
        sys.stdout.flush()
    except (KeyboardInterrupt, OSError) as error:
        error.add_note(f"The run {finished.id[:12]} was stored in {db}.")
        raise
    for text in members_notice(db) if finished.aggregate_of else ():
        print(f"\nWarning: {text}", file=sys.stderr)
    if log_of(db).exists():
        print(f"\nNote: part of the store is still in {log_of(db)}. Keep both, and check the disk.", file=sys.stderr)
    print(f"\nStored in {db}.", end=" ", file=sys.stderr)
    return finished
