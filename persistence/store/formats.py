"""The store's format: its version, the migrations to it, and reading a file of any version."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import duckdb

from longevity.domain.base.errors import DamageError, StoreError
from longevity.persistence.files.held import copy_file
from longevity.persistence.store.chain import sealed
from longevity.persistence.store.connection import connected, log_of

# Raise it with any change to a table or a view.
FORMAT_VERSION = 2
# For each later version, what changes the tables of the one before. It may only add, since hashes cover what is there.
MIGRATIONS: dict[int, Callable[[duckdb.DuckDBPyConnection], None]] = {
    # Format 2 adds views alone.
    2: lambda connection: None
}
_COPY_NAME = "longevity_migrated_copy.duckdb"


def version_of(connection: duckdb.DuckDBPyConnection, path: Path) -> int:
    """0 for an empty database. One of another program, or of a later version, is refused."""
    tables = [name for (name,) in connection.execute("select table_name from information_schema.tables").fetchall()]
    if not tables:
        return 0
    if "stored_format" not in tables and "stored_entries" not in tables:
        raise StoreError(f"{path} is a database of some other program, and was left as it is. Choose another file.")
    query = "select version, applied_at, duckdb_version, hash from stored_format order by version"
    try:
        rows = connection.execute(query).fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        rows = []
    if not rows or any(sealed(*row[:-1]) != row[-1] for row in rows):
        raise DamageError(f"{path}: the table stored_format was changed outside longevity. Restore it from a backup.")
    if (version := int(rows[-1][0])) > FORMAT_VERSION:
        raise StoreError(
            f"{path} has store format {version}, and this longevity reads formats up to {FORMAT_VERSION}. It was left "
            "as it is. Upgrade longevity-risk."
        )
    return version


def readable_version(connection: duckdb.DuckDBPyConnection, path: Path) -> int:
    if not (version := version_of(connection, path)):
        raise StoreError(f"{path} holds nothing yet. Run a study first.")
    return version


def migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    """From `version`, or from new tables if that is 0, inside the caller's transaction."""
    from longevity.persistence.views.catalogue import create_views

    for later in range(version + 1, FORMAT_VERSION + 1) if version else ():
        MIGRATIONS[later](connection)
    create_views(connection)
    row = (FORMAT_VERSION, datetime.now(UTC).replace(tzinfo=None), duckdb.__version__)
    connection.execute("insert into stored_format values (?, ?, ?, ?)", [*row, sealed(*row)])


def is_migrated_copy(connection: duckdb.DuckDBPyConnection) -> bool:
    return connection.execute("select current_database()").fetchall() == [(Path(_COPY_NAME).stem,)]


@contextmanager
def reading(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only connection. A file of an earlier format is read through a migrated copy, and stays as it is."""
    with ExitStack() as stack:
        with connected(path, read_only=True) as connection:
            if readable_version(connection, path) == FORMAT_VERSION:
                yield connection
                return
            # While the connection keeps writers out.
            copy = _temporary_copy(path, stack)
        with connected(copy, read_only=False) as connection:
            connection.begin()
            migrate(connection, version_of(connection, path))
            connection.commit()
        with connected(copy, read_only=True) as connection:
            yield connection


def _temporary_copy(path: Path, stack: ExitStack) -> Path:
    try:
        copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="longevity-"))) / _COPY_NAME
        copy_file(path, copy)
        if log_of(path).exists():
            copy_file(log_of(path), log_of(copy))
    except OSError as error:
        raise StoreError(
            f"{path} has an earlier format, and is read through a temporary copy, which failed: {error.strerror}. "
            "Free some disk space, or set TMPDIR to a folder that has some."
        ) from None
    return copy
