"""Open a store's file, briefly. Wait a little for another program that holds it."""

import random
import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

import duckdb

from longevity.domain.base.errors import StoreError
from longevity.persistence.files.held import is_open_to_write, start_of

LOCK_WAIT_SECONDS = 5.0
# While the file keeps changing, its holder is writing and will let go.
_LONGEST_WAIT_SECONDS = 120.0

Settings = dict[str, str | bool | int | float | list[str]]
WRITING: Settings = {"storage_compatibility_version": "v1.0.0"}
_NO_OUTSIDE_ACCESS: Settings = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    # Reading a large array lowers these.
    "allowed_configs": ["memory_limit", "threads"],
    "lock_configuration": True,
}

_LOCKED = ("could not set lock", "already open in", "being used by another process", "different configuration")
_HOLDER = re.compile(r"(?:held|already open) in\s+(.*?\(PID \d+\)(?: by user [^\s.]+)?)", re.DOTALL)

# How many of this package's own connections each file has. Threads share them.
_open_here = Counter[Path]()
_one_at_a_time = threading.Lock()


class _Closable(Protocol):
    def close(self) -> None: ...


_Connection = TypeVar("_Connection", bound=_Closable)


def log_of(path: Path) -> Path:
    """Commits lie here until DuckDB moves them into the file."""
    return path.with_name(f"{path.name}.wal")


@contextmanager
def opened(path: Path, connect: Callable[[], _Connection]) -> Iterator[_Connection]:
    if "?" in str(path.resolve()).removeprefix("\\\\?"):
        raise StoreError(f"DuckDB takes the '?' in {path} for the start of options. Choose a path without one.")
    with _one_at_a_time:
        if not _open_here[place := path.resolve()]:
            _require_unheld_database(path)
        _open_here[place] += 1
    try:
        with closing(_when_free(path, connect)) as connection:
            yield connection
    finally:
        with _one_at_a_time:
            _open_here[place] -= 1


def _when_free(path: Path, connect: Callable[[], _Connection]) -> _Connection:
    begun = changed = time.monotonic()
    state = _state(path)
    while True:
        try:
            return connect()
        except Exception as error:
            cause = getattr(error, "orig", error)
            if not isinstance(cause, duckdb.Error):
                raise
            if not any(sign in str(cause).lower() for sign in _LOCKED):
                raise StoreError(f"{path} cannot be opened: {cause}. Check the path, and your rights to it.") from None
            if state != (state := _state(path)):
                changed = time.monotonic()
            if time.monotonic() > min(changed + LOCK_WAIT_SECONDS, begun + _LONGEST_WAIT_SECONDS):
                raise _held(path, str(cause)) from None
            time.sleep(random.uniform(0.02, 0.12))


def _state(path: Path) -> list[tuple[int, int]]:
    found = []
    for file in (path, log_of(path)):
        with suppress(OSError):
            found.append((file.stat().st_size, file.stat().st_mtime_ns))
    return found


def _held(path: Path, cause: str) -> StoreError:
    if "different configuration" in cause:
        return _open_elsewhere(path)
    holder = f": {found[1]}" if (found := _HOLDER.search(cause)) else ", which the system does not name"
    return StoreError(f"Another program holds {path}{holder}. Close it, or its connection, and try again.")


def _require_unheld_database(path: Path) -> None:
    # DuckDB does not know of a file that was attached, or opened through a link, and would drop its lock.
    if is_open_to_write(path):
        raise _open_elsewhere(path)
    # It would also open a data file as a scratch database, and lose the run, or fetch an extension to read it.
    with suppress(PermissionError):
        if path.is_file() and start_of(path, 12)[8:] != b"DUCK":
            raise StoreError(f"{path} is not a DuckDB database, and was left as it is. Choose another file.")


def _open_elsewhere(path: Path) -> StoreError:
    return StoreError(f"{path} is open elsewhere in this program. Close that connection first.")


@contextmanager
def connected(path: Path, *, read_only: bool) -> Iterator[duckdb.DuckDBPyConnection]:
    """To any database. A read-only connection can change nothing, and can reach no other file."""
    if read_only and not path.is_file():
        raise StoreError(f"There is no store at {path}. Run a study first, or name the right file with --db.")
    settings = _NO_OUTSIDE_ACCESS if read_only else WRITING
    with opened(path, lambda: duckdb.connect(path.resolve(), read_only=read_only, config=settings)) as connection:
        try:
            with interruptible():
                yield connection
        except duckdb.Error as error:
            raise StoreError(f"{path}: {error}") from None


@contextmanager
def interruptible() -> Iterator[None]:
    """DuckDB answers Ctrl-C with errors of its own."""
    try:
        yield
    except Exception as error:
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt) or "Query interrupted" in str(error):
            raise KeyboardInterrupt from None
        raise
