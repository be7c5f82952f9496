"""How far apart two objects are, figure by figure."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.arrays import AnyArray
from longevity.domain.base.errors import listing
from longevity.domain.base.finding import Finding
from longevity.domain.base.large_arrays import pieces
from longevity.domain.base.records import Entity, Record
from longevity.domain.hedging.rounding import rounding_in
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.results.risk import RiskProfile

_NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
# The path that a search took is no part of its result.
_INCIDENTAL = {"iterations"}
# A figure near zero, such as a fair swap's mean, is what is left of larger ones. It counts as at least this share of
# its own array's typical size, and this share of any array's in its object.
_OF_ITS_ARRAY, _OF_ITS_OBJECT = 1e-2, 1e-6
# The least size of a figure that has a unit of its own. An exact fit's deviance is nothing but rounding.
_LEAST_SIZES = {"deviance": 1.0}
_KEPT_WHEN_STRUCK = ("start_date", "fixed_times")
_SHAPES = ("skewness", "kurtosis")


class Gap(NamedTuple):
    """`size` is relative, and infinite where the two cannot be compared."""

    size: float
    detail: str


class Comparison:
    """With `since_upgrade`, warnings may differ, and fields, rows and columns may be new. Those go into `notes`.

    `settled` are pairs that were compared before. `pairs` gathers every stored entity that differs, with its new self.
    """

    def __init__(self, *, since_upgrade: bool = False, settled: Iterable[tuple[Record, Record]] = ()) -> None:
        self._since_upgrade = since_upgrade
        self._seen = set(settled)
        self.notes: list[str] = []
        self.has_new_dates = False
        self._rounding = 0.0
        self.pairs: dict[Record, Record] = {}

    def largest_gap(self, stored: Record, again: Record) -> Gap:
        self._rounding = rounding_in(stored) if isinstance(stored, Entity) else 0.0
        gaps = self.gaps(stored, again, "", _OF_ITS_OBJECT)
        return max(gaps, key=lambda gap: gap.size, default=Gap(0.0, "no figure differs"))

    def _of_records(self, old: Record, new: Record, place: str, floor: float) -> Iterator[Gap]:
        if old == new or (old, new) in self._seen:
            return
        self._seen.add((old, new))
        if isinstance(old, Entity):
            self.pairs[old] = new
        old_fields = {name: value for name, value in old.field_values().items() if name not in _INCIDENTAL}
        new_fields = {name: getattr(new, name) for name in old_fields}
        if self._since_upgrade:
            self._set_additions_aside(old, old_fields, new_fields)
        if _is_riskless(old) and _is_riskless(new):
            for fields in (old_fields, new_fields):
                fields["estimates"] = tuple(one for one in fields["estimates"] if one.measure not in _SHAPES)
        sizes = [_OF_ITS_OBJECT * _typical(value) for value in old_fields.values() if isinstance(value, np.ndarray)]
        yield from self.gaps(old_fields, new_fields, place, max([floor, *sizes]))

    def _set_additions_aside(self, stored: Record, old: dict[str, Any], new: dict[str, Any]) -> None:
        if isinstance(stored, Entity):
            old_cautions, new_cautions = old.pop("cautions"), new.pop("cautions")
            self.notes += [f"now warns: {text}" for text in _without_like(new_cautions, old_cautions)]
            self.notes += [f"no longer warns: {text}" for text in _without_like(old_cautions, new_cautions)]
        for field in dataclasses.fields(stored):
            if field.default is None and old.get(field.name, ...) is None and isinstance(new[field.name], Analysis):
                self.notes.append(f"now has the table {field.name}.")
                new[field.name] = None
        if isinstance(stored, DatedContract):
            self._set_dates_aside(old, new)
        if isinstance(stored, Analysis):
            new["columns"] = self._as_stored(stored, new["columns"])

    def _set_dates_aside(self, old: dict[str, Any], new: dict[str, Any]) -> None:
        for name in _KEPT_WHEN_STRUCK:
            if name in old and old[name] is None and new[name] is not None:
                new[name] = None
                self.has_new_dates = True
        if self.has_new_dates:
            self.notes.append("now keeps the date on which a contract was struck.")

    def _as_stored(self, stored: Analysis, columns: Mapping[str, AnyArray]) -> Mapping[str, AnyArray]:
        """The new table, less the columns and rows that the stored one lacks."""
        added_columns = [name for name in columns if name not in stored.columns]
        if added_columns:
            self.notes.append(f"now has the columns {listing(added_columns)}.")
        columns = {name: values for name, values in columns.items() if name in stored.columns}
        old_labels, new_labels = (_row_labels(stored, table) for table in (stored.columns, columns))
        known = set(old_labels)
        kept = [row for row, label in enumerate(new_labels) if label in known]
        if isinstance(stored, Finding) or len(kept) == len(new_labels) or len(kept) != len(old_labels):
            return columns
        self.notes.append(f"now has the rows {listing(label for label in new_labels if label not in known)}.")
        return {name: values[kept] for name, values in columns.items()}

    def gaps(self, old: Any, new: Any, place: str, floor: float) -> Iterator[Gap]:
        if _outline(old) != _outline(new):
            yield Gap(math.inf, f"{place or 'it'} was {_short(old)}, and is now {_short(new)}")
        elif isinstance(old, Record):
            yield from self._of_records(old, new, place, floor)
        elif isinstance(old, Mapping):
            for key in old:
                own_floor = max(floor, _LEAST_SIZES.get(key, 0.0))
                yield from self.gaps(old[key], new[key], f"{place}.{key}".lstrip("."), own_floor)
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
                yield from _numerical(one, other, place, floor, start, self._rounding)
        elif isinstance(old, float):
            yield from _numerical(np.asarray(old), np.asarray(new), place, floor, 0, self._rounding)


def _is_riskless(record: Record) -> bool:
    """As a perfect hedge is. Release 0.1.0 gave it the skewness and kurtosis of the processor's rounding."""
    return isinstance(record, RiskProfile) and record.is_riskless


def _without_like(texts: Iterable[str], others: Iterable[str]) -> list[str]:
    """Those of the texts whose words, figures apart, are not among the others."""
    wordings = [_NUMBER.split(text) for text in others]
    return [text for text in texts if _NUMBER.split(text) not in wordings]


def _row_labels(table: Analysis, columns: Mapping[str, AnyArray]) -> list[str]:
    names = [name for name in table.labels or columns if name in columns and table.schema[name] is not float]
    return [" ".join(map(str, row)) for row in zip(*(columns[name].tolist() for name in names), strict=True)]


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


def _numerical(
    old: AnyArray, new: AnyArray, place: str, floor: float, start: int = 0, rounding: float = 0.0
) -> Iterator[Gap]:
    if not (unequal := (old != new) & ((old == old) | (new == new))).any():
        return
    relative: Any = np.inf
    if old.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            size = np.maximum(np.maximum(np.abs(old), np.abs(new)), max(floor, _OF_ITS_ARRAY * _typical(old)))
            relative = np.nan_to_num(np.abs(old - new) / size, nan=np.inf)
        relative = np.where(np.maximum(np.abs(old), np.abs(new)) < rounding, 0.0, relative)
    sizes = np.where(unequal, relative, 0.0)
    at = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
    where = [start + at[0], *at[1:]] if at else ""
    yield Gap(float(sizes[at]), f"{place}{where} was {old[at].item()!r}, and is now {new[at].item()!r}")
