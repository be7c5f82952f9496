"""Run a user's SQL."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb

from longevity.domain.errors import StoreError
from longevity.persistence.connection import reading

Parameters = Sequence[object] | Mapping[str, object] | None


@contextmanager
def selecting(path: Path, query: str, parameters: Parameters = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """The result of one SELECT. A read-only connection is not enough: COPY could still overwrite the file."""
    with reading(path) as connection:
        statements = connection.extract_statements(query)
        if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
            raise StoreError(
                "Give exactly one SELECT statement: a store is a record, and SQL may not change it or write files."
            )
        yield connection.execute(statements[0], parameters)
