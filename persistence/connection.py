"""Open a store's file, briefly, and refuse one that is not ours."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import duckdb

from longevity.domain.errors import StoreError

FORMAT_VERSION = 1
LOCK_WAIT_SECONDS = 5.0

_SMALLEST_DATABASE = 12_288
_Connection = TypeVar("_Connection")
_LOCKED = ("could not set lock", "already open in", "being used by another process")
_NO_OUTSIDE_ACCESS: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "lock_configuration": True,
}


def opened(path: Path, connect: Callable[[], _Connection]) -> _Connection:
    """Call `connect`, and wait a little if another program holds the file."""
    if "?" in str(path.resolve()).removeprefix("\\\\?"):
        raise StoreError(f"DuckDB takes the '?' in {path} for the start of options. Choose a path without one.")
    _require_duckdb_file(path)
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            return connect()
        except Exception as error:
            cause = getattr(error, "orig", error)
            if not isinstance(cause, duckdb.Error):
                raise
            if "different configuration" in str(cause):
                raise StoreError(f"{path} is open elsewhere in this program. Close that connection first.") from None
            if not any(sign in str(cause).lower() for sign in _LOCKED):
                raise StoreError(f"{path} cannot be opened: {cause}. Check the path, and your rights to it.") from None
            if time.monotonic() > deadline:
                raise StoreError(f"Another program holds {path}. Close it, and try again. {cause}") from None
            time.sleep(0.1)


def _require_duckdb_file(path: Path) -> None:
    """DuckDB would open a data file as a scratch database, and lose the run, or fetch an extension to read it."""
    # Closing a file drops every lock that this process has on it, so one that may be a store is left to DuckDB.
    suspect = path.suffix.lower() != ".duckdb" or (path.is_file() and path.stat().st_size < _SMALLEST_DATABASE)
    if suspect and path.is_file():
        with path.open("rb") as file:
            if file.read(12)[8:] != b"DUCK":
                raise StoreError(f"{path} is not a DuckDB database, and was left as it is. Choose another file.")


def check_format(connection: duckdb.DuckDBPyConnection, path: Path) -> bool:
    """True for a store that this version can use, and False for an empty database."""
    tables = [name for (name,) in connection.execute("select table_name from information_schema.tables").fetchall()]
    if not tables:
        return False
    if "stored_format" not in tables:
        raise StoreError(f"{path} is a database of some other program, and was left as it is. Choose another file.")
    [(version,)] = connection.execute("select max(version) from stored_format").fetchall()
    if version != FORMAT_VERSION:
        raise StoreError(
            f"{path} has store format {version}, and this longevity reads format {FORMAT_VERSION}. "
            "Upgrade longevity-risk."
        )
    return True


@contextmanager
def reading(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can change nothing, and can reach no other file."""
    if not path.is_file():
        raise StoreError(f"There is no store at {path}. Run a study first, or name the right file with --db.")
    connection = opened(path, lambda: duckdb.connect(path.resolve(), read_only=True, config=_NO_OUTSIDE_ACCESS))
    try:
        if not check_format(connection, path):
            raise StoreError(f"{path} holds nothing yet. Run a study first.")
        yield connection
    except duckdb.Error as error:
        raise StoreError(f"{path}: {error}") from None
    finally:
        connection.close()
