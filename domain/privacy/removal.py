"""Rebuild a run, or any result, without its members' details."""

from typing import Any, TypeVar

import numpy as np

from longevity.domain.base.calls import Call
from longevity.domain.base.coercion import checked
from longevity.domain.base.rebuilding import Rebuilding
from longevity.domain.base.records import Entity, Record, records_in
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.mortality.experience import Experience
from longevity.domain.privacy.aggregates import aggregate_book, aggregate_records, holds_members, is_aggregate
from longevity.domain.privacy.small_groups import without_small_cells, without_small_checks, without_small_groups
from longevity.domain.privacy.texts import Redactor
from longevity.domain.results.book_checks import BookChecks
from longevity.domain.results.valuation_summary import ValueBreakdown
from longevity.domain.runs.run import Computation, Result, Run, key_of
from longevity.domain.runs.sweep import Sweep, Variant

_Entity = TypeVar("_Entity", bound=Entity)
_Record = TypeVar("_Record", bound=Record)


def without_members(result: _Entity) -> _Entity:
    """The same figures, with each book and each set of members' records in aggregate, and no member named.

    A book in aggregate can be shown and stored, but not valued. What was made from it gets a new id.
    """
    return Removal(checked(result, Entity, "result"), keeps_rows=False).of(result)


def fit_to_show(run: Run) -> Run:
    """Its books and records stay, since a report gives only their totals."""
    return Removal(run, keeps_rows=True).of(run)


def has_members(result: Entity) -> bool:
    return any(map(holds_members, result.ancestry()))


def rests_on_aggregates(call: Call) -> bool:
    return any(map(is_aggregate, call.inputs()))


class Removal(Rebuilding):
    """With `keeps_rows`, only texts and the tables that a report shows are changed."""

    def __init__(self, root: Entity, *, keeps_rows: bool) -> None:
        super().__init__()
        entities = root.ancestry()
        self._keeps_rows, self._texts = keeps_rows, Redactor(entities)
        self._has_members = any(map(holds_members, entities))
        self._calls = {id(one.result): one.call for one in root.computations} if isinstance(root, Run) else {}
        self._resting: dict[int, bool] = {}

    def of(self, record: _Record) -> _Record:
        return super().of(record) if self._has_members else record

    def _rests_on_members(self, record: Record) -> bool:
        """Through its own fields, or through the call that made it."""
        if id(record) not in self._resting:
            # A call can give back what it was given.
            self._resting[id(record)] = False
            sources = (record.field_values(), self._calls.get(id(record)))
            is_members = isinstance(record, Entity) and holds_members(record)
            self._resting[id(record)] = is_members or any(map(self._rests_on_members, records_in(sources)))
        return self._resting[id(record)]

    def _record(self, record: Record, changes: dict[str, Any]) -> Record:
        fields = record.field_values()
        changes |= {name: new for name, new in self._redacted(record).items() if new != fields[name]}
        if isinstance(record, LongevitySwap) and changes and record.fixed_leg is not None and not self._keeps_rows:
            # An aggregate cannot say when it pays.
            changes["fixed_times"] = record.payment_times() if record.fixed_times is None else record.fixed_times
        if isinstance(record, Call) and changes:
            changes["arguments"] = self._texts.values(changes["arguments"])
        if isinstance(record, Computation) and "call" in changes:
            # Or a later run with the real members would reuse this result.
            changes["key"] = key_of(changes["call"], record.algorithm)
        if isinstance(record, Sweep):
            settings = [self._texts.variant(text) for text in record.columns["settings"].tolist()]
            if settings != record.columns["settings"].tolist():
                changes["columns"] = {**record.columns, "settings": np.array(settings)}
        if isinstance(record, Run) and not self._keeps_rows:
            changes["aggregate_of"] = record.id
        return self._in_groups(record.replace(**changes) if changes else record, record)

    def _redacted(self, record: Record) -> dict[str, Any]:
        """Those of its fields that hold words."""
        texts, found = self._texts, dict[str, Any]()
        if isinstance(record, Entity) and self._rests_on_members(record):
            is_run = isinstance(record, Run)
            found["cautions"] = tuple(texts.warning(one, is_of_the_study=is_run) for one in record.cautions)
        if isinstance(record, Run):
            found["study_text"] = record.study_text and texts.study(record.study_text)
            found["study"] = texts.words(record.study)
            found["study_file"] = record.study_file and texts.words(record.study_file)
            found["description"] = record.description and texts.words(record.description)
        if isinstance(record, Result) and self._rests_on_members(record.object):
            found["settings"] = texts.settings(record.settings)
        if isinstance(record, Variant):
            found["settings"] = texts.variant(record.settings)
        return found

    def _in_groups(self, record: Record, original: Record) -> Record:
        if not isinstance(record, Entity) or not isinstance(original, Entity):
            return record
        record = without_small_groups(record)
        if isinstance(record, BookChecks) and isinstance(original, BookChecks) and holds_members(original.book):
            return without_small_checks(record, original.book)
        if self._keeps_rows:
            return record
        if isinstance(record, ValueBreakdown):
            return without_small_cells(record)
        if isinstance(record, Book) and holds_members(record):
            return aggregate_book(record, original.id)
        if isinstance(record, Experience) and holds_members(record):
            return aggregate_records(record, original.id)
        return record
