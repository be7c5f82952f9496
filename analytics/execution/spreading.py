"""Do the same work on many items, wherever there is room. Results, warnings and errors come in the items' order."""

import itertools
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from longevity.analytics.execution.progress import tracked
from longevity.analytics.execution.transport import CannotTravel, packed, unpacked
from longevity.analytics.execution.workers import Ticket, Workers, current_workers
from longevity.domain.base.cores import on_threads, one_blas_thread
from longevity.domain.base.errors import LongevityWarning, warn

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Items travel together until they make this much work.
_BATCH_SECONDS = 0.1
# The first items also fill caches, and any may meet a pause, so the pace is the median of this many.
_TIMED_ITEMS = 25


def on_processes(work: Callable[[_Item], _Result], items: Sequence[_Item], what: str) -> Iterable[_Result]:
    """For work that is mostly Python's, such as fits, which threads would take turns at."""
    return tracked(_here_and_then_away(work, items), len(items), what) if items else ()


def _here_and_then_away(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    workers, latest = current_workers(), deque[float](maxlen=_TIMED_ITEMS)
    with one_blas_thread():
        for done, item in enumerate(items, start=1):
            begun = time.perf_counter()
            yield work(item)
            latest.append(time.perf_counter() - begun)
            each, left = statistics.median(latest), len(items) - done
            if workers and left > 1 and workers.will_take(left, each):
                if send := sender(workers, work):
                    together = max(1, min(int(_BATCH_SECONDS / each), left // (4 * workers.size)))
                    yield from _away(send, iter(items[done:]), together, workers.size)
                    return
                workers = None


def on_arrays(work: Callable[[_Item], _Result], items: Sequence[_Item], what: str) -> Iterable[_Result]:
    """For work that is mostly NumPy's, which threads can share."""
    results = on_cluster(work, iter(items), len(items), what)
    return tracked(on_threads(work, items), len(items), what) if results is None else results


def on_cluster(
    work: Callable[[_Item], _Result], items: Iterator[_Item], count: int, what: str
) -> Iterable[_Result] | None:
    """None if there is no cluster, or the work is not to be sent there."""
    workers = current_workers()
    if count < 2 or workers is None or not workers.is_cluster:
        return None
    send = sender(workers, work)
    return None if send is None else tracked(_away(send, items, 1, workers.size), count, what)


def sender(workers: Workers, work: object) -> Callable[[bytes], Ticket] | None:
    """None if the work must stay in this process."""
    try:
        return workers.given(packed(work))
    except CannotTravel as own:
        text = f"Work that involves {own} is done in this process: only longevity's own classes go to a cluster."
        if workers.is_cluster:
            warn([text], LongevityWarning)
        return None


def _away(send: Callable[[bytes], Ticket], items: Iterator[object], together: int, room: int) -> Iterator[_Result]:
    ahead: deque[Ticket] = deque()
    try:
        while True:
            while len(ahead) < 3 * room and (some := list(itertools.islice(items, together))):
                ahead.append(send(packed(some)))
            if not ahead:
                return
            yield from (outcome.here() for outcome in unpacked(ahead.popleft().collect()))
    finally:
        for ticket in ahead:
            ticket.cancel()
