"""Principal components, and the choice of a lag order."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.finding import Finding
from longevity.domain.dependence.specs import Criterion
from longevity.domain.mortality.series import YearlySeries


class PrincipalComponents(Finding, kind="principal_components"):
    """The variance of each principal component, and its share of the whole.

    Made by `principal_components`. `scores` holds the components by year.
    """

    view: ClassVar[str] = "principal_components"
    schema: ClassVar[Mapping[str, type]] = {"component": int, "variance": float, "share": float, "cumulative": float}
    variables: tuple[str, ...]
    loading_values: FloatArray
    scores: YearlySeries

    @property
    def loadings(self) -> pd.DataFrame:
        """Age or series x component. Each has length one, and its largest entry positive."""
        return pd.DataFrame(self.loading_values, list(self.variables), list(self.scores.names), copy=True)

    def needed(self, share: float) -> int:
        """The fewest components that explain this share of the variance."""
        if not 0 < checked(share, float, "share") <= 1:
            raise InputError(f"share is a fraction, such as 0.98, not {share}.", ("share",))
        return int(np.searchsorted(self.columns["cumulative"], share - 1e-12)) + 1

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"The leading components": self.rows.head(15)}


class LagSelection(Finding, kind="lag_selection"):
    """AIC and BIC of the VAR of each order, all fitted to the same years. A VECM has one lag fewer."""

    view: ClassVar[str] = "lag_selections"
    schema: ClassVar[Mapping[str, type]] = {"lags": int, "aic": float, "bic": float}

    def best(self, criterion: Criterion = "bic") -> int:
        return int(self.columns["lags"][self.columns[checked(criterion, Criterion, "criterion")].argmin()])
