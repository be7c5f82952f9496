"""Constraints on a model's terms. Most only pick one of many parameter sets that give the same rates."""

from longevity.domain.base.ranges import at_least
from longevity.domain.base.records import Record


class Constraint(Record):
    """A condition on the index or loading called `name`. It holds for each population's copy."""

    name: str


class SumToOne(Constraint, kind="sum_to_one"):
    """A free loading sums to one over ages, which fixes the scale of its index."""


class SumToZero(Constraint, kind="sum_to_zero"):
    """An index sums to zero."""


class NoTrend(Constraint, kind="no_trend"):
    """An index has no polynomial trend up to `degree`: `sum(c**j * g(c)) = 0` for j from 0 to `degree`."""

    degree: int = 1

    def _check(self) -> None:
        at_least(self.degree, 1, "degree")
