"""Repeat the steps behind a scenario set on other data."""

from collections.abc import Sequence

from longevity.analytics.mortality.fitting import fit
from longevity.analytics.simulation import simulate
from longevity.analytics.timeseries.dependence import fit_dependence
from longevity.domain.analyses.outliers import OutlierSearch
from longevity.domain.models.fitted import FittedModel
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.surface import MortalitySurface


def refitted_like(model: FittedModel, surfaces: Sequence[MortalitySurface]) -> FittedModel:
    """Without the model's bootstrap."""
    last = max(surface.year_span[1] for surface in surfaces)
    options = model.options.replace(exclude_years=[year for year in model.options.exclude_years if year <= last])
    return fit(model.spec, *surfaces, **options.field_values())


def projected_like(scenarios: ScenarioSet, model: FittedModel, *, paths: int, horizon: int) -> ScenarioSet:
    outliers = scenarios.dependence.outliers
    search = OutlierSearch.from_settings(outliers.settings) if outliers else False
    dependence = fit_dependence(scenarios.dependence.spec, model, remove_outliers=search)
    settings = {name: getattr(scenarios, name) for name in ("measure", "jump_off", "closure")}
    return simulate(dependence, paths, horizon, scenarios.seed or 0, **settings)
