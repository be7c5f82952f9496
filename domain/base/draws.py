"""Parameter draws. Every array of parameters has them as its first axis.

Draw 0 is the estimate from the observed data. Any further draws are bootstrap refits.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.records import Record

_Drawn = TypeVar("_Drawn", bound=Record)


def draws_of_paths(start: int, stop: int, draws: int) -> IntArray:
    """The draw that each path uses: the refits in turn, or one entry for all if there are none."""
    return np.zeros(1, np.int64) if draws == 1 else 1 + np.arange(start, stop) % (draws - 1)


def by_path(parameters: FloatArray, draws: IntArray) -> FloatArray:
    """Move the draw axis last and spread it over paths, ready to broadcast against path arrays."""
    return np.ascontiguousarray(np.moveaxis(parameters[draws], 0, -1))


def stacked(records: Sequence[_Drawn]) -> _Drawn:
    """Join records of one shape along the draw axis. All but their arrays comes from the first."""

    def join(values: Sequence[Any]) -> Any:
        first = values[0]
        if isinstance(first, np.ndarray):
            return np.concatenate(values)
        if isinstance(first, Record):
            return first.replace(**{k: join([getattr(v, k) for v in values]) for k in first.field_values()})
        if isinstance(first, Mapping):
            return {key: join([value[key] for value in values]) for key in first}
        if isinstance(first, tuple) and first and isinstance(first[0], Record):
            return tuple(join(column) for column in zip(*values, strict=True))
        return first

    joined: _Drawn = join(records)
    return joined
