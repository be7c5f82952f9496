"""How a study spells things: its own words in any letter case, and the options that a message offers in TOML."""

import re
from collections.abc import Mapping
from typing import Any

from longevity.domain.base.errors import InputError

Place = tuple[str | int, ...]

# The keys whose value is one of a fixed set of words.
_CHOICES = frozenset(
    "type sex compounding interpolation extrapolation unit exposure date_order fractional_ages method link "  # noqa: SIM905
    "cohort_loading jump_off objective".split()
)


_OPTION = re.compile(r'\b([a-z_]+)=(True|False|"[^"]*"|\{"(?:[^{}]|\{[^{}]*\})*\})')


def in_toml(message: str) -> str:
    """Messages offer options as Python has them, such as `units={"rating": "percent"}`. A study cannot."""

    def rewritten(option: re.Match[str]) -> str:
        name, value = option.groups()
        if value.startswith("{"):
            value = "{ " + value[1:-1].replace('": ', '" = ') + " }"
        return f"{name} = {value.lower() if value in ('True', 'False') else value}"

    return _OPTION.sub(rewritten, message)


def folded_place(place: Place) -> Place:
    """Of section, name and key, the first and the last in lower case."""
    return tuple(part.lower() if isinstance(part, str) and at in (0, 2) else part for at, part in enumerate(place))


def folded(tables: Mapping[str, Any], above: Place = ()) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for written, value in tables.items():
        place = folded_place((*above, written))
        key = str(place[-1])
        if isinstance(value, dict) and len(place) < 3:
            value = folded(value, place)
        elif isinstance(value, str) and len(place) == 3 and key in _CHOICES:
            value = value.lower()
        if key in found:
            # [Curves.a] and [curves.b] are two tables of one section.
            if above or not isinstance(value, dict) or not isinstance(found[key], dict) or found[key].keys() & value:
                raise InputError(f"{written!r} is given twice, in different letter case. Keep one.", place)
            value = found[key] | value
        found[key] = value
    return found
