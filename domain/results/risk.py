"""Summaries of a simulated distribution, each with its Monte Carlo standard error."""

import pandas as pd

from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.records import Record

# Values that differ by less than this share of their size, as a perfect hedge's do, differ by rounding alone.
ROUNDING = 1e-12


class Estimate(Record, kind="estimate"):
    """One figure from simulation. `level` is set for tail measures. NaN means that it is undefined."""

    measure: str
    level: float | None
    value: float
    standard_error: float

    @property
    def label(self) -> str:
        return self.measure if self.level is None else f"{self.measure} {self.level:g}"

    def _summary(self) -> str:
        at = "" if self.level is None else f" at {self.level:g}"
        return f"{self.measure}{at}: {self.value:,.6g}, standard error {self.standard_error:,.2g}"


class RiskProfile(Record, kind="risk_profile"):
    """Moments and tail measures of present values, signed from the holder's side.

    The value at risk at level 0.995 is the 0.5th percentile, and the CTE is the mean of the worst 0.5%.
    Their `_from_mean` forms say how far they lie below the mean. Kurtosis is 3 for a normal distribution.
    """

    estimates: tuple[Estimate, ...]

    @property
    def levels(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys(found.level for found in self.estimates if found.level is not None))

    def _find(self, measure: str, level: float | None = None) -> Estimate:
        for found in self.estimates:
            if (found.measure, found.level) == (measure, level):
                return found
        raise InputError(
            f"The tail was measured at {listing(self.levels) or 'no level'}, not at {level}. "
            "Value again with that in `levels`, on enough paths to reach it."
        )

    @property
    def mean(self) -> Estimate:
        return self._find("mean")

    @property
    def standard_deviation(self) -> Estimate:
        return self._find("standard_deviation")

    @property
    def skewness(self) -> Estimate:
        return self._find("skewness")

    @property
    def kurtosis(self) -> Estimate:
        return self._find("kurtosis")

    @property
    def is_riskless(self) -> bool:
        return self.standard_deviation.value <= ROUNDING * abs(self.mean.value)

    def value_at_risk(self, level: float, *, from_mean: bool = False) -> Estimate:
        return self._find("value_at_risk_from_mean" if from_mean else "value_at_risk", level)

    def cte(self, level: float, *, from_mean: bool = False) -> Estimate:
        return self._find("cte_from_mean" if from_mean else "cte", level)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([found.field_values() for found in self.estimates]).astype({"level": float})

    def _summary(self) -> str:
        return f"mean {self.mean.value:,.6g}, standard deviation {self.standard_deviation.value:,.6g}"
