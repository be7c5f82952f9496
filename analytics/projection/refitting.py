"""Repeat the steps behind a scenario set on other data."""

from collections.abc import Sequence

from longevity.analytics.mortality.fitting import fit
from longevity.analytics.projection.simulation import simulate
from longevity.analytics.timeseries.dependence import fit_dependence
from longevity.domain.dependence.outliers import OutlierSearch
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.scenario_set import ScenarioSet


def refitted_like(model: FittedModel, surfaces: Sequence[MortalitySurface]) -> FittedModel:
    """Without the model's bootstrap."""
    last = max(surface.year_span[1] for surface in surfaces)
    options = model.options.replace(exclude_years=[year for year in model.options.exclude_years if year <= last])
    return fit(model.spec, *surfaces, **options.field_values())


def projected_like(scenarios: ScenarioSet, model: FittedModel, *, paths: int, horizon: int) -> ScenarioSet:
    outliers = scenarios.dependence.outliers
    search = OutlierSearch.from_settings(outliers.settings) if outliers else False
    dependence = fit_dependence(scenarios.dependence.spec, model, remove_outliers=search)
    return simulate(
        dependence,
        paths=paths,
        horizon=horizon,
        seed=scenarios.seed or 0,
        measure=scenarios.measure,
        jump_off=scenarios.jump_off,
        closure=scenarios.closure,
    )
