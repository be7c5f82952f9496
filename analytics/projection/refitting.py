"""Repeat the steps behind a scenario set on other data."""

from collections.abc import Mapping, Sequence

from longevity.analytics.mortality.bootstrapping import bootstrap
from longevity.analytics.mortality.fitting import fit
from longevity.analytics.projection.centring import centred_scheme
from longevity.analytics.projection.recommended import project_by
from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.analytics.projection.simulation import simulate
from longevity.analytics.timeseries.dependence import fit_dependence
from longevity.domain.base.errors import InputError, listing
from longevity.domain.dependence.outliers import OutlierSearch
from longevity.domain.dependence.specs import RandomWalk, StructureSpec
from longevity.domain.dependence.stochastic_trend import StochasticTrend
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.fixed_loadings import APC
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.known_values import first_paths
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation

_USUAL_WINDOW = 30


def projected_from(
    scenarios: ScenarioSet, data: Mapping[str, MortalitySurface], year: int, *, paths: int, horizon: int
) -> ScenarioSet:
    """By the same method, from each population's `data` up to the end of `year`. Nothing later is used.

    They are valued at that year's end. A scheme stands to the nation at each age as it does today.
    """

    def anew(model: Simulation) -> Simulation:
        missing = [name for name in model.laws if name not in data]
        if missing:
            raise InputError(f"The model {model.label} needs the data of {listing(missing)} too. Give it.")
        known = [_up_to(data[name], year) for name in model.laws]
        if model.recipe:
            recipe = model.recipe.replace(structure=_as_of(model.recipe.structure, year))
            return project_by(recipe, known, paths=paths, horizon=horizon, seed=model.seed or 0, measure=model.measure)
        like_own = [_like(own, surface) for own, surface in zip(model.surfaces, known, strict=True)]
        refitted = refitted_like(model.model, like_own)
        if model.model.bootstrap:
            refitted = bootstrap(refitted, **model.model.bootstrap.field_values())
        return projected_like(model, refitted, paths=paths, horizon=horizon)

    def with_its_scheme(model: Simulation) -> Simulation:
        if model.scheme is None:
            return anew(model)
        return anew(model).replace(scheme=model.scheme.standing_as_in(model.valuation_year + 1))

    return with_each_model(scenarios, with_its_scheme)


def data_of(scenarios: ScenarioSet) -> dict[str, MortalitySurface]:
    """Each population's history. Where a blend's models had different parts of it, the largest."""
    surfaces = [surface for model, _ in models_of(scenarios) for surface in model.surfaces]
    return {surface.name: surface for surface in sorted(surfaces, key=lambda surface: surface.rate_values.size)}


def _up_to(surface: MortalitySurface, year: int) -> MortalitySurface:
    return surface.select(years=(surface.year_span[0], min(year, surface.year_span[1])))


def _like(own: MortalitySurface, other: MortalitySurface) -> MortalitySurface:
    """The other data at the ages that a model was fitted to, and from no earlier year."""
    first_year = min(max(own.year_span[0], other.year_span[0]), other.year_span[1])
    selected = other.select(ages=(int(own.ages[0]), own.last_age or 0), years=(first_year, other.year_span[1]))
    return selected.group_ages(int(own.widths[0])) if own.has_age_groups and not other.has_age_groups else selected


def _as_of(structure: StructureSpec, year: int) -> StructureSpec:
    if isinstance(structure, StochasticTrend) and structure.shock_years:
        return structure.replace(shock_years=[shock for shock in structure.shock_years if shock <= year])
    return structure


def under_random_walk(model: Simulation) -> Simulation:
    """A stochastic trend's model with a random walk in its place. For `project`, that is APC on thirty years."""
    if not model.dependence.trend:
        return model
    walk = _national_random_walk(model)
    if model.scheme is None:
        return walk
    # Only the spread of these paths is used, so their mean need not match the basis exactly.
    some = first_paths(walk, BLOCK_PATHS)
    return with_scheme_on(walk, centred_scheme(some, model.scheme.follows, model.scheme.basis, model.scheme.risk))


def _national_random_walk(model: Simulation) -> Simulation:
    if model.recipe:
        recipe = model.recipe.replace(model=APC(), structure=RandomWalk(), window=_USUAL_WINDOW, clip_cohorts=3)
        return project_by(
            recipe,
            model.surfaces,
            paths=model.paths,
            horizon=model.horizon,
            seed=model.seed or 0,
            valuation_date=model.valuation_date,
        )
    options = model.model.options.replace(exclude_years=model.dependence.shock_years)
    calm = fit(model.model.spec, *model.surfaces, **options.field_values())
    return simulate(
        fit_dependence(RandomWalk(), calm),
        model.paths,
        model.horizon,
        model.seed or 0,
        closure=model.closure,
        valuation_date=model.valuation_date,
    )


def refitted_like(model: FittedModel, surfaces: Sequence[MortalitySurface]) -> FittedModel:
    """Without the model's bootstrap."""
    covered = [year for year in model.options.exclude_years if any(year in surface.years for surface in surfaces)]
    options = model.options.replace(exclude_years=covered)
    return fit(model.spec, *surfaces, **options.field_values())


def projected_like(scenarios: Simulation, model: FittedModel, *, paths: int, horizon: int) -> Simulation:
    outliers = scenarios.dependence.outliers
    search = OutlierSearch.from_settings(outliers.settings) if outliers else False
    dependence = fit_dependence(_as_of(scenarios.dependence.spec, model.last_year), model, remove_outliers=search)
    return simulate(
        dependence,
        paths=paths,
        horizon=horizon,
        seed=scenarios.seed or 0,
        measure=scenarios.measure,
        jump_off=scenarios.jump_off,
        closure=scenarios.closure,
    )
