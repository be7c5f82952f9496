"""Tell scenarios that come from a store of version 0.1.0, and still hold one of its faults."""

from collections.abc import Iterator

from longevity.domain.models.cohort_trends import cohorts_that_can_hide_a_trend
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet


def outdated_scenarios(scenarios: ScenarioSet) -> Iterator[str]:
    for simulation, _ in models_of(scenarios):
        dependence = simulation.dependence
        if not dependence.has_model:
            continue
        if simulation.history is None and any(surface.has_age_groups for surface in dependence.model.surfaces):
            yield "These scenarios were made by version 0.1.0, which overvalued old ages in groups. Simulate again."
        if dependence.restated is None and cohorts_that_can_hide_a_trend(dependence.model):
            yield (
                "These scenarios rest on dynamics from version 0.1.0, which reverted a trend in the cohort index. "
                "Call fit_dependence and simulate again."
            )
