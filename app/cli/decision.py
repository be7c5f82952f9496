"""Print the decision of a run with an appraisal, on one screen."""

import itertools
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
from longevity.reporting.paper.options import ON_AN_INDEX
from longevity.reporting.tables import Column, Table
from longevity.reporting.words import counted, cut

WIDTH = 120
# With the two lines that say where the run is stored, a screen has 30.
_LINES = 28
# The order in which passages are given room on a crowded screen.
_ESSENTIAL, _GRAVE, _CAUTION, _PRICE, _ASSUMPTIONS, _WARNING, _TEST = range(7)
Passage = tuple[int, list[str]]


def print_decision(run: Run, run_id: str, heading: str) -> None:
    """The decision goes to standard output, and what its warnings mean to standard error."""
    with in_currency(run.currency):
        case = Case(run)
        decision = decision_in(case)
    assert decision
    passages = list(_passages(decision, currency_note(case)))
    fitted = _fitted([*passages, *_warnings(case, run_id)], _LINES - 1)
    print(heading, *itertools.chain(*fitted[: len(passages)]), sep="\n", flush=True)
    print(*itertools.chain(*fitted[len(passages) :]), sep="\n", file=sys.stderr)


def _passages(decision: Decision, note_on_currency: str) -> Iterator[Passage]:
    assert decision.options
    assert decision.verdict
    verdict = decision.verdict
    yield _ESSENTIAL, _wrapped(f"{decision.position} {note_on_currency}")
    yield _ESSENTIAL, ["", *_table(decision.options), *_wrapped(decision.options.note)]
    yield _ESSENTIAL, ["", *_wrapped(f"{verdict.choice} {verdict.reason}"), *_wrapped(verdict.firmness)]
    for text in verdict.cautions:
        yield _CAUTION, _wrapped(text, "  ")
    for text in verdict.tests:
        yield _PRICE if text.startswith(("Price:", "Level:")) else _TEST, _wrapped(text, "  ")
    yield _ASSUMPTIONS, ["", *_table(decision.assumptions)]


def _fitted(passages: list[Passage], room: int) -> list[list[str]]:
    """The lines of each, or none if there is no room left for it."""
    fitted: list[list[str]] = [[] for _ in passages]
    for at, (rank, lines) in sorted(enumerate(passages), key=lambda one: one[1][0]):
        if rank == _ESSENTIAL or len(lines) <= room:
            fitted[at] = lines
            room -= len(lines)
    return fitted


def _warnings(case: Case, run_id: str) -> Iterator[Passage]:
    raised = warnings_in(case, case.run)
    yield _ESSENTIAL, [""]
    for at, one in enumerate(consequences(case, raised)):
        rank = _ESSENTIAL if one.is_always_shown else _WARNING if at else _GRAVE
        room = (2 if one.is_always_shown else 3) * WIDTH - 40 - len(one.effect)
        yield rank, _wrapped(f"Warning: {cut(one.finding, room)} {one.effect}")
    in_full = f", and {counted(len(raised), 'warning')} in full" if raised else ""
    yield _ESSENTIAL, [f"For every result{in_full}, run: longevity show {run_id}"]


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _table(shown: Table) -> list[str]:
    """If it is too wide, the options' contents are shortened, then go, and then the widest words give way.

    No figure is cut.
    """
    columns = [one._replace(cells=list(map(printable, one.cells))) for one in shown.parts[0]]
    if _excess(columns) > 0:
        columns = [_shorter(one) if one.title == CONTENTS else one for one in columns]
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


def _shorter(contents: Column) -> Column:
    return contents._replace(cells=[cell.replace(ON_AN_INDEX, "on an index") for cell in contents.cells])


def _width(column: Column) -> int:
    return max(map(len, [column.title, *column.cells]))


def _excess(columns: list[Column]) -> int:
    return sum(map(_width, columns)) + 2 * (len(columns) - 1) - WIDTH
