"""Arrays in and out of list columns, through Arrow, which keeps every bit."""

import json
from collections.abc import Mapping

import duckdb
import numpy as np
import pyarrow as pa

from longevity.domain.arrays import AnyArray, element_type, frozen, seal

_COLUMNS = {"float": "floats", "integer": "integers", "boolean": "booleans", "text": "texts"}
_DTYPES = {"float": np.float64, "integer": np.int64, "boolean": np.bool_, "text": np.str_}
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
    """None if the array is absent or incomplete."""
    header = connection.execute("select element_type, shape from stored_arrays where id = ?", [key]).fetchone()
    if header is None:
        return None
    kind, shape = header[0], json.loads(header[1])
    rows = shape[0] if len(shape) > 1 else 1
    query = f"select position, {_COLUMNS[kind]} from stored_array_rows where array_id = ?"
    table = connection.execute(query, [key]).to_arrow_table()
    chunks = [chunk.flatten().to_numpy(zero_copy_only=False) for chunk in table[1].chunks]
    flat: AnyArray = np.concatenate(chunks or [np.empty(0)]).astype(_DTYPES[kind], copy=False)
    if flat.size != np.prod(shape) or (flat.size and table.num_rows != rows):
        return None
    positions = table[0].to_numpy()
    if (np.diff(positions) < 0).any():
        flat = flat.reshape(rows, -1)[np.argsort(positions)]
    return frozen(flat.reshape(shape), np.str_) if kind == "text" else seal(flat.reshape(shape))
