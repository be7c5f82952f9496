"""A lasting change to projected mortality."""

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import Span
from longevity.domain.base.records import Record
from longevity.domain.instruments.terms import table_ages


class Shock(Record, kind="shock"):
    """In the year that ends `t` years after the valuation date, `q` is multiplied by `(1 + level) (1 + trend)^t`.

    Negative figures lower mortality: `level=-0.1` is 10% lower for good, and `trend=-0.01` is an extra improvement of
    1% a year. By default it holds for all populations and ages.
    """

    level: float = 0.0
    trend: float = 0.0
    populations: tuple[str, ...] | None = None
    ages: int | Span | None = None

    def _check(self) -> None:
        if not -1 < self.level <= 4:
            raise InputError(f"The level {self.level:g} is no plausible fraction. Give -0.2 for 20% lower.", ("level",))
        if not abs(self.trend) <= 0.1:
            raise InputError(
                f"The trend {self.trend:g} is no plausible fraction. Give -0.01 for 1% a year.", ("trend",)
            )
        if self.ages is not None:
            table_ages(self.ages, "ages")

    @property
    def label(self) -> str:
        level, trend = f"level {self.level:+.3g}", f"trend {self.trend:+.3g}"
        if self.trend == 0:
            return level
        return trend if self.level == 0 else f"{level}, {trend}"

    def factors(self, population: str, ages: IntArray, years_ahead: float) -> FloatArray:
        hit = np.full(ages.size, self.populations is None or population in self.populations)
        if self.ages is not None:
            first, last = table_ages(self.ages, "ages")
            hit &= (ages >= first) & (ages <= last)
        return np.where(hit, (1 + self.level) * (1 + self.trend) ** years_ahead, 1.0)
