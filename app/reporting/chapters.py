"""Each of a run's objects as an item of an appendix: its words, tables and charts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from longevity.domain.base.records import Entity
from longevity.domain.hedging.appraisal import Appraisal
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.simulation import Simulation
from longevity.domain.runs.run import Run
from longevity.reporting.charts import Chart, Drawing, Gallery
from longevity.reporting.figures import tables_of
from longevity.reporting.outline import Chapter, Subject, sources_of
from longevity.reporting.sentences import sentences_of, summary_of
from longevity.reporting.tables import Table, number, table


class Flags(NamedTuple):
    """`warnings` are the numbers of those that bear on something."""

    converged: bool
    warnings: list[int]


class Item(NamedTuple):
    """`sources` are the addresses of what it was made from."""

    anchor: str
    title: str
    address: str
    sources: list[str]
    text: str
    flags: Flags
    tables: list[Table]
    charts: list[Chart]


def flags_of(entities: Iterable[Entity], numbers: Mapping[str, int]) -> Flags:
    behind = [one for entity in entities for one in entity.ancestry()]
    return Flags(
        converged=all(one.converged for one in behind if isinstance(one, FittedModel)),
        warnings=sorted({numbers[text] for one in behind for text in one.cautions}),
    )


def items(run: Run, subjects: list[Subject], numbers: Mapping[str, int], gallery: Gallery) -> dict[Chapter, list[Item]]:
    found: dict[Chapter, list[Item]] = defaultdict(list)
    shown, checks = {one.entity: one for one in reversed(subjects)}, []
    # Where there is a decision to take, pictures of the raw data do not bear on it.
    has_decision = any(isinstance(one, Appraisal) for one in shown)
    for at, subject in enumerate(subjects):
        if isinstance(subject.entity, Instrument):
            continue
        place, item = subject.place, _item(f"item-{at}", subject, run, shown, numbers)
        if nation := _nation_of(subject.entity, shown):
            text = f"{item.text} Its national paths are checked against history under {nation.address}."
            found[place.chapter].append(item._replace(text=text, tables=[]))
            continue
        is_raw = has_decision and isinstance(subject.entity, MortalitySurface | Experience)
        found[place.chapter].append(_charted(item, subject.entity, () if is_raw else place.pictures, gallery))
        if place.checks:
            title = f"Residuals of the {item.title[0].lower()}{item.title[1:]}"
            bare = item._replace(anchor=f"check-{at}", title=title, sources=[], text="", tables=[])
            checks.append(_charted(bare, subject.entity, place.checks, gallery))
    found["diagnostics"] += checks
    return found


def _nation_of(entity: Entity, shown: Mapping[Entity, Subject]) -> Subject | None:
    """For a scheme's scenarios, the national set whose charts and checks they would only repeat."""
    if not (isinstance(entity, Simulation) and entity.scheme and entity.history):
        return None
    nations = [one for one in shown if isinstance(one, Simulation) and not one.scheme and one.history == entity.history]
    return shown[nations[0]] if nations else None


def _item(anchor: str, subject: Subject, run: Run, shown: Mapping[Entity, Subject], numbers: Mapping[str, int]) -> Item:
    entity, sources = subject.entity, sources_of(subject.entity, run, shown)
    title = f"{subject.place.title}: {subject.name}" if subject.name else subject.place.title
    hedges = [one for one in sources if isinstance(one.entity, Hedge)]
    if len(hedges) == 1 and sum(isinstance(other, Hedge) for other in shown) > 1:
        title += f", of the hedge {hedges[0].name or hedges[0].address}"
    return Item(
        anchor=anchor,
        title=title,
        address=subject.address,
        sources=sorted(one.address for one in sources),
        # The paper itself has the words on a result.
        text="" if subject.place.chapter == "result" else " ".join(sentences_of(entity)),
        flags=flags_of([entity], numbers),
        tables=list(tables_of(entity)),
        charts=[],
    )


def _charted(item: Item, entity: Entity, pictures: tuple[str, ...], gallery: Gallery) -> Item:
    is_flat = isinstance(entity, YieldCurve) and entity.maturities.size == 1
    charts = [gallery.chart(Drawing(entity, name), item.title) for name in pictures if not is_flat]
    return item._replace(charts=list(filter(None, charts)))


def instruments(subjects: list[Subject]) -> Table | None:
    """One table, since a study may have dozens."""
    rows = []
    for subject in subjects:
        if isinstance(contract := subject.entity, Instrument):
            held = ", ".join(f"{number(one.quantity)} x {one.label}" for one in contract.holdings())
            rows.append((subject.name or subject.address, contract.label, held or summary_of(contract)))
    return table("", pd.DataFrame(rows, columns=["name", "what_it_is", "as_given"])) if rows else None
