"""Steps that judge populations and models."""

from collections.abc import Iterable
from typing import Any, ClassVar, Literal

from pydantic import Field

from longevity.analytics.mortality.comparison import compare_models
from longevity.analytics.mortality.standard_ratios import homogeneity
from longevity.analytics.validation.backtesting import backtest, backtest_origins, require_room_for_rates
from longevity.domain.base.errors import InputError
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.results.homogeneity import Homogeneity
from longevity.scenarios.studies.steps.projection import chosen_surfaces, recipe_behind
from longevity.scenarios.studies.steps.step import Key, Plan, Step, Work, under


def _chosen_models(plan: Plan, names: list[str] | None) -> dict[str, Key]:
    """The models that a step lists, or else all of them."""
    return {name: plan.refer("models", name, "models") for name in names or plan.names("models") or [""]}


class HomogeneityStep(Step):
    section: ClassVar[str] = "homogeneity"

    populations: list[str] | None = None

    def prepare(self, name: str, plan: Plan) -> Homogeneity:
        return homogeneity(*chosen_surfaces(plan, self.populations))


class ComparisonStep(Step):
    section: ClassVar[str] = "comparisons"

    models: list[str] | None = Field(None, min_length=1)

    def prepare(self, name: str, plan: Plan) -> Work:
        models = _chosen_models(plan, self.models)
        return lambda: compare_models({name: plan.get(key, FittedModel) for name, key in models.items()})


class BacktestStep(Step):
    """The populations, `clip_cohorts` and `exclude_years` are the models' own. `scenarios` adds sets such as the
    recommended projection or a blend, which are made anew at each origin. A study without models tests all of them.
    """

    section: ClassVar[str] = "backtests"

    models: list[str] | None = Field(None, min_length=1)
    origins: list[int] | None = None
    horizon: int = Field(20, ge=1)
    window: int | None = None
    structure: dict[str, Any] = Field(default_factory=dict)
    jump_off: Literal["fitted", "observed"] = "fitted"
    level: float = Field(0.95, gt=0, lt=1)
    paths: int = Field(1000, ge=100)
    seed: int = Field(1, ge=0)
    refits: int | None = Field(None, ge=2)
    scenarios: list[str] | None = Field(None, min_length=1)

    def prepare(self, name: str, plan: Plan) -> Work:
        has_models = bool(self.models or plan.names("models"))
        models = _chosen_models(plan, self.models) if has_models else {}
        listed = self.scenarios or ([] if has_models else plan.names("scenarios") or [""])
        sets = {one: plan.refer("scenarios", one, "scenarios", "blends") for one in listed}
        # A scenario set may have its model's name.
        sets = {".".join(key) if one in models else one: key for one, key in sets.items()}
        surfaces, clip_cohorts, exclude_years = _shared_basis(plan, models.values(), sets.values())
        with under("structure"):
            structure = StructureSpec.from_settings({"type": "random_walk"} | self.structure)
        origins = backtest_origins(surfaces, self.origins, self.window)
        require_room_for_rates(surfaces, origins, self.horizon, self.paths)
        return lambda: backtest(
            {one: plan.recipes[key].spec for one, key in models.items()}
            | {one: plan.scenario_set(key) for one, key in sets.items()},
            *surfaces,
            structure=structure,
            clip_cohorts=clip_cohorts,
            exclude_years=exclude_years,
            **self.model_dump(exclude={"models", "structure", "scenarios"}),
        )


def _shared_basis(
    plan: Plan, models: Iterable[Key], sets: Iterable[Key]
) -> tuple[tuple[MortalitySurface, ...], int, tuple[int, ...]]:
    """The populations that all are tested on, with the models' clipped cohorts and excluded years."""
    recipes = [plan.recipes[key] for key in models]
    bases = {(one.surfaces, one.options.clip_cohorts, one.options.exclude_years) for one in recipes}
    if len(bases) > 1:
        raise InputError(
            "These models differ in their populations, clip_cohorts or exclude_years. Make those the same, or "
            "give each its own backtest.",
            ("models",),
        )
    recipes += [recipe_behind(plan, member, "scenarios") for key in sets for member in plan.simulations[key]]
    if len({frozenset(one.youngest_ages) for one in recipes}) > 1:
        raise InputError("These are not all of the same populations. Give each its own backtest.", ("scenarios",))
    return bases.pop() if bases else (recipes[0].surfaces, 0, ())
