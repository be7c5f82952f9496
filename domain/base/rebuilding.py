"""Change records deep inside another, and rebuild all that holds them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeVar

from longevity.domain.base.errors import holding_warnings
from longevity.domain.base.records import Record

_Record = TypeVar("_Record", bound=Record)


class Rebuilding(ABC):
    """Each record is visited once, after its parts. Whatever does not change stays the very same object."""

    def __init__(self) -> None:
        self._rebuilt: dict[int, Record] = {}

    def of(self, record: _Record) -> _Record:
        # Some records warn whenever they are made.
        with holding_warnings():
            found: _Record = self._value(record)
        return found

    @abstractmethod
    def _record(self, record: Record, changes: dict[str, Any]) -> Record:
        """What takes its place. `changes` are those of its fields that have been rebuilt."""

    def _value(self, value: Any) -> Any:
        if isinstance(value, Record):
            if id(value) not in self._rebuilt:
                fields = value.field_values().items()
                changes = {name: new for name, old in fields if (new := self._value(old)) is not old}
                self._rebuilt[id(value)] = self._record(value, changes)
            return self._rebuilt[id(value)]
        if not isinstance(value, Mapping | tuple):
            return value
        items = list(value.values() if isinstance(value, Mapping) else value)
        rebuilt = [self._value(item) for item in items]
        if all(new is old for new, old in zip(rebuilt, items, strict=True)):
            return value
        return dict(zip(value, rebuilt, strict=True)) if isinstance(value, Mapping) else tuple(rebuilt)
