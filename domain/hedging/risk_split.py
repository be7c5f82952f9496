"""The risk that a hedge leaves, by source."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Entity, Figures
from longevity.domain.hedging.assumed_away import assuming
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import OwnRisk

# Only scenarios whose published rates have noise give "index_noise", only a blend gives "model", and only a scheme
# whose level is uncertain gives "level".
SOURCES = {
    "structural": "Shocks to the populations that the instruments are on",
    "level": "How the scheme's mortality stands against its basis today",
    "population_basis": "The rest of the shocks to the book's populations",
    "parameter": "Uncertainty in the estimated parameters",
    "index_noise": "The chance in the national deaths that the instruments settle on",
    "model": "The choice among the blended models",
    "sampling": "The chance in the book's own deaths",
}


class DriftSensitivity(Analysis, kind="drift_sensitivity"):
    """The share of the variance that a hedge removes, were the scheme's drift from the nation smaller or larger.

    The notionals stay as they are, and the drift's part in each variance grows with its square.
    """

    view: ClassVar[str] = "drift_sensitivities"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {"drift": float, "is_assumed": bool, "variance_reduction": float}
    labels: ClassVar[tuple[str, ...]] = ("drift",)

    def _summary(self) -> str:
        return "the variance reduction at other drifts from the nation"


class RiskSplit(Analysis, kind="risk_split"):
    """The variance that a hedge leaves, by source, for the scheme as it is and at other sizes.

    Made by `split_risk`. At each size, the sources add up to the row "total". `share_of_unhedged` is 1 less the
    variance reduction in that row.
    """

    view: ClassVar[str] = "risk_splits"
    schema: ClassVar[Mapping[str, type]] = {
        "policies": int,
        "is_actual_size": bool,
        "source": str,
        "variance": float,
        "standard_error": float,
        "share": float,
        "share_of_unhedged": float,
    }
    hedge: Hedge
    scenarios: ScenarioSet
    by_drift: DriftSensitivity | None = None

    @property
    def assumed_away(self) -> tuple[OwnRisk, ...]:
        return self.hedge.assumed_away_on(self.scenarios)

    def named_parts(self) -> dict[str, Entity]:
        return {"by_drift": self.by_drift} if self.by_drift else {}

    @property
    def sources(self) -> list[str]:
        return [source for source in SOURCES if source in self.columns["source"]]

    def to_frame(self) -> pd.DataFrame:
        """By source, for the scheme as it is."""
        rows = self.rows
        return rows[rows.pop("is_actual_size")].drop(columns="policies").set_index("source")

    def by_size(self) -> pd.DataFrame:
        """Policies x source: the share of the remaining variance, and then the variance reduction."""
        rows = self.rows
        shares = rows.pivot(index="policies", columns="source", values="share")[self.sources]
        left = rows[rows["source"] == "total"].set_index("policies")["share_of_unhedged"]
        return shares.rename_axis(columns=None).assign(variance_reduction=1 - left)

    def headline(self) -> dict[str, pd.DataFrame]:
        shares = self.by_size().map(lambda share: "" if np.isnan(share) else f"{share:.1%}")
        tables = {"": shares.reset_index().astype({"policies": float})}
        return tables | ({"With another drift from the nation": self.by_drift.rows} if self.by_drift else {})

    def key_figures(self) -> Figures:
        rows = self.to_frame()
        return {f"{name} variance": (row["variance"], row["standard_error"]) for name, row in rows.iterrows()}

    def _summary(self) -> str:
        policies = self.rows.query("is_actual_size")["policies"].iloc[0]
        spread = np.sqrt(self.to_frame()["variance"]["total"])
        left = f"a standard deviation of {rounded(spread)} is left at {policies:,} policies"
        return f"{left}{assuming(self.assumed_away)}; its variance by source"
