"""Arrays of numbers that are built and read a piece at a time. A large one lies in a temporary file, not in memory."""

import math
import mmap
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from longevity.domain.base.errors import InputError

LARGE_BYTES = 2**27
_PIECE_BYTES = 2**24
# Reading one page of a file brings in its neighbours, up to this far.
_NEIGHBOURS = 2**22


class Rows:
    """Collects the rows of an array of floats, in any order."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._row_bytes = shape, 8 * math.prod(shape[1:])
        is_large = self._row_bytes * shape[0] > LARGE_BYTES
        self._memory = None if is_large else np.empty(shape)
        if is_large:
            with _disk_errors(self._row_bytes * shape[0]):
                self._file = tempfile.TemporaryFile(prefix="longevity-")  # noqa: SIM115  (closed on leaving)

    def __enter__(self) -> "Rows":
        return self

    def __exit__(self, *error: object) -> None:
        if self._memory is None:
            with _disk_errors(self._row_bytes * self._shape[0]):
                self._file.close()

    def put(self, start: int, rows: NDArray[np.float64]) -> None:
        if self._memory is not None:
            self._memory[start : start + len(rows)] = rows
            return
        # Not through the map: a full disk would then end the process without a word.
        with _disk_errors(self._row_bytes * self._shape[0]):
            self._file.seek(start * self._row_bytes)
            self._file.write(np.ascontiguousarray(rows).data)
            self._file.flush()

    def array(self) -> NDArray[np.float64]:
        """Once every row is there. Its file goes when the array does."""
        if self._memory is not None:
            return self._memory
        return np.ndarray(self._shape, np.float64, mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ))


@contextmanager
def _disk_errors(size: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{size / 2**30:,.1f} GiB of paths cannot be written to a temporary file: {error.strerror}. Free some "
            "disk space, set TMPDIR to a folder on a larger disk, or use fewer paths."
        ) from None


def release(array: NDArray[Any], start: int, stop: int) -> None:
    """Give back the memory that reading these rows took, if they lie in a file. They can be read again."""
    if isinstance(array.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        first = max(start * array.strides[0] // _NEIGHBOURS - 1, 0) * _NEIGHBOURS
        array.base.madvise(mmap.MADV_DONTNEED, first, stop * array.strides[0] + _NEIGHBOURS - first)


def pieces(array: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any]]]:
    """Runs of whole rows, each with the number of its first."""
    rows = max(_PIECE_BYTES // max(array[:1].nbytes, 1), 1)
    for start in range(0, len(array), rows):
        yield start, array[start : start + rows]
        release(array, start, start + rows)
