"""The names that results list their inputs under."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError


def by_name(given: Any, kind: Any, argument: str, name_of: Callable[[Any], str]) -> Mapping[str, Any]:
    """One `kind`, several, or a mapping of them, as a mapping. A name that has come before gets a number."""
    if not isinstance(given, Mapping):
        is_one = isinstance(given, kind) or callable(given)
        seen: Counter[str] = Counter()
        items, given = checked([given] if is_one else given, tuple[kind, ...], argument), {}
        for item in items:
            seen[name := name_of(item)] += 1
            given[name if seen[name] == 1 else f"{name} {seen[name]}"] = item
    if not given:
        raise InputError(f"{argument} is empty. Give at least one.", (argument,))
    named: Mapping[str, Any] = checked(given, Mapping[str, kind], argument)
    return named
