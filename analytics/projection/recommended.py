"""The recommended projection, in one call."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from longevity.analytics.mortality.fitting import fit
from longevity.analytics.mortality.populations import require_populations
from longevity.analytics.mortality.shock_years import shock_years_with_the_pandemic
from longevity.analytics.projection.simulation import simulation_of
from longevity.analytics.timeseries.dependence import fit_dependence
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike
from longevity.domain.base.errors import DataWarning, InputError, ModelWarning, holding_warnings, listing, warn
from longevity.domain.base.ranges import Span, at_least, label
from longevity.domain.dependence.stochastic_trend import Jumps, StochasticTrend
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.recipe import ProjectionRecipe
from longevity.domain.projection.simulation import Simulation

USUAL_PATHS, USUAL_HORIZON, USUAL_SEED = 10_000, 100, 1
_FEWEST_YEARS = 12
_FEWEST_AGES = 10
_FEWEST_DEATHS_A_YEAR = 1500


def project(
    *surfaces: MortalitySurface,
    paths: int = USUAL_PATHS,
    horizon: int = USUAL_HORIZON,
    seed: int = USUAL_SEED,
    long_term_rate: float | None = None,
    shock_years: Iterable[int] | None = None,
    half_life: float = 1.5,
    jumps: Jumps | None = None,
    coherent: bool = True,
    ages: Span = (50, 99),
    window: int = 30,
    measure: Measure | None = None,
    valuation_date: DateLike | None = None,
) -> Simulation:
    """Scenarios from the populations' deaths and exposures. Give all the ages and years that there are.

    It fits `SmoothAPC` to those of `ages` that the data has, over the last `window` years without their shock years,
    and projects it by `StochasticTrend`, which says what the other arguments mean. Younger ages are covered down to 0.
    `horizon` counts from `valuation_date`, by default the end of the data. The result's `choices` say what it came to.
    """
    structure = StochasticTrend(
        shock_years=checked(shock_years, tuple[int, ...] | None, "shock_years"),
        half_life=half_life,
        jumps=jumps,
        long_term_rate=long_term_rate,
        coherent=coherent,
    )
    recipe = ProjectionRecipe(structure=structure, window=window, ages=ages)
    return project_by(
        recipe, surfaces, paths=paths, horizon=horizon, seed=seed, measure=measure, valuation_date=valuation_date
    )


# So that `backtest` can take the function itself, and store what it stood for.
project.stands_for = ProjectionRecipe()  # type: ignore[attr-defined]


@recorded
def project_by(
    recipe: ProjectionRecipe,
    surfaces: Sequence[MortalitySurface],
    *,
    paths: int,
    horizon: int,
    seed: int,
    measure: Measure | None = None,
    valuation_date: DateLike | None = None,
) -> Simulation:
    """A run stores this call, which has the whole recipe, and not `project`."""
    selected = selected_by(recipe, surfaces)
    last_year = selected[0].year_span[1]
    unused_years, few_deaths = list(_unused_years(surfaces, last_year)), list(_few_deaths(selected))
    warn(unused_years, DataWarning)
    warn(few_deaths, ModelWarning)
    scenarios = simulation_of(
        fit_dependence(recipe.structure, _fitted_without_shocks(recipe, selected)),
        paths=at_least(paths, 1, "paths"),
        horizon=horizon,
        seed=at_least(seed, 0, "seed"),
        measure=measure,
        jump_off="fitted",
        closure=None,
        valuation_date=valuation_date,
        data=tuple(surface.select(years=(surface.year_span[0], last_year)) for surface in surfaces),
    )
    return scenarios.replace(recipe=recipe, cautions=(*unused_years, *few_deaths, *scenarios.cautions))


def _unused_years(surfaces: Sequence[MortalitySurface], last_year: int) -> Iterator[str]:
    later = [surface.name for surface in surfaces if surface.year_span[1] > last_year]
    if later:
        yield (
            f"The data of {listing(later)} goes on after {last_year}, and that of the others does not. All are "
            f"projected from the end of {last_year}. Project them apart to use the later years."
        )


def _few_deaths(surfaces: Sequence[MortalitySurface]) -> Iterator[str]:
    for surface in surfaces:
        deaths_a_year = np.nansum(surface.counts()[0]) / surface.years.size
        if deaths_a_year < _FEWEST_DEATHS_A_YEAR:
            yield (
                f"{surface.name!r} has {deaths_a_year:,.0f} deaths a year, too few to show its cohort effects. An "
                "annuity's value can be off by 1-4%, and the scenarios' spread leaves that out. Compare with "
                "CommonAgeEffect, fitted beside a large population."
            )


def selected_by(recipe: ProjectionRecipe, surfaces: Sequence[MortalitySurface]) -> list[MortalitySurface]:
    """The ages and years to fit. The years are the same for every population."""
    require_populations(surfaces, 1, "A projection")
    for surface in surfaces:
        if not surface.has_counts:
            raise InputError(
                f"{surface.name!r} holds rates only, and project needs deaths and exposures to tell noise from trend. "
                'Read those, or fit LeeCarter(method="svd") and simulate that.'
            )
    last = min(surface.year_span[1] for surface in surfaces)
    first = max(last - recipe.window + 1, *(surface.year_span[0] for surface in surfaces))
    if last - first + 1 < min(_FEWEST_YEARS, recipe.window):
        covered = listing(f"{surface.name!r} {label(surface.year_span)}" for surface in surfaces)
        raise InputError(
            f"A projection takes {_FEWEST_YEARS} years that all populations have, and they cover {covered}."
        )
    return [surface.select(_ages_within(surface, recipe.ages), (first, last)) for surface in surfaces]


def _ages_within(surface: MortalitySurface, wanted: Span) -> Span:
    last_ages = surface.ages + surface.widths - 1
    inside = np.flatnonzero((surface.ages >= wanted[0]) & (last_ages <= wanted[1]))
    if inside.size < 2 or last_ages[inside[-1]] - surface.ages[inside[0]] + 1 < _FEWEST_AGES:
        raise InputError(
            f"{surface!r} has fewer than {_FEWEST_AGES} years of age within {label(wanted)}. "
            "Read more ages, or give other ages to fit.",
            ("ages",),
        )
    return int(surface.ages[inside[0]]), int(last_ages[inside[-1]])


def _fitted_without_shocks(recipe: ProjectionRecipe, surfaces: Sequence[MortalitySurface]) -> FittedModel:
    shocks = recipe.structure.shock_years if isinstance(recipe.structure, StochasticTrend) else None
    if shocks is None:
        with holding_warnings() as held:
            model = fit(recipe.model, *surfaces, clip_cohorts=recipe.clip_cohorts)
        shocks = shock_years_with_the_pandemic(model)
        if not shocks:
            for text, category in held:
                warn([text], category)
            return model
    in_window = [year for year in shocks if year in surfaces[0].years]
    return fit(recipe.model, *surfaces, clip_cohorts=recipe.clip_cohorts, exclude_years=in_window)
