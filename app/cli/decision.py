"""Print the decision of a run with an appraisal, on one screen."""

import sys
import textwrap
from collections.abc import Iterator

from longevity.cli.layout import printable, table
from longevity.domain.runs.run import Run
from longevity.plots.style import in_currency
from longevity.reporting.paper.case import Case
from longevity.reporting.paper.consequences import consequences, warnings_in
from longevity.reporting.paper.decision import Decision, decision_in
from longevity.reporting.paper.first_page import currency_note
from longevity.reporting.tables import Table
from longevity.reporting.words import counted, cut

WIDTH = 120
# With the two lines that say where the run is stored, a screen has 30.
_LINES = 28


def print_decision(run: Run, run_id: str, heading: str) -> None:
    """The decision goes to standard output, and what its warnings mean to standard error."""
    with in_currency(run.currency):
        case = Case(run)
        decision = decision_in(case)
    assert decision
    lines = [heading, *_lines(decision, currency_note(case), with_notes=True)]
    # The gravest warning and the line that points to the rest always have their room.
    if len(lines) > _LINES - 4:
        lines = [heading, *filter(None, _lines(decision, currency_note(case), with_notes=False))]
    print(*lines, sep="\n", flush=True)
    print(*_warnings(case, run_id, _LINES - len(lines)), sep="\n", file=sys.stderr)


def _lines(decision: Decision, note_on_currency: str, *, with_notes: bool) -> Iterator[str]:
    assert decision.options
    assert decision.verdict
    verdict = decision.verdict
    yield from _wrapped(f"{decision.position} {note_on_currency}")
    yield ""
    yield from _table(decision.options)
    yield from _wrapped(decision.options.note) if with_notes else ()
    yield ""
    yield from _wrapped(f"{verdict.choice} {verdict.reason}")
    yield from _wrapped(verdict.firmness)
    for text in verdict.tests if with_notes else verdict.tests[:1]:
        yield from _wrapped(text, "  ")
    yield ""
    yield from _table(decision.assumptions)


def _warnings(case: Case, run_id: str, room: int) -> list[str]:
    raised = warnings_in(case, case.run)
    lines = [""]
    for one in consequences(case, raised):
        more = _wrapped(f"Warning: {one.finding} {one.effect}")
        if len(lines) + len(more) >= room:
            break
        lines += more
    in_full = f", and {counted(len(raised), 'warning')} in full" if raised else ""
    return [*lines, f"For every result{in_full}, run: longevity show {run_id}"]


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _table(shown: Table) -> list[str]:
    """The widest column of words gives way if the table is too wide. No figure is ever cut."""
    [columns] = shown.parts
    cells = [[printable(cell) for cell in column.cells] for column in columns]
    widths = [max(map(len, [column.title, *own])) for column, own in zip(columns, cells, strict=True)]
    widest = max((at for at, column in enumerate(columns) if column.sort == "text"), key=widths.__getitem__)
    excess = sum(widths) + 2 * (len(columns) - 1) - WIDTH
    cells[widest] = [cut(cell, widths[widest] - max(excess, 0)) for cell in cells[widest]]
    right = [column.sort == "number" for column in columns]
    laid_out = table([column.title for column in columns], zip(*cells, strict=True), to_the_right=right)
    header, _, *rows = laid_out.splitlines()
    return [header, *rows]
