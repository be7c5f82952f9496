"""Read a file that this process may hold open as a database.

On POSIX, closing any handle on a file drops every lock that the process has on it. Another program could then write to
the database, and one of the two would lose its work.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PIECE = 2**22


def _handles_on(path: Path) -> list[int]:
    found = []
    # Windows has neither this folder nor the fault.
    with suppress(OSError):
        wanted = path.stat()
        for handle in Path("/dev/fd").iterdir():
            with suppress(OSError):
                if os.path.samestat(os.fstat(int(handle.name)), wanted):
                    found.append(int(handle.name))
    return found


def is_open_to_write(path: Path) -> bool:
    """In this process, under this name or another."""
    if sys.platform == "win32":
        return False
    import fcntl

    for handle in _handles_on(path):
        with suppress(OSError):
            if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDWR:
                return True
    return False


def pieces_of(path: Path, size: int = _PIECE) -> Iterator[bytes]:
    """The bytes of a plain file, through the handle that the process has on it, if it has one."""
    if sys.platform != "win32":
        for handle in _handles_on(path):
            try:
                piece = os.pread(handle, size, start := 0)
            except OSError:
                # It is open to write only, and so is no database.
                continue
            while piece:
                yield piece
                piece = os.pread(handle, size, start := start + len(piece))
            return
    with path.open("rb") as file:
        while piece := file.read(size):
            yield piece


def start_of(path: Path, size: int) -> bytes:
    return next(pieces_of(path, size), b"")


def copy_file(source: Path, target: Path) -> None:
    with target.open("wb") as file:
        file.writelines(pieces_of(source))
