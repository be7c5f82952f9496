"""Arrays in and out of list columns, through Arrow, which keeps every bit."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from longevity.domain.base import large_arrays
from longevity.domain.base.arrays import AnyArray, IntArray, canonical, element_type, frozen, seal, seal_canonical
from longevity.domain.base.large_arrays import Rows, pieces

_COLUMNS = {"float": "floats", "integer": "integers", "boolean": "booleans", "text": "texts"}
_DTYPES = {"float": np.float64, "integer": np.int64, "boolean": np.bool_, "text": np.str_}
_SHAPE = re.compile(r"\[(0|[1-9]\d*)(, (0|[1-9]\d*))*\]")
_ARROW = {"float": pa.float64(), "integer": pa.int64(), "boolean": pa.bool_(), "text": pa.large_string()}
_BATCH_ROWS, _DUCKDB_BYTES = 2048, 2**29


def write_rows(connection: duckdb.DuckDBPyConnection, arrays: Mapping[str, AnyArray]) -> None:
    """The small arrays of each type go in together, and the large ones a piece at a time."""
    large = {key: array for key, array in arrays.items() if _is_large(element_type(array), array.shape)}
    for kind in _COLUMNS:
        alike = [(key, array) for key, array in arrays.items() if element_type(array) == kind and key not in large]
        if tables := [_as_rows(key, 0, array) for key, array in alike if array.size]:
            _insert(connection, kind, pa.concat_tables(tables))
    if large:
        # It holds until the commit, which is when DuckDB needs most.
        _limit_memory(connection, beside=sum(array.nbytes for key, array in arrays.items() if key not in large))
    for key, array in large.items():
        for start, piece in pieces(array):
            _insert(connection, "float", _as_rows(key, start, piece))


def _is_large(kind: str, shape: Sequence[int]) -> bool:
    return kind == "float" and len(shape) > 1 and 8 * math.prod(shape) > large_arrays.LARGE_BYTES


def _limit_memory(connection: duckdb.DuckDBPyConnection, beside: int = 0) -> None:
    """DuckDB would otherwise keep all that passes through it, up to most of the machine's memory."""
    connection.execute(f"set threads = 2; set memory_limit = '{_DUCKDB_BYTES + beside} bytes'")


def _insert(connection: duckdb.DuckDBPyConnection, kind: str, rows: pa.Table) -> None:
    connection.register("new_rows", rows)
    connection.execute(f"insert into stored_array_rows (array_id, position, {_COLUMNS[kind]}) select * from new_rows")
    connection.unregister("new_rows")


def _as_rows(key: str, start: int, array: AnyArray) -> pa.Table:
    rows = len(array) if array.ndim > 1 else 1
    flat = pa.array(array.ravel().tolist() if array.dtype.kind == "U" else array.ravel(), _ARROW[element_type(array)])
    lists = pa.LargeListArray.from_arrays(np.arange(rows + 1) * (array.size // rows), flat)
    return pa.table({"array_id": pa.repeat(key, rows), "position": start + np.arange(rows), "items": lists})


def read_arrays(
    connection: duckdb.DuckDBPyConnection, keys: Collection[str] | None = None
) -> Iterator[tuple[str, AnyArray | None]]:
    """Those of these ids that either table has, by default all, in one pass.

    A malformed array is None, and so are any rows to spare.
    """
    headers = _select(connection, "stored_arrays", "id", keys).fetchall()
    layouts = {key: _layout(kind, shape) for key, kind, shape in headers}
    if len(layouts) < len(headers):
        yield from ((key, None) for key, count in Counter(row[0] for row in headers).items() if count > 1)
    if any(layout and _is_large(*layout) for layout in layouts.values()):
        _limit_memory(connection)
    with ExitStack() as stack:
        unfinished = {key: stack.enter_context(_Assembly(one)) if one else None for key, one in layouts.items()}
        for batch in _select(connection, "stored_array_rows", "array_id", keys).to_arrow_reader(_BATCH_ROWS):
            start = 0
            for key, same in itertools.groupby(batch["array_id"].to_pylist()):
                piece = batch.slice(start, len(list(same)))
                start += len(piece)
                if (assembly := unfinished.get(key)) is None:
                    yield key, None
                elif assembly.add(piece):
                    del unfinished[key]
                    yield key, assembly.array()
        yield from ((key, assembly.array() if assembly else None) for key, assembly in unfinished.items())


def _select(
    connection: duckdb.DuckDBPyConnection, table: str, column: str, keys: Collection[str] | None
) -> duckdb.DuckDBPyConnection:
    if keys is None:
        return connection.execute(f"from {table}")
    # IN lets DuckDB skip whole groups of rows. In the others, only list_contains is tested before the lists are read.
    wanted = f"{column} in ({', '.join('?' * len(keys))}) and list_contains(?::varchar[], {column})"
    return connection.execute(f"from {table} where {wanted}", [*keys, list(keys)])


class _Layout(NamedTuple):
    kind: str
    shape: list[int]

    @property
    def rows(self) -> int:
        return 0 if not math.prod(self.shape) else self.shape[0] if len(self.shape) > 1 else 1


def _layout(kind: str, shape: str) -> _Layout | None:
    return _Layout(kind, json.loads(shape)) if kind in _COLUMNS and _SHAPE.fullmatch(shape) else None


class _Assembly:
    """One array, from rows that come in any order. It holds nothing before the first, and nothing after `array`."""

    def __init__(self, layout: _Layout) -> None:
        self._layout, self._stack, self._is_sound, self._count = layout, ExitStack(), True, 0
        self._positions: list[IntArray] = []
        self._parts: list[AnyArray] = []
        self._large: Rows | None = None

    def __enter__(self) -> "_Assembly":
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def add(self, batch: pa.RecordBatch) -> bool:
        """True once it has had as many rows as it should."""
        self._count += len(batch)
        if self._is_sound and (rows := self._checked(batch)) is not None:
            self._positions.append(positions := batch["position"].to_numpy().copy())
            self._keep(positions, rows)
        else:
            self._is_sound = False
        return self._count >= self._layout.rows

    def _checked(self, batch: pa.RecordBatch) -> AnyArray | None:
        (kind, shape), rows = self._layout, self._layout.rows
        lists, positions = batch[_COLUMNS[kind]], batch["position"].to_numpy(zero_copy_only=False)
        others = [name for name in _COLUMNS.values() if name != _COLUMNS[kind] and name in batch.column_names]
        if lists.null_count or any(batch[name].null_count < len(batch) for name in others):
            return None
        items = lists.flatten()
        if items.null_count or not ((positions >= 0) & (positions < rows)).all():
            return None
        if (np.diff(lists.offsets.to_numpy()) != math.prod(shape) // rows).any():
            return None
        return np.asarray(items.to_numpy(zero_copy_only=False)).reshape(len(batch), -1)

    def _keep(self, positions: IntArray, rows: AnyArray) -> None:
        if not _is_large(*self._layout):
            self._parts.append(rows)
            return
        self._large = self._large or self._stack.enter_context(Rows(tuple(self._layout.shape)))
        breaks = np.flatnonzero(np.diff(positions) != 1) + 1
        for run, piece in zip(np.split(positions, breaks), np.split(canonical(rows.copy()), breaks), strict=True):
            self._large.put(int(run[0]), piece)

    def array(self) -> AnyArray | None:
        """None unless each row came once, and whole."""
        (kind, shape), rows = self._layout, self._layout.rows
        parts, runs, self._parts, self._positions = self._parts, self._positions, [], []
        with self._stack:
            if not self._is_sound or self._count != rows:
                return None
            if not rows:
                return frozen(np.empty(shape, _DTYPES[kind]), _DTYPES[kind])
            order = np.argsort(positions := np.concatenate(runs))
            if not np.array_equal(positions[order], np.arange(rows)):
                return None
            if self._large:
                return seal_canonical(self._large.array())
        whole: AnyArray = np.concatenate(parts).astype(_DTYPES[kind], copy=False)
        whole = (whole[order] if (np.diff(positions) < 0).any() else whole).reshape(shape)
        return frozen(whole, np.str_) if kind == "text" else seal(whole)
