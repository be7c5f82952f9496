"""Other processes that take work: by default this machine's, which start only when a job is long enough to pay."""

import atexit
import importlib
import multiprocessing
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple

from longevity.analytics.execution.transport import serve
from longevity.domain.base.context import setting
from longevity.domain.base.cores import core_count
from longevity.domain.base.errors import LongevityWarning, warn

# The seconds of work that make it worth starting processes, and worth using those that are running.
WORTH_STARTING, WORTH_SENDING = 2.5, 0.1
# Before this much work has been timed, its pace is a poor guide.
_SECONDS_TO_JUDGE = 0.05
_IDLE_SECONDS = 300
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")} | {"VECLIB_MAXIMUM_THREADS": "1"}
# In a fresh process glibc hands each refit's arrays back to the system, and fetching them again takes a fifth of the
# time. These are the limits that it would reach by itself after one large array. Other systems ignore them.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}


class Ticket(NamedTuple):
    """`collect` waits for the packed outcomes."""

    collect: Callable[[], bytes]
    cancel: Callable[[], object]


class Workers(ABC):
    is_cluster = False

    @property
    @abstractmethod
    def size(self) -> int:
        """How many items they can work on at once."""

    @abstractmethod
    def will_take(self, items: int, each: float) -> bool:
        """Whether to hand over so many items of `each` seconds now. If not, the caller does one and asks again."""

    @abstractmethod
    def given(self, work: bytes) -> Callable[[bytes], Ticket]:
        """A way to send packed items to the packed work."""


class _Processes(Workers):
    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._pool: Any = None
        self._seconds_without = 0.0
        self._started: list[Future[None]] = []

    @property
    def size(self) -> int:
        return self._size

    def will_take(self, items: int, each: float) -> bool:
        if self._pool is None and items * each >= WORTH_SENDING:
            # Many short jobs pay for the start too.
            self._seconds_without += each
            if self._seconds_without >= max(WORTH_STARTING - items * each, _SECONDS_TO_JUDGE):
                self._running()
        return items * each >= WORTH_SENDING and any(started.done() for started in self._started)

    def _running(self) -> Any:
        # Unlike the standard library's, these processes do not run the user's script again.
        from loky import ProcessPoolExecutor

        with self._lock:
            if self._pool is None:
                self._pool = ProcessPoolExecutor(self._size, timeout=_IDLE_SECONDS, env=_ONE_THREAD | _KEEP_MEMORY)
                # Left to the interpreter's own teardown, it can print a traceback.
                atexit.register(self._pool.shutdown)
                in_use = [name for name in list(sys.modules) if name.startswith("longevity.analytics.")]
                self._started = [self._pool.submit(_warm_up, in_use) for _ in range(self._size)]
            return self._pool

    def given(self, work: bytes) -> Callable[[bytes], Ticket]:
        def send(items: bytes) -> Ticket:
            pool, future = self._running(), Future[bytes]()
            try:
                future = pool.submit(serve, work, items)
            except BrokenExecutor as error:
                future.set_exception(error)

            def collect() -> bytes:
                try:
                    return future.result()
                except BrokenExecutor:
                    self._lost(pool)
                    return serve(work, items)

            return Ticket(collect, future.cancel)

        return send

    def _lost(self, pool: Any) -> None:
        with self._lock:
            is_news = self._pool is pool
            if is_news:
                self._pool, self._started = None, []
        text = (
            "A worker process was ended from outside, perhaps for lack of memory. Its work is done again, with the "
            "same results. If this recurs, use fewer cores."
        )
        warn([text] * is_news, LongevityWarning)


def _warm_up(modules: list[str]) -> None:
    """A worker is given work only once it has the code that this process is using."""
    for name in modules:
        importlib.import_module(name)


_local: dict[int, _Processes] = {}
_cluster: ContextVar[Workers | None] = ContextVar("cluster", default=None)


def current_workers() -> Workers | None:
    """None if all is to be done in this process. One that is itself a worker of some pool starts no others."""
    if cluster := _cluster.get():
        return cluster
    if (cores := core_count()) == 1 or multiprocessing.parent_process():
        return None
    return _local.setdefault(cores, _Processes(cores))


def working_on(cluster: Workers | None) -> AbstractContextManager[None]:
    return setting(_cluster, cluster)
