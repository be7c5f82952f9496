"""The page that stands alone: the decision, or else what the study finds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from longevity.reporting.paper.case import Case
from longevity.reporting.paper.consequences import Consequence
from longevity.reporting.paper.decision import Decision, decision_in
from longevity.reporting.paper.parts import Part
from longevity.reporting.paper.sections import Section, data_used
from longevity.reporting.tables import Table
from longevity.reporting.words import cut

# Each text has a limit, in characters, so that the page can fit one sheet of A4 whatever the study holds.
_TITLE, _DESCRIPTION, _WARNING = 110, 260, 240
_FINDING, _ALL_FINDINGS, _BESIDE_A_VALUE, _BESIDE_A_HEDGE = 420, 3000, 1400, 450
MOST_CONSEQUENCES = 3
# The lines of a printed page, those that every first page has, and the characters in a line.
_PAGE_LINES, _FIXED_LINES, _LINE, _TITLE_LINE, _CELL_LINE = 59, 10, 90, 45, 22


class FirstPage(NamedTuple):
    """`findings` pairs a part with its opening words. `more_findings` counts those that have no room."""

    title: str
    description: str
    decision: Decision | None
    data: str
    findings: list[tuple[Part, str]]
    more_findings: int
    consequences: list[Consequence]
    currency_note: str

    def scale(self, alarms: int) -> float:
        """How far a crowded page is shrunk in print, by an estimate of its lines."""
        texts = [self.description, self.data, *(f"{part.title} {text}" for part, text in self.findings)]
        texts += [f"{one.finding} {one.effect}" for one in self.consequences]
        lines = _FIXED_LINES + 4 * alarms + len(self.findings) / 2 + 2 * math.ceil(len(self.title) / _TITLE_LINE)
        if decision := self.decision:
            tables = [table for table in (decision.options, decision.assumptions) if table]
            texts += [decision.position, *(table.note for table in tables)]
            lines += sum(4 + sum(map(_lines_of_row, _rows(table))) for table in tables)
            if verdict := decision.verdict:
                texts += [f"{verdict.choice} {verdict.reason}", verdict.firmness, *verdict.points]
        lines += sum(math.ceil(len(text) / _LINE) for text in texts)
        return round(min(1, _PAGE_LINES / lines), 2)


def _rows(table: Table) -> Iterator[tuple[str, ...]]:
    return zip(*(column.cells for column in table.parts[0]), strict=True)


def _lines_of_row(cells: tuple[str, ...]) -> int:
    return max(math.ceil(len(cell) / _CELL_LINE) for cell in cells)


def first_page(case: Case, sections: list[Section], consequences: list[Consequence]) -> FirstPage:
    decision = decision_in(case)
    parts = [part for one in sections if one.anchor == "findings" or not decision for part in one.parts]
    told = [(part, cut(part.blocks[0], _FINDING)) for part in parts if isinstance(part.blocks[0], str)]
    room, findings = _room_for_findings(case, decision), []
    for part, text in told:
        # A finding ends its last line early, and has a gap after it.
        room -= len(part.title) + len(text) + 90
        if room >= 0:
            findings.append((part, text))
    central = [one for one in consequences if one.is_central]
    return FirstPage(
        title=cut(case.run.study, _TITLE),
        description=cut(case.run.description or "", _DESCRIPTION),
        decision=decision,
        data="" if decision else cut(data_used(case), _FINDING),
        findings=findings,
        more_findings=len(told) - len(findings),
        consequences=[one._replace(finding=cut(one.finding, _WARNING)) for one in central[:MOST_CONSEQUENCES]],
        currency_note=currency_note(case),
    )


def _room_for_findings(case: Case, decision: Decision | None) -> int:
    if decision is None:
        return _ALL_FINDINGS
    if decision.options is None:
        return _BESIDE_A_VALUE
    return 0 if case.appraisal or case.hedges[2:] else _BESIDE_A_HEDGE


def currency_note(case: Case) -> str:
    has_amounts = any(subject.place.chapter == "result" for subject in case.subjects)
    return (
        ""
        if case.run.currency or not has_amounts
        else "The study names no currency: amounts are in that of its own files."
    )
