"""Keep the whole numbers that NumPy's samplers drew, so that a computation can be made again on any NumPy."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray, TextArray
from longevity.domain.base.context import setting
from longevity.domain.base.records import Record

# For one computation. Beyond this none are kept, since they would fill the memory and the store.
MOST_KEPT = 20_000_000


class Draw(NamedTuple):
    """One call of a sampler. `mean` is the expected sum of its values, and tells apart calls from the same state."""

    sampler: str
    state_before: str
    state_after: str
    mean: float
    values: IntArray


class KeptDraws(Record, kind="kept_draws"):
    """The fields of each `Draw` of one computation. `values` has theirs end to end, `sizes` of each."""

    samplers: TextArray
    states_before: TextArray
    states_after: TextArray
    means: FloatArray
    sizes: IntArray
    values: IntArray

    def draws(self) -> list[Draw]:
        columns = (self.samplers, self.states_before, self.states_after, self.means)
        values = np.split(self.values, np.cumsum(self.sizes)[:-1])
        return [Draw(*row) for row in zip(*(column.tolist() for column in columns), values, strict=True)]


class DrawLog:
    """`samplers` are all that were used, even if there were too many draws to keep."""

    def __init__(self) -> None:
        self.samplers: set[str] = set()
        self.draws: list[Draw] = []
        self._size = 0

    def add(self, draw: Draw) -> None:
        self.samplers.add(draw.sampler)
        self._size += draw.values.size
        if self._size <= MOST_KEPT:
            self.draws.append(draw)
        else:
            self.draws.clear()

    def merge(self, other: "DrawLog") -> None:
        self.samplers |= other.samplers
        self._size += other._size
        self.draws = [*self.draws, *other.draws] if self._size <= MOST_KEPT else []

    def kept(self) -> KeptDraws | None:
        if not self.draws:
            return None
        samplers, before, after, means, values = zip(*sorted(self.draws, key=lambda draw: draw[:4]), strict=True)
        return KeptDraws(
            samplers=np.array(samplers),
            states_before=np.array(before),
            states_after=np.array(after),
            means=np.array(means),
            sizes=np.array([one.size for one in values]),
            values=np.concatenate(values),
        )


_log: ContextVar[DrawLog | None] = ContextVar("draw log", default=None)
_replayed: ContextVar[dict[tuple[str, str], list[Draw]] | None] = ContextVar("replayed draws", default=None)


@contextmanager
def logging_draws() -> Iterator[DrawLog]:
    log = DrawLog()
    with setting(_log, log):
        yield log


def log_draws(draws: Iterable[Draw]) -> None:
    if (log := _log.get()) is not None:
        for draw in draws:
            log.add(draw)


def merge_log(other: DrawLog) -> None:
    """From another process."""
    if (log := _log.get()) is not None:
        log.merge(other)


def replaying(kept: KeptDraws) -> AbstractContextManager[None]:
    """In this process, a sampler that is asked what it was asked then gives what it gave then."""
    by_start = defaultdict(list)
    for draw in kept.draws():
        by_start[draw.sampler, draw.state_before].append(draw)
    return setting(_replayed, dict(by_start))


def replayed(sampler: str, state: str, mean: float, size: int) -> Draw | None:
    found = (_replayed.get() or {}).get((sampler, state), [])
    alike = [draw for draw in found if draw.values.size == size and math.isclose(draw.mean, mean, rel_tol=1e-6)]
    return min(alike, key=lambda draw: abs(draw.mean - mean), default=None)
