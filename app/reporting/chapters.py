"""Each of a run's objects as an item of a chapter: its words, tables and charts."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from longevity.domain.base.records import Entity
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.models.fitted import FittedModel
from longevity.domain.runs.run import Run
from longevity.reporting.charts import Chart, chart
from longevity.reporting.figures import tables_of
from longevity.reporting.outline import Chapter, Subject, sources_of
from longevity.reporting.sentences import key_figures, sentences_of, summary_of
from longevity.reporting.tables import Table, number, table

# Of each type of object. A chart takes time and room, and the seventh like it tells little.
MOST_CHARTED = 6


class Item(NamedTuple):
    """`warnings` are the numbers of those that bear on it, and `sources` the addresses of what it was made from."""

    anchor: str
    title: str
    address: str
    sources: list[str]
    text: str
    converged: bool
    warnings: list[int]
    figures: dict[str, str]
    tables: list[Table]
    charts: list[Chart]
    note: str


def items(run: Run, subjects: list[Subject], numbers: Mapping[str, int]) -> dict[Chapter, list[Item]]:
    found: dict[Chapter, list[Item]] = defaultdict(list)
    shown, checks, seen = {one.entity: one for one in reversed(subjects)}, [], Counter[str]()
    for at, subject in enumerate(subjects):
        if isinstance(subject.entity, Instrument):
            continue
        place, item = subject.place, _item(f"item-{at}", subject, run, shown, numbers)
        seen[place.title] += 1
        found[place.chapter].append(_charted(item, subject, place.pictures, seen[place.title]))
        if place.checks:
            title = f"Residuals of the {item.title[0].lower()}{item.title[1:]}"
            bare = item._replace(anchor=f"check-{at}", title=title, sources=[], text="", tables=[])
            checks.append(_charted(bare, subject, place.checks, seen[place.title]))
    found["diagnostics"] += checks
    return found


def _item(anchor: str, subject: Subject, run: Run, shown: Mapping[Entity, Subject], numbers: Mapping[str, int]) -> Item:
    entity, sources = subject.entity, sources_of(subject.entity, run, shown)
    title = f"{subject.place.title}: {subject.name}" if subject.name else subject.place.title
    hedges = [one for one in sources if isinstance(one.entity, Hedge)]
    if len(hedges) == 1 and sum(isinstance(other, Hedge) for other in shown) > 1:
        title += f", of the hedge {hedges[0].name or hedges[0].address}"
    return Item(
        anchor,
        title,
        subject.address,
        sorted(one.address for one in sources),
        " ".join(sentences_of(entity)),
        all(one.converged for one in entity.ancestry() if isinstance(one, FittedModel)),
        sorted(numbers[text] for text in entity.warnings),
        key_figures(entity) if isinstance(entity, Hedge) else {},
        list(tables_of(entity)),
        [],
        "",
    )


def _charted(item: Item, subject: Subject, wanted: tuple[str, ...], rank: int) -> Item:
    flat = isinstance(subject.entity, YieldCurve) and subject.entity.maturities.size == 1
    pictures = [name for name in wanted if name in subject.entity.pictures and not flat]
    if pictures and rank > MOST_CHARTED:
        note = (
            f"Only the first {MOST_CHARTED} of this type are charted. In Python, plot({pictures[0]!r}) draws this one."
        )
        return item._replace(note=note)
    return item._replace(charts=[chart(subject.entity, name, item.title, item.anchor + name) for name in pictures])


def instruments(subjects: list[Subject]) -> Table | None:
    """One table, since a study may have dozens."""
    rows = []
    for subject in subjects:
        if isinstance(contract := subject.entity, Instrument):
            held = ", ".join(f"{number(one.quantity)} x {one.label}" for one in contract.holdings())
            rows.append((subject.name or subject.address, contract.label, held or summary_of(contract)))
    return table("", pd.DataFrame(rows, columns=["name", "what_it_is", "as_given"])) if rows else None
