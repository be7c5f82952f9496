"""Trace results back to the calls that made them, and to the settings of those calls."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from longevity.domain.base.arrays import array_id
from longevity.domain.base.calls import NumberKeyed, origin_of
from longevity.domain.base.records import Entity, Record, records_in
from longevity.domain.runs.run import Computation, key_of
from longevity.scenarios.runs.algorithms import algorithm_of

# A longer list is a setting as a whole, by its hash.
_LONGEST_LISTED = 24


def computations_behind(results: Iterable[Entity]) -> tuple[Computation, ...]:
    """Each once, and after those that made its arguments."""
    found: dict[str, Computation] = {}
    seen: set[int] = set()

    def visit(record: Record) -> None:
        if id(record) in seen:
            return
        seen.add(id(record))
        origin = origin_of(record)
        for source in records_in(origin.call.arguments if origin else record.field_values()):
            visit(source)
        if origin:
            algorithm = origin.algorithm or algorithm_of(origin.call.function)
            key = key_of(origin.call, algorithm)
            found.setdefault(
                key,
                Computation(key, origin.call, algorithm, origin.result, origin.seconds, origin.reused, origin.draws),
            )

    for result in results:
        visit(result)
    return tuple(found.values())


def settings_of(result: Entity | Mapping[str, Any], names: Mapping[Record, str]) -> dict[str, str]:
    """The arguments that made a result, an input's own fields or a table, as JSON by place.

    An object that has a name is given as that.
    """

    def of_record(record: Record, place: str, whole: bool) -> Iterator[tuple[str, Any]]:
        origin = origin_of(record)
        if origin and origin.result is record:
            yield f"{place}function", origin.call.function
            fields = {"of" if name == "self" else name: value for name, value in origin.call.arguments.items()}
        elif origin and not whole:
            yield place.rstrip("."), f"a part of {names.get(origin.result, origin.result.kind)}"
            return
        else:
            yield f"{place}type", record.kind
            fields = {name: value for name, value in record.field_values().items() if name != "cautions"}
        for name, value in fields.items():
            yield from of_value(value, f"{place}{name}")

    def of_value(value: Any, place: str) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Entity) and value in names:
            yield place, names[value]
        elif isinstance(value, NumberKeyed):
            yield from of_value(dict(zip(map(str, value.keys), value.values, strict=True)), place)
        elif isinstance(value, Record):
            yield from of_record(value, f"{place}.", False)
        elif isinstance(value, Mapping):
            for key, item in value.items():
                yield from of_value(item, f"{place}.{key}")
        elif isinstance(value, np.ndarray):
            yield (
                place,
                value.tolist() if value.size <= _LONGEST_LISTED else f"{value.size:,} values, {array_id(value)[:12]}",
            )
        elif isinstance(value, tuple) and any(
            isinstance(item, Record | Mapping | tuple | np.ndarray) for item in value
        ):
            for at, item in enumerate(value):
                yield from of_value(item, f"{place}[{at}]")
        else:
            yield place, value

    found = of_record(result, "", True) if isinstance(result, Entity) else of_value(result, "")
    return {place.removeprefix("."): json.dumps(value, ensure_ascii=False, default=str) for place, value in found}
