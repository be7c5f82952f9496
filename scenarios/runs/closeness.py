"""How far apart two objects are, figure by figure."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from longevity.domain.base.arrays import AnyArray
from longevity.domain.base.large_arrays import pieces
from longevity.domain.base.records import Record

_NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
# The path that a search took is no part of its result.
_INCIDENTAL = {"iterations"}
# A figure near zero, such as a fair swap's mean, is what is left of larger ones. It counts as at least this share of
# its own array's typical size, and this share of any array's in its object.
_OF_ITS_ARRAY, _OF_ITS_OBJECT = 1e-2, 1e-6


class Gap(NamedTuple):
    """`size` is relative, and infinite where the two cannot be compared."""

    size: float
    detail: str


def largest_gap(stored: Record, again: Record) -> Gap:
    gaps = _Comparison().gaps(stored, again, "", _OF_ITS_OBJECT)
    return max(gaps, key=lambda gap: gap.size, default=Gap(0.0, "no figure differs"))


class _Comparison:
    def __init__(self) -> None:
        self._seen: set[tuple[Record, Record]] = set()

    def gaps(self, old: Any, new: Any, place: str, floor: float) -> Iterator[Gap]:
        if _outline(old) != _outline(new):
            yield Gap(math.inf, f"{place or 'it'} was {_short(old)}, and is now {_short(new)}")
        elif isinstance(old, Record):
            if old != new and (old, new) not in self._seen:
                self._seen.add((old, new))
                fields = {name: value for name, value in old.field_values().items() if name not in _INCIDENTAL}
                sizes = [_OF_ITS_OBJECT * _typical(value) for value in fields.values() if isinstance(value, np.ndarray)]
                yield from self.gaps(fields, {name: getattr(new, name) for name in fields}, place, max([floor, *sizes]))
        elif isinstance(old, Mapping):
            for key in old:
                yield from self.gaps(old[key], new[key], f"{place}.{key}".lstrip("."), floor)
        elif isinstance(old, tuple) or (isinstance(old, np.ndarray) and old.dtype.kind == "U"):
            items = (one if isinstance(one, tuple) else one.ravel().tolist() for one in (old, new))
            for at, (one, other) in enumerate(zip(*items, strict=True)):
                yield from self.gaps(one, other, f"{place}[{at}]", floor)
        elif isinstance(old, str):
            then, now = (
                np.array([float(text.replace(",", "")) for text in _NUMBER.findall(one)]) for one in (old, new)
            )
            yield from (
                Gap(gap.size, f"{place} was {old!r}, and is now {new!r}") for gap in _numerical(then, now, place, floor)
            )
        elif isinstance(old, np.ndarray):
            for (start, one), (_, other) in zip(pieces(old), pieces(new), strict=True):
                yield from _numerical(one, other, place, floor, start)
        elif isinstance(old, float):
            yield from _numerical(np.asarray(old), np.asarray(new), place, floor)


def _outline(value: Any) -> Any:
    """All of a value that must be equal for its figures to be comparable."""
    if isinstance(value, Record | float):
        return type(value)
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.kind
    if isinstance(value, Mapping | tuple):
        return list(value) if isinstance(value, Mapping) else (len(value),)
    return _NUMBER.split(value) if isinstance(value, str) else value


def _short(value: Any) -> str:
    return f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)[:300]


def _typical(array: AnyArray) -> float:
    """Of a large array, its first piece's."""
    array = next(pieces(array), (0, array))[1] if array.ndim else array
    sizes = np.abs(array[np.isfinite(array) & (array != 0)]) if array.dtype.kind == "f" else np.zeros(0)
    return float(np.median(sizes)) if sizes.size else 0.0


def _numerical(old: AnyArray, new: AnyArray, place: str, floor: float, start: int = 0) -> Iterator[Gap]:
    if not (unequal := (old != new) & ((old == old) | (new == new))).any():
        return
    relative: Any = np.inf
    if old.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            size = np.maximum(np.maximum(np.abs(old), np.abs(new)), max(floor, _OF_ITS_ARRAY * _typical(old)))
            relative = np.nan_to_num(np.abs(old - new) / size, nan=np.inf)
    sizes = np.where(unequal, relative, 0.0)
    at = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
    where = [start + at[0], *at[1:]] if at else ""
    yield Gap(float(sizes[at]), f"{place}{where} was {old[at].item()!r}, and is now {new[at].item()!r}")
