"""What a perfect hedge leaves is the processor's rounding. It is shown as zero, and is not compared."""

import math
from typing import Any, TypeVar

import numpy as np

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.rebuilding import Rebuilding
from longevity.domain.base.records import Entity, Record
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.results.risk import RiskProfile
from longevity.domain.results.valuation import Valuation

_Entity = TypeVar("_Entity", bound=Entity)
# Some fifty units in the last place of the liability. Tables have shares beside amounts, and a larger one would show.
_OF_THE_LIABILITY, _LARGEST = 1e-14, 4e-4


def rounding_in(entity: Entity) -> float:
    """The size below which an amount is nothing but rounding. It is zero unless this rests on a perfect hedge."""
    sizes = [0.0]
    for one in entity.ancestry():
        if isinstance(one, Valuation) and one.risk.is_riskless and not all(part.risk.is_riskless for part in one.parts):
            sizes.append(_OF_THE_LIABILITY * abs(one.risk.mean.value))
    return min(max(sizes), _LARGEST)


def without_rounding(entity: _Entity) -> _Entity:
    """For people to read."""
    return _Zeroing().of(entity) if rounding_in(entity) else entity


class _Zeroing(Rebuilding):
    def _record(self, record: Record, changes: dict[str, Any]) -> Record:
        if isinstance(record, Analysis) and (size := rounding_in(record)):
            changes["columns"] = _zeroed(record, size)
        if isinstance(record, Hedge) and (size := rounding_in(record.hedged)):
            table = changes.get("effectiveness", record.effectiveness)
            changes["effectiveness"] = table.replace(columns=_zeroed(table, size))
        if isinstance(record, Valuation) and rounding_in(record) and record.risk.is_riskless:
            changes["risk"] = _certain(record.risk)
        return record.replace(**changes) if changes else record


def _zeroed(table: Analysis, size: float) -> dict[str, Any]:
    return {
        name: np.where(np.abs(values) < size, 0.0, values) if values.dtype.kind == "f" else values
        for name, values in table.columns.items()
    }


def _certain(risk: RiskProfile) -> RiskProfile:
    """Release 0.1.0 measured the rounding."""
    estimates = []
    for one in risk.estimates:
        if one.measure in ("skewness", "kurtosis"):
            estimates.append(one.replace(value=math.nan, standard_error=math.nan))
        else:
            is_spread = one.measure == "standard_deviation" or one.measure.endswith("from_mean")
            estimates.append(one.replace(value=0.0 if is_spread else one.value, standard_error=0.0))
    return RiskProfile(tuple(estimates))
