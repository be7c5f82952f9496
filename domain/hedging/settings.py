"""The rules under which a hedge is calibrated."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.ranges import at_least
from longevity.domain.base.records import Record
from longevity.domain.hedging.objectives import Objective

Target = Literal["present_value", "cash_flows"]
Range = tuple[float | None, float | None]
Bounds = Range | Mapping[str, Range]
_UNBOUNDED: Range = (None, None)


class HedgeSettings(Record, kind="hedge_settings"):
    """The arguments of `hedge` of the same names."""

    objective: Objective
    target: Target
    bounds: Bounds | None
    budget: float | None
    max_instruments: int | None
    max_offset: float
    sampling: bool

    def _check(self) -> None:
        if self.max_instruments is not None:
            at_least(self.max_instruments, 1, "max_instruments")
        if not self.max_offset >= 0:
            raise InputError("max_offset must be zero or more. Give inf for no limit.", ("max_offset",))
        if self.budget is not None and not math.isfinite(self.budget):
            raise InputError("The budget must be an amount of money. Leave it out for no limit.", ("budget",))

    def ranges(self, names: Sequence[str]) -> FloatArray:
        """Instrument x (least, most) notional."""
        by_name = self.bounds if isinstance(self.bounds, Mapping) else dict.fromkeys(names, self.bounds or _UNBOUNDED)
        for name in by_name:
            if name not in names:
                raise InputError(unknown("instrument", name, names), ("bounds", name))
        ends = [by_name.get(name, _UNBOUNDED) for name in names]
        least = np.array([-np.inf if low is None else low for low, _ in ends])
        most = np.array([np.inf if high is None else high for _, high in ends])
        if not ((least <= most) & (least < np.inf) & (most > -np.inf)).all():
            raise InputError("Give bounds as the least and the most notional, such as [0, inf].", ("bounds",))
        return np.column_stack([least, most])
