"""Work on a sweep's variants side by side.

Each variant has a thread, but they take turns: one runs, until it has sent a recorded call to a worker and waits for
the result. So a user's function, the memory of calls and the store are only ever touched here, by one at a time.
"""

import importlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from longevity.analytics.execution.progress import tracked
from longevity.analytics.execution.spreading import sender
from longevity.analytics.execution.transport import packed, unpacked
from longevity.analytics.execution.workers import Workers, current_workers
from longevity.domain.base.calls import FUNCTIONS, Call, delegating, is_delegating
from longevity.domain.base.records import Entity, Record

_Result = TypeVar("_Result")

# Beyond this, sending costs more than it saves, and the call's own blocks of paths can use the cores.
_MOST_BYTES = 2**26


def side_by_side(variants: Sequence[Callable[[], _Result]], what: str) -> Iterable[_Result]:
    """In order. The first is done alone, and so are the steps that all share."""
    return tracked(_results(variants), len(variants), what)


def _results(variants: Sequence[Callable[[], _Result]]) -> Iterator[_Result]:
    workers, begun = None if is_delegating() else current_workers(), time.perf_counter()
    for done, variant in enumerate(variants, start=1):
        yield variant()
        left = len(variants) - done
        if workers and left > 1 and workers.will_take(left, (time.perf_counter() - begun) / done):
            yield from _Turns(workers).results(variants[done:])
            return


class _Abandoned(BaseException):
    """An earlier variant failed, or the user interrupted."""


class _Turns:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._turn, self._over = workers, threading.Lock(), False
        self._calls: dict[Call, Future[Record]] = {}
        self._too_large: set[str] = set()

    def results(self, variants: Sequence[Callable[[], _Result]]) -> Iterator[_Result]:
        futures = [Future[_Result]() for _ in variants]
        waiting = iter(zip(variants, futures, strict=True))

        def take_turns() -> None:
            with self._turn, delegating(self._make):
                for variant, future in waiting:
                    if self._over or not settle(future, variant):
                        return

        # One more than the workers, so that one has its turn while they are all busy.
        for _ in range(min(self._workers.size + 1, len(variants))):
            threading.Thread(target=copy_context().run, args=(take_turns,), daemon=True).start()
        try:
            yield from (future.result() for future in futures)
        finally:
            self._over = True

    @contextmanager
    def _letting_others_run(self) -> Iterator[None]:
        self._turn.release()
        try:
            yield
        finally:
            self._turn.acquire()
        if self._over:
            raise _Abandoned

    def _make(self, call: Call, here: Callable[[], Record]) -> Record:
        if self._over:
            raise _Abandoned
        if call not in self._calls:
            future = self._calls[call] = Future()
            settle(future, lambda: here() if (result := self._away(call)) is None else result)
            return future.result()
        with self._letting_others_run():
            return self._calls[call].result()

    def _away(self, call: Call) -> Record | None:
        known = call.inputs()
        if call.function in self._too_large or _bytes(known) > _MOST_BYTES:
            return None
        if (send := sender(self._workers, _Errand(call, known))) is None:
            return None
        ticket = send(packed([None]))
        with self._letting_others_run():
            [outcome] = unpacked(ticket.collect())
        if outcome.result is None and not outcome.error:
            self._too_large.add(call.function)
            return None
        result: Record = unpacked(outcome.here(), known)
        return result


def settle(future: "Future[_Result]", work: Callable[[], _Result]) -> bool:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)
    return future.exception() is None


def _bytes(entities: Iterable[Entity]) -> int:
    """Of their own fields, which is where paths, values and policies lie."""
    fields = [value for entity in entities for value in entity.field_values().values()]
    below = [item for value in fields if isinstance(value, Mapping) for item in value.values()]
    return sum(getattr(value, "nbytes", 0) for value in (*fields, *below))


class _Errand:
    """A call to make in a worker. Its result comes back with the caller's own objects as its parents."""

    def __init__(self, call: Call, known: list[Entity]) -> None:
        self._call, self._known, self._module = call, known, FUNCTIONS[call.function].__module__

    def __call__(self, _: None) -> bytes | None:
        importlib.import_module(self._module)  # which registers the function
        result = self._call.again()
        too_large = isinstance(result, Entity) and _bytes(result.ancestry()) > _bytes(self._known) + _MOST_BYTES
        return None if too_large else packed(result, self._known)
