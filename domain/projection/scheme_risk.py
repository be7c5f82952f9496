"""The two risks of a scheme that no national index can remove: its level, and its drift from the nation."""

from collections.abc import Collection, Mapping
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.arrays import FloatArray
from longevity.domain.mortality.scheme_level import SchemeLevel

OwnRisk = Literal["level", "population_basis"]
OWN_RISKS: tuple[OwnRisk, ...] = ("level", "population_basis")


class SchemeRisk(Analysis, kind="scheme_risk"):
    """Each population's level against its basis, and the yearly volatility of the scheme's drift from the nation.

    A source is "records", "stated" or "default". The drift is a random walk in the logarithm of all the scheme's rates,
    from the time `drift_start`, in years.
    """

    view: ClassVar[str] = "scheme_risks"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "population": str,
        "follows": str,
        "estimate": float,
        "uncertainty": float,
        "level_source": str,
        "drift": float,
        "drift_source": str,
    }
    level: SchemeLevel
    drift_start: float

    @property
    def populations(self) -> list[str]:
        return list(self.columns["population"].tolist())

    @property
    def drift(self) -> float:
        return float(self.columns["drift"][0])

    @property
    def drift_source(self) -> str:
        return str(self.columns["drift_source"][0])

    @property
    def level_source(self) -> str:
        return str(self.columns["level_source"][0])

    def counted(self, population: str) -> set[OwnRisk]:
        sizes = (self.level.uncertainties([population])[0], self.drift)
        return {risk for risk, size in zip(OWN_RISKS, sizes, strict=True) if size > 0}

    def has_any_of(self, risks: Collection[OwnRisk]) -> bool:
        return any(self.counted(population) & set(risks) for population in self.populations)

    def drift_variances(self, first_year: int, last_year: int) -> FloatArray:
        """In the middle of each calendar year."""
        years_of_drift = np.arange(first_year, last_year + 1) + 0.5 - self.drift_start
        return np.asarray(self.drift**2 * years_of_drift.clip(min=0))

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index("population")

    def _summary(self) -> str:
        return "the scheme's level, and its yearly drift from the nation"


class SchemePaths(NamedTuple):
    """`factors` is path x column: each population's level, and then the drift in each year from `first_year`.

    Each is a multiple of the best estimate, with a mean of one.
    """

    populations: tuple[str, ...]
    first_year: int
    factors: FloatArray

    def column_of(self, year: int) -> int:
        return len(self.populations) + max(year - self.first_year, 0)

    def in_year(self, population: str, year: int) -> FloatArray:
        """By path."""
        level = self.factors[:, self.populations.index(population)]
        return np.asarray(level * self.factors[:, self.column_of(year)])
