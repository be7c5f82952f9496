"""Print a run."""

import sys

import pandas as pd

from longevity.cli.layout import printable, table
from longevity.domain.base.figures import rounded
from longevity.domain.hedging.appraisal import Appraisal
from longevity.domain.hedging.rounding import without_rounding
from longevity.domain.runs.run import Run

_WIDTH = 120


def print_outcome(run: Run) -> None:
    """Of a run that has just finished: its decision if it has an appraisal, and otherwise its results."""
    if not any(isinstance(result.object, Appraisal) for result in run.results):
        print_run(run, every_step=False)
        print_reuse(run)
        return
    from longevity.cli.decision import WIDTH, print_decision
    from longevity.reporting.words import cut

    reused = sum(result.reused is True for result in run.results)
    facts = f" (run {run.id[:12]}, {run.seconds:.1f} s{f', {reused} steps reused' * bool(reused)})"
    print_decision(without_rounding(run), run.id[:12], cut(printable(run.study), WIDTH - len(facts)) + facts)


def print_run(run: Run, every_step: bool) -> None:
    """Results go to standard output, and warnings after them to standard error."""
    print(printable(f"{run.study} (run {run.id[:12]}, {run.seconds:.1f} s)"))
    if run.description:
        print(printable(run.description))
    run = without_rounding(run)
    headlines = [(result, tables) for result in run.results if (tables := result.object.headline())]
    if every_step or not headlines:
        print(f"\nStarted {run.started_at[:19]} UTC, from {printable(run.study_file or 'Python')}\n")
        print(table(("step", "object"), [(f"{r.section}.{r.name}", repr(r.object)) for r in run.results]))
    for result, tables in headlines:
        heading = printable(f"{result.section}.{result.name}: {result.object!r}")
        print("\n" + _wrapped(heading))
        shown = ["\n".join(filter(None, (caption, _frame(frame)))) for caption, frame in tables.items() if len(frame)]
        if shown:
            print(*shown, sep="\n\n")
    sys.stdout.flush()
    for warning in run.warnings:
        print(f"\nWarning: {printable(warning)}", file=sys.stderr)


def print_reuse(run: Run) -> None:
    steps = {reused: [f"{r.section}.{r.name}" for r in run.results if r.reused is reused] for reused in (True, False)}
    if steps[True]:
        print(f"\nReused: {printable(', '.join(steps[True]))}", file=sys.stderr)
        print(f"Computed: {printable(', '.join(steps[False])) or 'nothing'}", file=sys.stderr)


def _wrapped(heading: str) -> str:
    """What a figure assumes goes whole on to a line of its own, where the heading is too long for one."""
    figures, assuming, risks = heading.rpartition(" assuming ")
    if len(heading) <= _WIDTH or not assuming:
        return heading
    return f"{figures}\n {assuming}{risks}"


def _frame(frame: pd.DataFrame) -> str:
    header = [str(column).replace("_standard_error", " s.e.").replace("standard_error", "s.e.") for column in frame]
    return table(header, frame.itertuples(index=False), rounded)
