"""What each warning does to the decision.

A stored warning is text for whoever runs the study, so its kind is known by a phrase in it. One of no known kind is
placed by what raised it, and is said to be of unknown size and direction.
"""

import re
from collections import defaultdict
from typing import NamedTuple

from longevity.domain.base.records import Entity
from longevity.domain.runs.run import Run
from longevity.reporting.outline import place_of
from longevity.reporting.paper import warning_kinds
from longevity.reporting.paper.case import Case
from longevity.reporting.paper.warning_kinds import EFFECTS, Effect, detailed_finding, known_kind
from longevity.reporting.words import has_notation
from longevity.scenarios.runs.corrections import correction_notice

_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_BY_CHAPTER = {
    "data": ("Part of the input was left out, or looks doubtful.", warning_kinds.INPUT),
    "models": ("A model has a weakness.", warning_kinds.UNKNOWN),
    "diagnostics": ("A check on the models raised a doubt.", warning_kinds.UNKNOWN),
    "result": ("A result is weaker than its figures suggest.", warning_kinds.UNKNOWN),
}


class Raised(NamedTuple):
    """A warning as it was given, and the objects that gave it."""

    number: int
    text: str
    by: list[Entity]


class Consequence(NamedTuple):
    """Of the warnings with these `numbers`. One that `is_central` bears on the first page's own figures."""

    numbers: list[int]
    finding: str
    effect: str
    is_central: bool
    is_always_shown: bool


def warnings_in(case: Case, as_stored: Run) -> list[Raised]:
    """Numbered, with those behind the results first."""
    raised_by: dict[str, list[Entity]] = defaultdict(list)
    for text in correction_notice(as_stored):
        raised_by[text].append(case.run)
    results = [subject.entity for subject in case.subjects if subject.place.chapter == "result"]
    for entity in dict.fromkeys([*(one for result in results for one in result.ancestry()), *case.run.lineage()]):
        for text in entity.cautions:
            raised_by[text].append(entity)
    return [Raised(number, text, by) for number, (text, by) in enumerate(raised_by.items(), start=1)]


def consequences(case: Case, warnings: list[Raised]) -> list[Consequence]:
    """Warnings with the same effect go together. The central ones come first, and among them the gravest."""
    central = _central_warnings(case)
    groups: dict[tuple[bool, Effect], dict[int, str]] = defaultdict(dict)
    for one in warnings:
        is_central = central is None or one.text in central or case.run in one.by
        finding, effect = kind_of(one, on_a_basis=is_central and case.scheme is not None)
        groups[is_central, effect][one.number] = finding
    found = []
    for is_central, effect in sorted(groups, key=lambda key: (not key[0], EFFECTS.index(key[1]))):
        findings = groups[is_central, effect]
        text = f"{effect.on_figures} {effect.on_hedges}" if case.hedges and is_central else effect.on_figures
        finding = " ".join(dict.fromkeys(findings.values()))
        found.append(Consequence(list(findings), finding, text.strip(), is_central, effect.is_always_shown))
    return found


def kind_of(warning: Raised, *, on_a_basis: bool = False) -> tuple[str, Effect]:
    """What is wrong, in plain words, and what follows from it."""
    if kind := known_kind(warning.text):
        effect = warning_kinds.CENTRED if kind.is_national and on_a_basis else kind.effect
        return detailed_finding(warning.text) or kind.finding, effect
    finding, effect = _BY_CHAPTER[place_of(warning.by[0]).chapter]
    opening = _SENTENCE_END.split(warning.text)[0]
    return finding if has_notation(opening) or "_" in opening else opening, effect


def _central_warnings(case: Case) -> set[str] | None:
    """Those of the position, its hedges, and the checks and records of either. None if there is no position."""
    if case.valuation is None:
        return None
    leading: list[Entity] = [case.appraisal] if case.appraisal else [*case.hedges]
    leading.append(case.valuation)
    behind = {one for entity in leading for one in entity.ancestry()}
    # A book's checks and a hedge's track record are made from them, and so are not among their ancestors.
    leading += [
        subject.entity
        for subject in case.subjects
        if any(getattr(subject.entity, field, None) in behind for field in ("book", "hedge"))
    ]
    return {text for entity in leading for text in entity.warnings}
