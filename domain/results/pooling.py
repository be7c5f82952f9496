"""Mixes of business, and each position's part in their risk."""

import json
from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import listing
from longevity.domain.base.records import Entity
from longevity.domain.results.valuation import Valuation


class Contributions(Analysis, kind="contributions"):
    """Each position's contribution to each risk measure of a portfolio, by Euler's rule. They add up to the measure.

    Made by `contributions`.
    """

    view: ClassVar[str] = "contributions"
    schema: ClassVar[Mapping[str, type]] = {
        "position": str,
        "measure": str,
        "level": float,
        "contribution": float,
        "standard_error": float,
        "share": float,
    }
    valuation: Valuation

    def headline(self) -> dict[str, pd.DataFrame]:
        rows = self.rows
        return {"": rows[~rows["measure"].isin(["value_at_risk", "cte"])]}

    def _summary(self) -> str:
        return f"of {listing(dict.fromkeys(self.columns['position'].tolist()))}"


class Pool(Analysis, kind="pool"):
    """The profit of each line of business alone and of each mix, on each scenario set (Yang, Yeh, Yue and Huang).

    Made by `pool`. `weights` is JSON. `mixes` holds each mix's contributions, under "<scenario set>.<mix>".
    """

    view: ClassVar[str] = "pools"
    schema: ClassVar[Mapping[str, type]] = {
        "mix": str,
        "scenario_set": str,
        "weights": str,
        "mean": float,
        "mean_standard_error": float,
        "standard_deviation": float,
        "standard_deviation_standard_error": float,
        "skewness": float,
        "kurtosis": float,
        "level": float,
        "value_at_risk": float,
        "value_at_risk_standard_error": float,
        "cte": float,
        "cte_standard_error": float,
    }
    labels: ClassVar[tuple[str, ...]] = ("mix", "scenario_set")
    mixes: Mapping[str, Contributions]

    def to_frame(self) -> pd.DataFrame:
        return self.rows.set_index(["mix", "scenario_set"])

    def headline(self) -> dict[str, pd.DataFrame]:
        rows = self.rows
        rows["weights"] = ["/".join(f"{100 * w:.0f}" for w in json.loads(text).values()) for text in rows["weights"]]
        return {"": rows[[name for name in rows if not str(name).endswith("standard_error")]]}

    def named_parts(self) -> dict[str, Entity]:
        valuations: dict[str, Entity] = {name: mix.valuation for name, mix in self.mixes.items()}
        return valuations | {f"{name}.contributions": mix for name, mix in self.mixes.items()}

    def _summary(self) -> str:
        return f"profit of {listing(json.loads(self.columns['weights'][0]))}"
