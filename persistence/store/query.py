"""Run a user's SQL."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from longevity.domain.base.errors import DataWarning, StoreError, listing, warn
from longevity.persistence.store.formats import reading
from longevity.persistence.store.waiting import waiting_for

Parameters = Sequence[object] | Mapping[str, object] | None

# Other table functions read files, change settings or turn on logs, even inside a SELECT.
_TABLE_FUNCTIONS = re.compile(
    r"range|generate_series|unnest|repeat|repeat_row|json_each|json_tree|summary|histogram|histogram_values"
    r"|duckdb_\w+|pragma_\w+"
)


@contextmanager
def selecting(path: Path, query: str, parameters: Parameters = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """The result of one SELECT. A read-only connection is not enough: COPY could still overwrite the file."""
    warn_of_waiting_runs(path)
    with reading(path) as connection:
        statements = connection.extract_statements(query)
        ends_in_select = statements and statements[-1].type == duckdb.StatementType.SELECT
        if not ends_in_select or (len(statements) > 1 and not _is_one_pivot(query, statements[:-1])):
            raise StoreError(
                "Give exactly one SELECT statement: a store is a record, and SQL may not change it or write files."
            )
        *before, last = statements
        called = _functions_named(connection, query) if before else _functions_called(connection, last.query)
        if refused := [name for name in called if not _TABLE_FUNCTIONS.fullmatch(name)]:
            raise StoreError(f"SQL on a store may not call {listing(refused)}, which could reach outside it.")
        yield connection.execute(query if before else last, parameters)


def _is_one_pivot(query: str, before: Sequence[duckdb.Statement]) -> bool:
    """DuckDB begins a PIVOT that does not list its columns by making a temporary type of their names."""
    text = query.encode()
    first_characters = b"".join(text[start : start + 1] for start, _ in duckdb.tokenize(query))
    makes_types = all(one.type == duckdb.StatementType.CREATE for one in before)
    return makes_types and b"pivot" in text.lower() and b";" not in first_characters.strip(b";")


def _functions_named(connection: duckdb.DuckDBPyConnection, query: str) -> list[str]:
    """Such a PIVOT has no syntax tree, so each table function whose name is among its words counts as called."""
    every = connection.execute("select function_name from duckdb_functions() where function_type like 'table%'")
    return sorted({name for (name,) in every.fetchall()} & set(re.findall(r"\w+", query.lower(), re.ASCII)))


def _functions_called(connection: duckdb.DuckDBPyConnection, select: str) -> Iterator[str]:
    quoted = select.replace("'", "''")
    [(tree,)] = connection.execute(f"select json_serialize_sql('{quoted}')").fetchall()
    if (parsed := json.loads(tree))["error"]:
        raise StoreError(f"Give a plain SELECT statement. {parsed['error_message']}")
    return _table_functions(parsed)


def _table_functions(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and node.get("type") == "TABLE_FUNCTION":
        yield str(node["function"].get("function_name")).lower()
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _table_functions(child)


def warn_of_waiting_runs(path: Path) -> None:
    if waiting := waiting_for(path):
        warn([f"{len(waiting)} finished run(s) are not in {path} yet. `longevity merge` adds them."], DataWarning)
