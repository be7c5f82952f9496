"""Make one scenario set of several models."""

from collections.abc import Iterable, Mapping

import numpy as np

from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.projection.blend import Blend
from longevity.domain.projection.scenario_set import ScenarioSet, scenario_sets
from longevity.domain.projection.simulation import Simulation

_FEWEST_PATHS_EACH = 10


@recorded
def blend(
    scenarios: Iterable[ScenarioSet] | Mapping[str, ScenarioSet],
    weights: Iterable[float] | Mapping[str, float] | None = None,
) -> Blend:
    """Each path comes from one of the sets, in proportion to `weights`: by default equal, in order or by name.

    The blend has the populations, ages, years and number of paths that all of them have.
    """
    named = scenario_sets(scenarios, "scenarios")
    models = {name: model for name, model in named.items() if isinstance(model, Simulation) and model.seed is not None}
    if len(models) < max(len(named), 2):
        raise InputError(
            "Give two simulated sets or more, none of them a blend or a central projection.", ("scenarios",)
        )
    _require_alike(models)
    result = Blend.of(models, checked_weights(list(models), weights))
    if not result.populations:
        raise InputError(f"{listing(models)} have no population in common. Give them the same names.", ("scenarios",))
    paths = result.to_frame()["paths"]
    if paths.min() < _FEWEST_PATHS_EACH:
        raise InputError(f"{paths.idxmin()!r} would get {paths.min()} paths. Simulate more, or raise its weight.")
    return result


def _require_alike(models: Mapping[str, Simulation]) -> None:
    if len({model.data_year for model in models.values()}) > 1:
        starts = listing(f"{name} from {model.data_year}" for name, model in models.items())
        raise InputError(f"The sets start from different years: {starts}. Fit all to data that ends in the same one.")
    if len({model.date for model in models.values()}) > 1:
        dates = listing(f"{name} at {model.date}" for name, model in models.items())
        raise InputError(f"The sets have different valuation dates: {dates}. Give all the same valuation_date.")
    if any(model.scheme for model in models.values()):
        raise InputError("A set has a scheme already. Blend the national sets, and add the scheme to the blend.")
    if len({model.measure for model in models.values()}) > 1:
        raise InputError("The sets have different measures. Blend real-world sets, and give the blend a measure.")


def checked_weights(names: list[str], weights: Iterable[float] | Mapping[str, float] | None) -> tuple[float, ...]:
    given = checked(weights, tuple[float, ...] | Mapping[str, float] | None, "weights")
    if given is None:
        return (1 / len(names),) * len(names)
    if isinstance(given, Mapping):
        given = tuple(given[name] for name in names) if given.keys() == set(names) else ()
    if len(given) != len(names) or not (min(given) > 0 and abs(sum(given) - 1) < 1e-6):
        raise InputError(f"Give a weight above zero for each of {listing(names)}. They must sum to one.", ("weights",))
    return tuple((np.array(given) / sum(given)).tolist())
