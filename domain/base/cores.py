"""This machine's cores: how many to use, and threads that share NumPy's work between them."""

import functools
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from longevity.domain.base.context import setting
from longevity.domain.base.errors import InputError, shortened
from longevity.domain.base.ranges import MOST

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_cores: ContextVar[int | None] = ContextVar("cores", default=None)


def core_count() -> int:
    if chosen := _cores.get():
        return chosen
    if not (text := os.environ.get("LONGEVITY_CORES")):
        return _available()
    if not text.isdecimal() or not 1 <= float(text) <= MOST["cores"]:
        raise InputError(
            f"LONGEVITY_CORES is {shortened(text)!r}. Set it to a number of cores from 1 to {MOST['cores']:,}, or "
            "unset it."
        )
    return int(text)


@functools.cache
def _available() -> int:
    """A container's quota counts."""
    from loky import cpu_count

    return int(cpu_count())


def using_cores(count: int | None) -> AbstractContextManager[None]:
    return setting(_cores, count)


def on_threads(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """The results in the order of the items. Only a few are ahead at a time, so memory does not grow with the job."""
    waiting = iter(items)
    first = list(itertools.islice(waiting, 2))
    waiting = itertools.chain(first, waiting)
    with one_blas_thread():
        if len(first) < 2 or (cores := core_count()) == 1:
            yield from map(work, waiting)
            return
        pool, ahead = ThreadPoolExecutor(cores, "longevity"), deque[Future[_Result]]()
        try:
            for item in waiting:
                ahead.append(pool.submit(copy_context().run, _alone, work, item))
                if len(ahead) > 2 * cores:
                    yield ahead.popleft().result()
            while ahead:
                yield ahead.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _alone(work: Callable[[_Item], _Result], item: _Item) -> _Result:
    with using_cores(1):
        return work(item)


class _BlasLimit:
    """The limit is the whole process's, so the first to need it sets it, and the last lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = threading.RLock(), 0, ExitStack()

    @functools.cached_property
    def _controller(self) -> Any:
        import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._restore.enter_context(self._controller.limit(limits=1))
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()


_blas_limit = _BlasLimit()


def one_blas_thread() -> _BlasLimit:
    """Matrices this small are slower on several threads, and their last bits would depend on the number."""
    return _blas_limit
