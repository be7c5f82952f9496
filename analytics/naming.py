"""The names that results list their inputs under."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from longevity.domain.coercion import checked
from longevity.domain.errors import InputError, listing
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.surface import MortalitySurface


def by_name(given: Any, kind: Any, argument: str, name_of: Callable[[Any], str]) -> Mapping[str, Any]:
    """One `kind`, several, or a mapping of them, as a mapping. A name that has come before gets a number."""
    if not isinstance(given, Mapping):
        seen: Counter[str] = Counter()
        items, given = checked([given] if isinstance(given, kind) else given, tuple[kind, ...], argument), {}
        for item in items:
            seen[name := name_of(item)] += 1
            given[name if seen[name] == 1 else f"{name} {seen[name]}"] = item
    if not given:
        raise InputError(f"{argument} is empty. Give at least one.", (argument,))
    named: Mapping[str, Any] = checked(given, Mapping[str, kind], argument)
    return named


def require_populations(surfaces: Sequence[MortalitySurface], fewest: int, what: str) -> None:
    names = [checked(surface, MortalitySurface, "surfaces").name for surface in surfaces]
    if len(names) < fewest:
        raise InputError(f"{what} needs {fewest} population(s) or more, and got {len(names)}. Give a surface for each.")
    if len(set(names)) < len(names):
        raise InputError(f"Two populations have the same name: {listing(names)}. Read each with its own name.")


def scenario_sets(given: Any, argument: str) -> Mapping[str, ScenarioSet]:
    """Named after their models, unless they come with names."""
    return by_name(given, ScenarioSet, argument, lambda one: one.model.spec.kind)
