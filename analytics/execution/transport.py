"""Work and results on their way between this program's own processes. None of it is ever stored or read from a file."""

import io
import pickle
import types
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from longevity.domain.base.calls import unrecorded
from longevity.domain.base.cores import one_blas_thread, using_cores
from longevity.domain.base.errors import Caution, LongevityError, holding_warnings, warn
from longevity.domain.base.kept_draws import DrawLog, logging_draws, merge_log

_KNOWN_EVERYWHERE = {
    "builtins",
    "datetime",
    "collections",
    "copyreg",
    "functools",
    "longevity",
    "numpy",
    "pandas",
    "scipy",
}


class CannotTravel(Exception):
    """Another process lacks a user's class, or what was registered for it, and might use its parent's instead."""


class _Packer(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type | types.FunctionType) and item.__module__.partition(".")[0] not in _KNOWN_EVERYWHERE:
            raise CannotTravel(f"{item.__module__}.{item.__qualname__}")
        return (dict, (dict(item),)) if isinstance(item, types.MappingProxyType) else NotImplemented


class _PackerOfPlaces(_Packer):
    """Slower, since it is asked about every number."""

    def __init__(self, file: io.BytesIO, protocol: int, known: Sequence[object]) -> None:
        super().__init__(file, protocol)
        self._places = {id(one): place for place, one in enumerate(known)}

    def persistent_id(self, item: Any) -> int | None:
        return self._places.get(id(item))


class _Unpacker(pickle.Unpickler):
    def __init__(self, message: bytes, known: Sequence[object]) -> None:
        super().__init__(io.BytesIO(message))
        self._known = known

    def persistent_load(self, place: int) -> object:
        return self._known[place]


def packed(content: object, known: Sequence[object] = ()) -> bytes:
    """`known` are objects that the other side has too. They travel as their places in it."""
    file, protocol = io.BytesIO(), pickle.HIGHEST_PROTOCOL
    (_PackerOfPlaces(file, protocol, known) if known else _Packer(file, protocol)).dump(content)
    return file.getvalue()


def unpacked(message: bytes, known: Sequence[object] = ()) -> Any:
    return _Unpacker(message, known).load()


class Outcome(NamedTuple):
    result: Any
    error: LongevityError | None
    warnings: list[Caution]
    drawn: DrawLog

    def here(self) -> Any:
        """Warn, raise or return, as the work would have done in this process."""
        merge_log(self.drawn)
        for text, category in self.warnings:
            warn([text], category)
        if self.error:
            raise self.error
        return self.result


# The latest work, since a book takes longer to rebuild than to value on a block.
_latest: dict[bytes, Callable[[Any], Any]] = {}


def serve(work: bytes, items: bytes) -> bytes:
    """In a worker: the outcome of each item."""
    if (function := _latest.get(work)) is None:
        _latest.clear()
        function = _latest[work] = unpacked(work)
    with using_cores(1), one_blas_thread(), unrecorded():
        return packed([_outcome(function, item) for item in unpacked(items)])


def _outcome(function: Callable[[Any], Any], item: Any) -> Outcome:
    with holding_warnings() as warnings, logging_draws() as drawn:
        try:
            return Outcome(function(item), None, warnings, drawn)
        except LongevityError as error:
            return Outcome(None, error, warnings, drawn)
