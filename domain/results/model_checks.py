"""How well models fit, and how well they forecast."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import listing
from longevity.domain.base.ranges import at_least
from longevity.domain.base.records import Record
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.models.fitted import Bootstrap, FitOptions, FittedModel
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.recipe import ProjectionRecipe
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import JumpOff


class ModelComparison(Analysis, kind="model_comparison"):
    """AIC and BIC of fitted models, lowest BIC first. Only rows of the same basis can be compared.

    Made by `compare_models`. Models have the same basis if they share the likelihood and the cells.
    """

    view: ClassVar[str] = "model_comparisons"
    schema: ClassVar[Mapping[str, type]] = {
        "model": str,
        "basis": int,
        "likelihood": str,
        "cells": int,
        "parameters": int,
        "log_likelihood": float,
        "deviance": float,
        "aic": float,
        "bic": float,
    }
    models: Mapping[str, FittedModel]

    def _summary(self) -> str:
        best = self.rows.drop_duplicates("basis")["model"]
        return f"lowest BIC{' of each basis' if len(best) > 1 else ''}: {listing(best)}"


Forecaster = ModelSpec | ProjectionRecipe | ScenarioSet


class BacktestSettings(Record, kind="backtest_settings"):
    """The arguments of `backtest` beside the models and the data."""

    origins: tuple[int, ...]
    horizon: int
    window: int | None
    structure: StructureSpec
    jump_off: JumpOff
    level: float
    paths: int
    seed: int
    options: FitOptions
    bootstrap: Bootstrap | None

    def _check(self) -> None:
        for name, least in (("horizon", 1), ("paths", 100), ("seed", 0)):
            at_least(getattr(self, name), least, name)


class Backtest(Analysis, kind="backtest"):
    """Forecast errors in log m (observed less forecast) and interval coverage, by model, origin and horizon.

    Made by `backtest`. `coverage` is the share of ages whose observed rate fell inside its prediction interval.
    `total_covered` says whether the deaths of all ages together did. `width` is the mean width in log m, and
    `crps` the continuous ranked probability score of the observed log m: the lower, the better.
    """

    view: ClassVar[str] = "backtests"
    schema: ClassVar[Mapping[str, type]] = {
        "model": str,
        "population": str,
        "origin": int,
        "horizon": int,
        "cells": int,
        "bias": float,
        "mean_absolute_error": float,
        "root_mean_square_error": float,
        "coverage": float,
        "total_covered": bool,
        "width": float,
        "crps": float,
    }
    columns_since: ClassVar[Mapping[str, int]] = {"crps": 2}
    models: Mapping[str, Forecaster]
    surfaces: tuple[MortalitySurface, ...]
    settings: BacktestSettings

    def to_frame(self) -> pd.DataFrame:
        """By model and horizon, averaged over origins and populations."""
        rows = self.rows.rename(columns={"total_covered": "total_coverage"})
        rows["root_mean_square_error"] **= 2
        groups = rows.drop(columns=["population", "origin", "cells"]).groupby(["model", "horizon"], sort=False)
        means = groups.mean()
        means["root_mean_square_error"] = np.sqrt(means["root_mean_square_error"])
        means.insert(0, "forecasts", groups.size())
        return means

    def headline(self) -> dict[str, pd.DataFrame]:
        table = self.to_frame().reset_index()
        shown = (table["horizon"] % 5 == 0) | table["horizon"].isin([1, table["horizon"].max()])
        return {f"Errors in log m, and coverage of {100 * self.settings.level:g}% intervals": table[shown]}

    def _summary(self) -> str:
        return f"{listing(self.models)}, origins {listing(self.settings.origins)}"
