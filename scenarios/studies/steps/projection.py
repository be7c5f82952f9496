"""Steps from data to scenarios: models and simulation."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from longevity.analytics.mortality.bootstrapping import bootstrap
from longevity.analytics.mortality.fitting import fit, prepare
from longevity.analytics.projection.simulation import LONGEST_HORIZON, simulate
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.models.fitted import Bootstrap, FitOptions, FittedModel
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.measure import Measure
from longevity.scenarios.studies.steps.step import STRUCTURES, Plan, Recipe, Step, TypedStep, Work, under

# The model that forecast best in benchmarks/backtests.py, as it was fitted there.
_DEFAULT_MODEL, _DEFAULT_MODELS_CLIP = "apc", 3


def chosen_surfaces(plan: Plan, names: list[str] | None) -> list[MortalitySurface]:
    """The populations that a step lists, or else all of them."""
    wanted: list[str | None] = [*(plan.names("populations") if names is None else names)]
    return [plan.get(plan.refer("populations", name, "populations"), MortalitySurface) for name in wanted or [""]]


class ModelStep(TypedStep):
    section: ClassVar[str] = "models"

    populations: list[str] | None = None
    clip_cohorts: int | None = None
    exclude_years: list[int] = Field(default_factory=list)
    allow_unconverged: bool = False
    max_iterations: int = FitOptions.max_iterations
    bootstrap: dict[str, Any] | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        spec = ModelSpec.from_settings({"type": _DEFAULT_MODEL} | self.arguments, beside=type(self).model_fields)
        usual_clip = 0 if "type" in self.arguments else _DEFAULT_MODELS_CLIP
        clip = usual_clip if self.clip_cohorts is None else self.clip_cohorts
        surfaces = chosen_surfaces(plan, self.populations)
        options = FitOptions(clip, tuple(self.exclude_years), self.allow_unconverged, self.max_iterations)
        prepare(spec, tuple(surfaces), options)
        plan.recipes[self.section, name] = Recipe(spec, tuple(surfaces), options)
        with under("bootstrap"):
            resampling = None if self.bootstrap is None else Bootstrap.from_settings(self.bootstrap)

        def work() -> FittedModel:
            model = fit(spec, *surfaces, **options.field_values())
            return model if resampling is None else bootstrap(model, **resampling.field_values())

        return work


class ScenarioStep(Step):
    section: ClassVar[str] = "scenarios"

    dependence: str | None = None
    paths: int = Field(ge=1)
    seed: int = Field(ge=0)
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    jump_off: Literal["fitted", "observed"] = "fitted"
    closure: dict[str, Any] = Field(default_factory=dict)
    measure: dict[str, Any] = Field(default_factory=dict)

    def prepare(self, name: str, plan: Plan) -> Work:
        dependence = plan.refer("dependence", self.dependence, *STRUCTURES)
        with under("closure"):
            closure = Kannisto.from_settings(self.closure)
        with under("measure"):
            measure = Measure.from_settings(self.measure or {"type": "real_world"})
        if dependence in plan.recipes:
            plan.recipes[self.section, name] = plan.recipes[dependence]
        elif self.horizon is None:
            raise InputError("Scenarios of series need a horizon, since they have no ages to run out. Add one.")
        plan.given_horizons[name], plan.measures[name] = self.horizon, measure
        return lambda: simulate(
            plan.structure(dependence),
            self.paths,
            self.horizon
            or plan.needed_horizons[name]
            or MAX_AGE - min(plan.recipes[dependence].youngest_ages.values()),
            self.seed,
            measure=measure,
            jump_off=self.jump_off,
            closure=closure,
        )
