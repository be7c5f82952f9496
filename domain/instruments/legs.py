"""A book's payments, as streams that each depend on one life or two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError

# Values of `Legs.seen_at` beside a month, and of `Legs.second`.
WHEN_DUE, A_YEAR_BEFORE, NOBODY = -1, -2, -1
_MOST_WEIGHTS = 50_000_000


class Legs(NamedTuple):
    """Each pays `amount` times its schedule, if `first` was alive at `seen_at` and `second` is alive when due."""

    amount: FloatArray
    schedule: IntArray
    first: IntArray
    seen_at: IntArray
    second: IntArray

    @classmethod
    def of(
        cls,
        amount: FloatArray,
        schedule: IntArray,
        first: IntArray,
        seen_at: IntArray | int = WHEN_DUE,
        second: IntArray | int = NOBODY,
    ) -> "Legs":
        return cls(amount, schedule, first, np.broadcast_to(seen_at, first.shape), np.broadcast_to(second, first.shape))

    @classmethod
    def joined(cls, parts: Sequence["Legs"]) -> "Legs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Legs":
        return Legs(*(column[rows] for column in self))


class Payments(NamedTuple):
    """`schedules` is schedule x month, for the rising `months` from the valuation date."""

    months: IntArray
    schedules: FloatArray
    legs: Legs

    @property
    def dates(self) -> IntArray:
        """The months at which it matters who is alive."""
        seen_at = self.legs.seen_at
        return np.union1d(self.months, np.append(0, seen_at[seen_at > 0]))


class Discounted(NamedTuple):
    """`values` is period x path. `total_cash_flows` is by payment time, summed over the paths and not discounted."""

    values: FloatArray
    total_cash_flows: FloatArray


def require_room(weights: int) -> None:
    if weights > _MOST_WEIGHTS:
        raise InputError(
            "The book has too many different kinds of policy. Round its ratings and escalations into bands."
        )
