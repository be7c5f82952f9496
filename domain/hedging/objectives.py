"""What the notionals of a hedge, or the weights of a pool, are chosen for."""

from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record


class Objective(Record):
    """Anything that `hedge` takes as `objective`."""


class MinimumVariance(Objective, kind="minimum_variance"):
    """The least variance: without limits, a regression over paths."""


class MinimumCTE(Objective, kind="minimum_cte"):
    """The least distance from the mean down to the CTE, by Rockafellar and Uryasev's (2000) linear programme."""

    level: float = 0.95

    def _check(self) -> None:
        if not 0.5 <= self.level < 1:
            raise InputError(f"The level {self.level:g} is not from 0.5 up to 1. Give 0.95 for 95%.", ("level",))


class KeyQDuration(Objective, kind="key_q_duration"):
    """Each q-forward offsets the liability's sensitivity to its key rate, on the central projection (Li and Luo, 2012).

    A key rate's shift in q fades linearly to the next key age of its cohort and to the next key cohort, and is level
    beyond the outermost. In a population with no forward, it is scaled by the regression of that q on the index's.
    """
