"""Rebuild a record from its document, and find what a document refers to."""

import dataclasses
import json
import typing
from collections.abc import Callable, Iterator
from typing import Any

from longevity.domain.base.arrays import AnyArray
from longevity.domain.base.records import Record, field_types


def decode(text: str, entity: Callable[[str], Record], array: Callable[[str], AnyArray]) -> Record:
    """`entity` and `array` fetch by id what the document refers to."""

    def build(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(build, value))
        if not isinstance(value, dict):
            return value
        if "kind" in value:
            cls = Record.of_kind(value["kind"])
            fields = {name: build(item) for name, item in value.items() if name != "kind"}
            return cls(**dict.fromkeys(_optional_fields(cls)) | fields)
        if "map" in value:
            return {key: build(item) for key, item in value["map"].items()}
        return entity(value["ref"]) if "ref" in value else array(value["array"])

    record: Record = build(json.loads(text))
    return record


def references(value: Any, path: str = "") -> Iterator[tuple[str, str, str]]:
    """The sort ("ref" or "array"), the role and the id of all that a document names."""
    if isinstance(value, list):
        for at, item in enumerate(value):
            yield from references(item, f"{path}[{at}]")
    elif isinstance(value, dict) and ("kind" in value or "map" in value):
        for key, item in (value if "kind" in value else value["map"]).items():
            yield from references(item, f"{path}.{key}" if path else key)
    elif isinstance(value, dict):
        yield from ((sort, path, key) for sort, key in value.items())


def _optional_fields(cls: type[Record]) -> Iterator[str]:
    for field in dataclasses.fields(cls):
        if type(None) in typing.get_args(field_types(cls)[field.name]):
            yield field.name
