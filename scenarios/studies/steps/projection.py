"""Steps from data to scenarios: models, simulation and blends."""

import datetime
from typing import Any, ClassVar, Literal

from pydantic import Field

from longevity.analytics.mortality.bootstrapping import bootstrap
from longevity.analytics.mortality.fitting import fit, prepare
from longevity.analytics.projection.blending import blend, checked_weights
from longevity.analytics.projection.recommended import USUAL_HORIZON, USUAL_PATHS, USUAL_SEED, project_by, selected_by
from longevity.analytics.projection.simulation import require_room_for, simulate
from longevity.domain.base.dates import end_of_year
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.dependence.stochastic_trend import Jumps, StochasticTrend
from longevity.domain.models.fitted import Bootstrap, FitOptions, FittedModel
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.recipe import ProjectionRecipe
from longevity.domain.projection.timeline import LONGEST_HORIZON, dating
from longevity.scenarios.studies.steps.step import STRUCTURES, Key, Plan, Recipe, Step, TypedStep, Work, under

# The model that forecast best in benchmarks/backtests.py, as it was fitted there.
_DEFAULT_MODEL, _DEFAULT_MODELS_CLIP = "apc", 3
# The keys that only one of the two kinds of scenario table takes.
_OF_A_STRUCTURE = ("dependence", "jump_off", "closure")
_OF_THE_RECOMMENDED = (
    "populations",
    "long_term_rate",
    "shock_years",
    "half_life",
    "jumps",
    "coherent",
    "ages",
    "window",
    "last_year",
)


def chosen_surfaces(plan: Plan, names: list[str] | None, last_year: int | None = None) -> list[MortalitySurface]:
    """The populations that a step lists, or else all of them, as they were known at the end of `last_year`."""
    wanted: list[str | None] = [*(plan.names("populations") if names is None else names)]
    found = [plan.get(plan.refer("populations", name, "populations"), MortalitySurface) for name in wanted or [""]]
    with under("last_year"):
        return found if last_year is None else [one.select(years=(one.year_span[0], last_year)) for one in found]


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


def recipe_behind(plan: Plan, simulation: Key, key: str) -> Recipe:
    if simulation not in plan.recipes:
        raise InputError("These scenarios are of series, and have no death rates. Use a model's.", (key,))
    return plan.recipes[simulation]


class ScenarioStep(Step):
    """It is `recommended`, and made by `project`, if it says so or if the study has no model or structure."""

    section: ClassVar[str] = "scenarios"

    dependence: str | None = None
    paths: int | None = Field(None, ge=1)
    seed: int | None = Field(None, ge=0)
    horizon: int | None = Field(None, ge=1, le=LONGEST_HORIZON)
    jump_off: Literal["fitted", "observed"] = "fitted"
    closure: dict[str, Any] = Field(default_factory=dict)
    measure: dict[str, Any] = Field(default_factory=dict)
    recommended: bool | None = None
    populations: list[str] | None = None
    long_term_rate: float | None = None
    shock_years: list[int] | None = None
    half_life: float | None = None
    jumps: bool | dict[str, Any] = False
    coherent: bool | None = None
    ages: Any = None
    window: int | None = None
    last_year: int | None = None
    valuation_date: Any = None

    def prepare(self, name: str, plan: Plan) -> Work:
        with under("measure"):
            measure = Measure.from_settings(self.measure or {"type": "real_world"})
        plan.given_horizons[name], plan.measures[name] = self.horizon, measure
        plan.simulations[self.section, name] = [(self.section, name)]
        has_no_models = not plan.names("models", "series", *STRUCTURES) and self.dependence is None
        if self.recommended or (self.recommended is None and has_no_models):
            self._refuse(_OF_A_STRUCTURE, "does not apply to the recommended projection. Take it out.")
            return self._recommended(name, plan, measure)
        self._refuse(_OF_THE_RECOMMENDED, "is for the recommended projection. Add recommended = true, or take it out.")
        return self._simulated(name, plan, measure)

    def check_in_whole(self, name: str, plan: Plan) -> None:
        # How many indices there are is known only after the fit, and there is one at least.
        require_room_for(
            self.paths or USUAL_PATHS, min(self.horizon or plan.needed_horizons[name] or 1, LONGEST_HORIZON)
        )

    def _refuse(self, keys: tuple[str, ...], reason: str) -> None:
        for key in self.given(*keys):
            raise InputError(f"The key {key!r} {reason}", (key,))

    def _dated(self, name: str, plan: Plan) -> datetime.date | None:
        """The date that the study gives, once it is sure that the data ends by then."""
        date = plan.date(self.valuation_date)
        recipe = plan.recipes.get((self.section, name))
        if recipe is not None:
            dating(recipe.last_year, date)
            plan.dates[self.section, name] = date or end_of_year(recipe.last_year)
        return date

    def _recommended(self, name: str, plan: Plan, measure: Measure) -> Work:
        surfaces = chosen_surfaces(plan, self.populations, self.last_year)
        with under("jumps"):
            jumps = None if self.jumps is False else Jumps.from_settings({} if self.jumps is True else self.jumps)
        trend = StochasticTrend(jumps=jumps, **self.given("long_term_rate", "shock_years", "half_life", "coherent"))
        recipe = ProjectionRecipe(structure=trend, **self.given("ages", "window"))
        last_year = selected_by(recipe, surfaces)[0].year_span[1]
        known = tuple(surface.select(years=(surface.year_span[0], last_year)) for surface in surfaces)
        plan.recipes[self.section, name] = Recipe(recipe.model, known, FitOptions(), covers_every_age=True)
        date = self._dated(name, plan)
        return lambda: project_by(
            recipe,
            surfaces,
            paths=self.paths or USUAL_PATHS,
            horizon=self.horizon or plan.needed_horizons[name] or USUAL_HORIZON,
            seed=USUAL_SEED if self.seed is None else self.seed,
            measure=measure,
            valuation_date=date,
        )

    def _simulated(self, name: str, plan: Plan, measure: Measure) -> Work:
        paths, seed = self.paths, self.seed
        if paths is None or seed is None:
            missing = "paths" if paths is None else "seed"
            raise InputError(f"The key {missing!r} is missing. Add it.", (missing,))
        dependence = plan.refer("dependence", self.dependence, *STRUCTURES)
        with under("closure"):
            closure = Kannisto.from_settings(self.closure)
        if dependence in plan.recipes:
            plan.recipes[self.section, name] = plan.recipes[dependence]
        elif self.horizon is None:
            raise InputError("Scenarios of series need a horizon, since they have no ages to run out. Add one.")
        date = self._dated(name, plan)
        return lambda: simulate(
            plan.structure(dependence),
            paths,
            self.horizon
            or plan.needed_horizons[name]
            or MAX_AGE - min(plan.recipes[dependence].youngest_ages.values()),
            seed,
            measure=measure,
            jump_off=self.jump_off,
            closure=closure,
            valuation_date=date,
        )


class BlendStep(Step):
    section: ClassVar[str] = "blends"

    scenarios: list[str] | None = Field(None, min_length=2)
    weights: list[float] | dict[str, float] | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        if name in plan.names("scenarios"):
            raise InputError(f"A scenario set is called {name!r} too. Rename one of them.")
        names = self.scenarios or plan.names("scenarios")
        if len(set(names)) < max(len(names), 2):
            raise InputError("A blend takes two scenario sets or more, each once. Add or list them.", ("scenarios",))
        members = [plan.refer("scenarios", one, "scenarios") for one in names]
        for member in members:
            recipe_behind(plan, member, "scenarios")
        checked_weights(names, self.weights)
        plan.simulations[self.section, name] = members
        plan.dates[self.section, name] = plan.dates[members[0]]
        return lambda: blend({key[1]: plan.scenario_set(key) for key in members}, self.weights)
