"""Choose where work is done: on some of this machine's cores, or on a Dask cluster."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from longevity.analytics.execution.transport import serve
from longevity.analytics.execution.variants import settle
from longevity.analytics.execution.workers import Ticket, Workers, working_on
from longevity.domain.base.cores import using_cores
from longevity.domain.base.errors import ClusterError, InputError
from longevity.domain.base.ranges import at_least
from longevity.scenarios.runs.algorithms import whole_code

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS, WITHOUT_WORKERS_SECONDS = 10.0, 120.0
_POLL_SECONDS = 1.0


@contextmanager
def compute_on(scheduler: "Client | str | None" = None, *, cores: int | None = None) -> Iterator[None]:
    """Inside this block, use a Dask cluster, by its client or its scheduler's address, or only so many local cores.

    Blocks of paths, refits and sweeps go to the workers, which need the same versions of longevity and its libraries.
    Results do not depend on where they were computed, and only this process opens the store.
    """
    with ExitStack() as stack:
        stack.enter_context(using_cores(None if cores is None else at_least(cores, 1, "cores")))
        stack.enter_context(working_on(None if scheduler is None else _Cluster(_client(scheduler, stack))))
        yield


def _client(scheduler: "Client | str", stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask. In the clone, run: pip install ".[dask]"', ("scheduler",)) from None
    if isinstance(scheduler, Client):
        return scheduler
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(
            f"Expected a Dask client or a scheduler's address, not {scheduler!r}. For local cores, give cores.",
            ("scheduler",),
        )
    connect: Callable[..., Any] = Client
    try:
        return stack.enter_context(connect(scheduler, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {scheduler}: {error}. Check that it runs, and its address and port."
        ) from None


class _Cluster(Workers):
    """Work and items are part of the graph, not scattered data, so the scheduler can repeat a lost worker's tasks."""

    is_cluster = True

    def __init__(self, client: Any) -> None:
        self._client = client

    def _threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    @property
    def size(self) -> int:
        with _reported():
            return max(self._threads(), 1)

    def will_take(self, items: int, each: float) -> bool:
        return True

    def given(self, work: bytes) -> Callable[[bytes], Ticket]:
        shared = self._submit(bytes, work)

        def send(items: bytes) -> Ticket:
            future = self._submit(_serve_if_alike, whole_code(), shared, items)
            return Ticket(lambda: self._result(future), future.release)

        return send

    def _submit(self, function: Callable[..., bytes], *arguments: object) -> Any:
        import dask

        with _reported(), dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}):
            return self._client.submit(function, *arguments, pure=False)

    def _result(self, future: Any) -> bytes:
        # Dask's own timeout cancels a transfer under way, which other threads may be waiting for too.
        arrival = Future[bytes]()
        threading.Thread(target=settle, args=(arrival, future.result), daemon=True).start()
        last_seen = time.monotonic()
        with _reported():
            while time.monotonic() < last_seen + WITHOUT_WORKERS_SECONDS:
                if wait([arrival], _POLL_SECONDS).done:
                    return arrival.result()
                last_seen = time.monotonic() if self._threads() else last_seen
            future.cancel()
        raise ClusterError(f"The cluster has had no worker for {WITHOUT_WORKERS_SECONDS:g} seconds. Start some.")


@contextmanager
def _reported() -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    try:
        yield
    except KilledWorker:
        raise ClusterError(
            "Several workers died on the same task. Give them more memory, and check that longevity is installed there."
        ) from None
    except (CancelledError, ClosedClientError, OSError, ImportError, RuntimeError) as error:
        raise ClusterError(
            f"The cluster failed: {str(error).strip().rstrip('.')}. Check that its scheduler runs, and that its "
            "workers have longevity. Nothing of this work was stored."
        ) from error


def _serve_if_alike(code: str, work: bytes, items: bytes) -> bytes:
    if code != whole_code():
        raise ClusterError(
            "A worker has another version of longevity, NumPy, SciPy, pandas, statsmodels or arch, and could give "
            "other figures. Install the same versions on every machine."
        )
    return serve(work, items)
