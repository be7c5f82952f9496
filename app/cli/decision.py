"""Print the decision of a run with an appraisal, on one screen."""

import sys
import textwrap
from collections.abc import Iterator

from longevity.cli.layout import printable, table
from longevity.domain.runs.run import Run
from longevity.plots.style import in_currency
from longevity.reporting.paper.case import Case
from longevity.reporting.paper.consequences import consequences, warnings_in
from longevity.reporting.paper.decision import CONTENTS, Decision, decision_in
from longevity.reporting.paper.first_page import currency_note
from longevity.reporting.tables import Column, Table
from longevity.reporting.words import counted, cut

WIDTH = 120
# With the two lines that say where the run is stored, a screen has 30.
_LINES = 28
# The gravest warning, and the line that points to the rest.
_FOR_WARNINGS = 4
# What gives way first on a crowded screen.
_TEST, _ASSUMPTIONS, _ESSENTIAL = range(3)


def print_decision(run: Run, run_id: str, heading: str) -> None:
    """The decision goes to standard output, and what its warnings mean to standard error."""
    with in_currency(run.currency):
        case = Case(run)
        decision = decision_in(case)
    assert decision
    lines = [heading, *_fitted(list(_passages(decision, currency_note(case))), _LINES - 1 - _FOR_WARNINGS)]
    print(*lines, sep="\n", flush=True)
    print(*_warnings(case, run_id, _LINES - len(lines)), sep="\n", file=sys.stderr)


def _passages(decision: Decision, note_on_currency: str) -> Iterator[tuple[int, list[str]]]:
    assert decision.options
    assert decision.verdict
    verdict = decision.verdict
    yield _ESSENTIAL, _wrapped(f"{decision.position} {note_on_currency}")
    yield _ESSENTIAL, ["", *_table(decision.options), *_wrapped(decision.options.note)]
    yield _ESSENTIAL, ["", *_wrapped(f"{verdict.choice} {verdict.reason}"), *_wrapped(verdict.firmness)]
    for text in verdict.tests:
        yield _TEST, _wrapped(text, "  ")
    yield _ASSUMPTIONS, ["", *_table(decision.assumptions)]


def _fitted(passages: list[tuple[int, list[str]]], room: int) -> list[str]:
    """Of those that may give way, the last goes first."""
    while sum(len(lines) for _, lines in passages) > room:
        least = min(reversed(passages), key=lambda passage: passage[0])
        if least[0] == _ESSENTIAL:
            break
        passages.remove(least)
    return [line for _, lines in passages for line in lines]


def _warnings(case: Case, run_id: str, room: int) -> list[str]:
    raised = warnings_in(case, case.run)
    lines = [""]
    for one in consequences(case, raised):
        more = _wrapped(f"Warning: {cut(one.finding, 2 * WIDTH - 30 - len(one.effect))} {one.effect}")
        if lines[1:] and len(lines) + len(more) >= room:
            break
        lines += more
    in_full = f", and {counted(len(raised), 'warning')} in full" if raised else ""
    return [*lines, f"For every result{in_full}, run: longevity show {run_id}"]


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _table(shown: Table) -> list[str]:
    """If it is too wide, the options' contents go, and then the widest column of words gives way. No figure is cut."""
    columns = [one._replace(cells=list(map(printable, one.cells))) for one in shown.parts[0]]
    if _excess(columns) > 0:
        columns = [one for one in columns if one.title != CONTENTS]
    if (excess := _excess(columns)) > 0:
        widest = max((one for one in columns if one.sort == "text"), key=_width)
        shorter = widest._replace(cells=[cut(cell, _width(widest) - excess) for cell in widest.cells])
        columns[columns.index(widest)] = shorter
    rows = zip(*(one.cells for one in columns), strict=True)
    laid_out = table([one.title for one in columns], rows, to_the_right=[one.sort == "number" for one in columns])
    header, _rule, *lines = laid_out.splitlines()
    return [header, *lines]


def _width(column: Column) -> int:
    return max(map(len, [column.title, *column.cells]))


def _excess(columns: list[Column]) -> int:
    return sum(map(_width, columns)) + 2 * (len(columns) - 1) - WIDTH
