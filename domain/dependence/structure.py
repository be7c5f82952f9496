"""The fitted joint dynamics of a model's indices."""

import numpy as np
import pandas as pd

from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.errors import InputError, listing
from longevity.domain.models.fitted import FittedModel
from longevity.domain.records import Entity


class DependenceStructure(Entity, kind="dependence_structure"):
    """Made by `fit_dependence`. Cohort innovations are independent of period innovations."""

    spec: StructureSpec
    model: FittedModel
    period: Dynamics
    cohort: Dynamics | None
    residual_years: IntArray
    residual_values: FloatArray

    def _check(self) -> None:
        driven = self.period.names + (self.cohort.names if self.cohort else ())
        if sorted(driven) != sorted(index.name for index in self.model.parameters.indices):
            raise InputError("A dependence structure must drive each of its model's indices exactly once.")

    @property
    def converged(self) -> bool:
        return self.model.converged

    @property
    def residuals(self) -> pd.DataFrame:
        """The estimated innovations, year x period index."""
        years = pd.Index(self.residual_years, name="year")
        return pd.DataFrame(self.residual_values, years, list(self.period.names), copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of one year's innovations in the period indices."""
        names = list(self.period.names)
        return pd.DataFrame(self.period.covariance[0], names, names, copy=True)

    def to_frame(self) -> pd.DataFrame:
        """Each index's equation in levels, with the standard deviation of its innovations."""
        rows: dict[str, dict[str, float]] = {}
        for dynamics in filter(None, (self.period, self.cohort)):
            volatility = dict(zip(dynamics.names, np.sqrt(np.diag(dynamics.covariance[0])), strict=True))
            for process in dynamics.processes:
                for name, coefficients in process.coefficients().items():
                    rows[name] = {"volatility": volatility[name], **coefficients}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("index")

    def _summary(self) -> str:
        return f"{self.spec!r} on {listing(self.period.names)}{'' if self.converged else ', NOT CONVERGED'}"
