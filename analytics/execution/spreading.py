"""Do the same work on many items, wherever there is room. Results, warnings and errors come in the items' order."""

import functools
import itertools
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from longevity.analytics.execution.parcels import CannotTravel, packed, unpacked
from longevity.analytics.execution.workers import Ticket, Workers, current_workers
from longevity.analytics.progress import tracked
from longevity.domain.arrays import FloatArray
from longevity.domain.cores import on_threads, one_blas_thread
from longevity.domain.errors import LongevityWarning, warn
from longevity.domain.large_arrays import release
from longevity.domain.scenario_block import ScenarioBlock
from longevity.domain.scenario_set import ScenarioSet

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Items travel together until they make this much work.
_PARCEL_SECONDS = 0.1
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
                    together = max(1, min(int(_PARCEL_SECONDS / each), left // (4 * workers.size)))
                    yield from _away(send, iter(items[done:]), together, workers.size)
                    return
                workers = None


def on_arrays(work: Callable[[_Item], _Result], items: Sequence[_Item], what: str) -> Iterable[_Result]:
    """For work that is mostly NumPy's, which threads can share."""
    if len(items) > 1 and (cluster := _cluster()) and (send := sender(cluster, work)):
        return tracked(_away(send, iter(items), 1, cluster.size), len(items), what)
    return tracked(on_threads(work, items), len(items), what)


def on_blocks(
    derive: Callable[[ScenarioBlock], _Result], scenarios: ScenarioSet, width: int, what: str, *, heavy: bool
) -> Iterable[_Result]:
    """For each block of `width` paths. Unless the work is `heavy`, it is done sooner than the paths would be sent."""
    spans = scenarios.spans(width)
    if heavy and len(spans) > 1 and (cluster := _cluster()):
        stripped = scenarios.replace(paths=0, values=scenarios.values[:0])
        if send := sender(cluster, functools.partial(_on_rows, derive, stripped)):
            rows = ((start, _copied(scenarios.values, start, stop)) for start, stop in spans)
            return tracked(_away(send, rows, 1, cluster.size), len(spans), what)
    return tracked(on_threads(lambda span: derive(ScenarioBlock(scenarios, *span)), spans), len(spans), what)


def _copied(values: FloatArray, start: int, stop: int) -> FloatArray:
    rows = np.array(values[start:stop])
    release(values, start, stop)
    return rows


def _on_rows(
    derive: Callable[[ScenarioBlock], _Result], stripped: ScenarioSet, item: tuple[int, FloatArray]
) -> _Result:
    start, rows = item
    return derive(ScenarioBlock(stripped, start, start + len(rows), rows))


def _cluster() -> Workers | None:
    workers = current_workers()
    return workers if workers and workers.is_cluster else None


def sender(workers: Workers, work: object) -> Callable[[bytes], Ticket] | None:
    """None if the work must stay in this process."""
    try:
        return workers.given(packed(work))
    except CannotTravel as own:
        text = f"Work that involves {own} is done in this process: only longevity's own classes go to a cluster."
        warn([text] * workers.is_cluster, LongevityWarning)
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
