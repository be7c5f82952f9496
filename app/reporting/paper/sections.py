"""The paper's sections, in their order, and which of a run's results goes in which."""

from collections.abc import Iterator
from typing import NamedTuple

from longevity.domain.base.records import Entity
from longevity.domain.hedging.appraisal import Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_split import RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.domain.runs.sweep import Sweep
from longevity.reporting.outline import Subject
from longevity.reporting.paper import liability, reviews, scheme  # noqa: F401  (reviews registers its findings)
from longevity.reporting.paper.case import Case, same_position
from longevity.reporting.paper.findings import findings_of
from longevity.reporting.paper.hedges import comparisons, hedge_part
from longevity.reporting.paper.omissions import has_sources, omissions
from longevity.reporting.paper.parts import Bullets, Part

_SECTIONS: dict[type, str] = {RiskSplit: "risk", Replay: "history", TrackRecord: "history", Sweep: "sensitivities"}


class Section(NamedTuple):
    anchor: str
    title: str
    parts: list[Part]


def sections(case: Case) -> list[Section]:
    """One with nothing to show is left out. The last says what is missing."""
    further: dict[str | Hedge, list[Part]] = {}
    for place, part in _further_parts(case):
        further.setdefault(place, []).append(part)
    hedges = [part for hedge in case.hedges for part in (hedge_part(hedge, case), *further.get(hedge, []))]
    found = [
        Section("scheme", "The members and their data", list(scheme.members(case))),
        Section("basis", "The basis and life expectancy", list(scheme.basis(case))),
        Section("cash-flows", "Cash flows and duration", list(liability.cash_flows(case))),
        Section(
            "risk",
            "The risk, by source" if has_sources(case) else "The risk",
            [*liability.risk(case), *further.get("risk", [])],
        ),
        Section("hedges", "The hedges", [*comparisons(case), *hedges]),
        Section("history", "The track record", further.get("history", [])),
        Section("sensitivities", "Sensitivities", [*liability.sensitivities(case), *further.get("sensitivities", [])]),
        Section("findings", "Other findings" if case.valuation else "Findings", further.get("findings", [])),
        Section("left-out", "What the study leaves out", [Part("", [], [Bullets(omissions(case))])]),
    ]
    return [section for section in found if section.parts]


def data_used(case: Case) -> str:
    surfaces = case.all(MortalitySurface)
    return f"The data is of {scheme.data_in_words(surfaces)}." if surfaces else ""


def _further_parts(case: Case) -> Iterator[tuple[str | Hedge, Part]]:
    """Each with its section, or with the hedge that it follows."""
    for subject in case.subjects:
        entity = subject.entity
        if _is_told_elsewhere(entity, case) or not (blocks := list(findings_of(entity))):
            continue
        hedge = _hedge_behind(entity, case)
        place = next((name for sort, name in _SECTIONS.items() if isinstance(entity, sort)), hedge or "findings")
        yield place, Part(_title(subject, hedge, case), [entity], blocks)


def _is_told_elsewhere(entity: Entity, case: Case) -> bool:
    if isinstance(entity, Valuation):
        return case.valuation is not None and same_position(entity, case.valuation)
    return isinstance(entity, Hedge | Appraisal | ValuationSummary)


def _hedge_behind(entity: Entity, case: Case) -> Hedge | None:
    reviewed = getattr(entity, "hedge", None) or getattr(entity, "subject", None)
    return reviewed if isinstance(reviewed, Hedge) and reviewed in case.hedges else None


def _title(subject: Subject, hedge: Hedge | None, case: Case) -> str:
    """A name is added only where it tells one from another."""
    title, name = subject.place.title, case.name_of(subject.entity)
    alike = [one for one in case.subjects if one.place == subject.place and _hedge_behind(one.entity, case) == hedge]
    if hedge and case.hedges[1:]:
        title += f" of {case.hedge_name(hedge)}"
    return f"{title}: {name}" if name and (alike[1:] or not hedge) else title
