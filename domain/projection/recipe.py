"""How `project` goes from data to scenarios."""

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import Span, at_least, label
from longevity.domain.base.records import Record
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.dependence.stochastic_trend import StochasticTrend
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.smooth import SmoothAPC
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.surface import MortalitySurface


class ProjectionRecipe(Record, kind="projection_recipe"):
    """Fit `model` to the `ages` that the data has, over its last `window` years without their shock years, and project
    it by `structure`. A run stores the recipe, so it can be verified whatever is recommended later.
    """

    model: ModelSpec = field(default_factory=SmoothAPC)
    structure: StructureSpec = field(default_factory=StochasticTrend)
    window: int = 30
    ages: Span = (50, 99)
    clip_cohorts: int = 0

    def _check(self) -> None:
        at_least(self.window, 10, "window")
        if self.ages[0] >= self.ages[1]:
            raise InputError("Give ages as the youngest and the oldest to fit, such as (50, 99).", ("ages",))

    def choices(self, dependence: DependenceStructure, data: Sequence[MortalitySurface]) -> dict[str, str]:
        """What it came to on this data, in words."""
        fitted = dependence.model.surfaces
        ages = {one.name: (int(one.ages[0]), one.last_age or 0) for one in fitted}
        shock_years = dependence.shock_years or dependence.model.options.exclude_years
        choices = {
            "model": f"{self.model.kind}, projected by {self.structure.kind}",
            "years": label(fitted[0].year_span),
            "ages": listing(dict.fromkeys(map(label, ages.values()))),
            "younger ages": listing(dict.fromkeys(_younger_ages(one, ages[one.name][0]) for one in data)),
            "shock years": listing(shock_years, most=20) or "none",
        }
        if isinstance(self.structure, StochasticTrend) and dependence.trend:
            if dependence.has_excess:
                choices["excess"] = f"that of {dependence.last_year}, halving every {self.structure.half_life:g} years"
            level = dependence.trend.components[0]
            goal = level.usual_drift if level.target_drift is None else level.target_drift
            source = "the mean of those years" if level.target_drift is None else "as given"
            choices["improvement"] = (
                f"{-np.expm1(level.drift.mean()):.2%} a year now, tending to {-np.expm1(goal):.2%} ({source})"
            )
        return choices


def _younger_ages(data: MortalitySurface, first_fitted: int) -> str:
    sources = []
    if data.ages[0] < first_fitted:
        sources.append(f"recent observed rates from {data.ages[0]}")
    if data.ages[0] > 0:
        sources.append(f"extrapolated below {data.ages[0]}")
    return f"{', '.join(sources)}; they move with age {first_fitted}" if sources else "none"
