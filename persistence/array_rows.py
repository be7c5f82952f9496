"""Arrays in and out of list columns, through Arrow, which keeps every bit."""

import itertools
import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import duckdb
import numpy as np
import pyarrow as pa

from longevity.domain.arrays import AnyArray, element_type, frozen, seal

_COLUMNS = {"float": "floats", "integer": "integers", "boolean": "booleans", "text": "texts"}
_DTYPES = {"float": np.float64, "integer": np.int64, "boolean": np.bool_, "text": np.str_}
_SHAPE = re.compile(r"\[(0|[1-9]\d*)(, (0|[1-9]\d*))*\]")
_ARROW = {"float": pa.float64(), "integer": pa.int64(), "boolean": pa.bool_(), "text": pa.large_string()}


def write_rows(connection: duckdb.DuckDBPyConnection, arrays: Mapping[str, AnyArray]) -> None:
    for kind, column in _COLUMNS.items():
        tables = [_as_rows(key, array) for key, array in arrays.items() if element_type(array) == kind and array.size]
        if tables:
            connection.register("new_rows", pa.concat_tables(tables))
            connection.execute(f"insert into stored_array_rows (array_id, position, {column}) select * from new_rows")
            connection.unregister("new_rows")


def _as_rows(key: str, array: AnyArray) -> pa.Table:
    rows = len(array) if array.ndim > 1 else 1
    flat = pa.array(array.ravel().tolist() if array.dtype.kind == "U" else array.ravel(), _ARROW[element_type(array)])
    lists = pa.LargeListArray.from_arrays(np.arange(rows + 1) * (array.size // rows), flat)
    return pa.table({"array_id": pa.repeat(key, rows), "position": np.arange(rows), "items": lists})


def read_array(connection: duckdb.DuckDBPyConnection, key: str) -> AnyArray | None:
    """None if the array is absent or malformed."""
    header = connection.execute("select element_type, shape from stored_arrays where id = ?", [key]).fetchone()
    if header is None or (layout := _layout(*header)) is None:
        return None
    query = f"select position, {_COLUMNS[layout.kind]} from stored_array_rows where array_id = ?"
    return _assembled(layout, connection.execute(query, [key]).to_arrow_table())


def all_arrays(connection: duckdb.DuckDBPyConnection) -> Iterator[tuple[str, AnyArray | None]]:
    """Every id that either table has, in one pass. A malformed array is None, and so are any rows to spare."""
    headers = connection.execute("select id, element_type, shape from stored_arrays").fetchall()
    layouts = {key: _layout(kind, shape) for key, kind, shape in headers}
    if len(layouts) < len(headers):
        yield from ((key, None) for key, count in Counter(row[0] for row in headers).items() if count > 1)
    pieces: dict[str, list[pa.RecordBatch]] = {key: [] for key in layouts}
    for batch in connection.execute("from stored_array_rows").to_arrow_reader(2048):
        start = 0
        for key, same in itertools.groupby(batch["array_id"].to_pylist()):
            piece = batch.slice(start, len(list(same)))
            start += len(piece)
            if key not in pieces or (layout := layouts[key]) is None:
                yield key, None
                continue
            pieces[key].append(piece)
            if sum(map(len, pieces[key])) >= layout.rows:
                yield key, _assembled(layout, pa.Table.from_batches(pieces.pop(key)))
    for key in pieces:
        layout = layouts[key]
        yield key, _assembled(layout, None) if layout else None


class _Layout(NamedTuple):
    kind: str
    shape: list[int]

    @property
    def rows(self) -> int:
        return 0 if not math.prod(self.shape) else self.shape[0] if len(self.shape) > 1 else 1


def _layout(kind: str, shape: str) -> _Layout | None:
    return _Layout(kind, json.loads(shape)) if kind in _COLUMNS and _SHAPE.fullmatch(shape) else None


def _assembled(layout: _Layout, table: pa.Table | None) -> AnyArray | None:
    (kind, shape), column = layout, _COLUMNS[layout.kind]
    if (0 if table is None else len(table)) != layout.rows:
        return None
    if table is None or not layout.rows:
        return frozen(np.empty(shape, _DTYPES[kind]), _DTYPES[kind])
    others = [name for name in _COLUMNS.values() if name != column and name in table.column_names]
    if table[column].null_count or any(table[name].null_count < len(table) for name in others):
        return None
    items = [chunk.flatten() for chunk in table[column].chunks]
    lengths = np.concatenate([np.diff(chunk.offsets.to_numpy()) for chunk in table[column].chunks])
    order = np.argsort(positions := table["position"].to_numpy())
    if any(one.null_count for one in items) or (lengths != math.prod(shape) // layout.rows).any():
        return None
    if not np.array_equal(positions[order], np.arange(layout.rows)):
        return None
    flat: AnyArray = np.concatenate([one.to_numpy(zero_copy_only=False) for one in items]).astype(
        _DTYPES[kind], copy=False
    )
    if (np.diff(positions) < 0).any():
        flat = flat.reshape(layout.rows, -1)[order]
    return frozen(flat.reshape(shape), np.str_) if kind == "text" else seal(flat.reshape(shape))
