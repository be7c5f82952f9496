"""Names for things that the user left unnamed."""

from collections import Counter
from collections.abc import Iterable
from typing import TypeVar

_Named = TypeVar("_Named")


def numbered(pairs: Iterable[tuple[str, _Named]]) -> dict[str, _Named]:
    """By name, with a number after each name that has come before."""
    seen: Counter[str] = Counter()
    named = {}
    for name, item in pairs:
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} {seen[name]}"] = item
    return named
