"""Write a query's rows to standard output, a batch at a time."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

from duckdb import DuckDBPyConnection

from longevity.cli.layout import table
from longevity.domain.base.errors import InputError
from longevity.persistence.store.cells import as_text_cell

TABLE_ROWS = 1000


def _header(result: DuckDBPyConnection) -> list[str]:
    return [column[0] for column in result.description or ()]


def _rows(result: DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(10_000):
        yield from batch


def _write_table(result: DuckDBPyConnection) -> None:
    rows = result.fetchmany(TABLE_ROWS + 1)
    print(table(_header(result), rows[:TABLE_ROWS], lambda value: f"{value:.12g}"))
    if len(rows) > TABLE_ROWS:
        print(f"Only the first {TABLE_ROWS:,} rows are shown. --format csv gives them all.", file=sys.stderr)


def _write_csv(result: DuckDBPyConnection) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_text_cell, _header(result)))
    writer.writerows(map(as_text_cell, row) for row in _rows(result))


def _as_json(value: Any) -> Any:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): _as_json(item) for key, item in value.items()}
    return [_as_json(item) for item in value] if isinstance(value, list | tuple) else value


def _write_json(result: DuckDBPyConnection) -> None:
    header = _header(result)
    if len(set(header)) < len(header):
        raise InputError("Two columns have the same name, and JSON would keep one. Rename one with AS.")
    print("[", end="")
    for at, row in enumerate(_rows(result)):
        line = json.dumps(_as_json(dict(zip(header, row, strict=True))), default=str)
        print(",\n" if at else "\n", line, sep="", end="")
    print("\n]")


def _write_parquet(result: DuckDBPyConnection) -> None:
    import pyarrow.parquet

    if sys.stdout.isatty():
        raise InputError("Parquet is not text. Send it to a file: add > result.parquet")
    batches = result.to_arrow_reader()
    with pyarrow.parquet.ParquetWriter(sys.stdout.buffer, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


WRITERS: dict[str, Callable[[DuckDBPyConnection], None]] = {
    "table": _write_table,
    "csv": _write_csv,
    "json": _write_json,
    "parquet": _write_parquet,
}
