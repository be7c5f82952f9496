"""The lines of a study that would read a file, found by reading it and following each remedy."""

import json
import re
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from longevity.domain.base.errors import DataWarning, InputError
from longevity.domain.instruments.book import Book
from longevity.persistence.readers import projections
from longevity.persistence.readers.books import read_book
from longevity.persistence.readers.curves import read_curve
from longevity.persistence.readers.experience import read_experience
from longevity.persistence.readers.generational_tables import read_generational_table
from longevity.persistence.readers.improvement_scales import read_improvement_scale
from longevity.persistence.readers.mortality import read_surface
from longevity.persistence.readers.pricing_tables import read_pricing_table
from longevity.persistence.readers.series import read_series

_MOST_QUESTIONS = 12
_CHOICES_SHOWN = 8


class _Section(NamedTuple):
    heading: str
    reader: Callable[..., object]
    takes_several_files: bool
    settings: Mapping[str, object] = {}


_SECTIONS = {
    "mortality": _Section("populations.{}", read_surface, True),
    "policies": _Section("instruments.{}", read_book, False),
    "members' records": _Section("records.{}", read_experience, False),
    "yield curve": _Section("curves.{}", read_curve, False),
    "yield curves": _Section("curves.{}", read_curve, False),
    "yearly series": _Section("series.{}", read_series, False),
    "pricing table": _Section("pricing_tables.{}", read_pricing_table, True),
    projections.SCALE: _Section("bases.{}.improvement", read_improvement_scale, True),
    projections.GENERATIONAL: _Section("bases.{}.table", read_generational_table, True, {"generational": True}),
}


def study_lines(kind: str, paths: list[Path], given: Mapping[str, object]) -> list[str]:
    """A question with one answer is answered. One with several is left to the user, as lines that are comments."""
    section = _SECTIONS[kind]
    files = [path.as_posix() for path in paths]
    place = {"files": files} if section.takes_several_files else {"file": files[0]}
    heading, options = f"[{section.heading.format('mine')}]", dict(given)
    settled, choices = {**place, **section.settings, **given}, []
    for _ in range(_MOST_QUESTIONS):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DataWarning)
                read = section.reader(*paths, **options)
        except InputError as error:
            if not error.remedies or options | dict(error.remedies[0]) == options:
                choices.append(f"# Not yet enough: {error}")
                break
            if len(error.remedies) == 1:
                settled |= error.remedies[0]
            else:
                choices += _choices(error.remedies, is_first=not choices)
            options |= error.remedies[0]
        else:
            settled |= {"type": read.kind} if isinstance(read, Book) else {}
            break
    return [heading, *_settings(settled), *choices]


def _choices(remedies: tuple[Mapping[str, object], ...], *, is_first: bool) -> list[str]:
    """Each question after the first was reached by taking the first answer to those before it."""
    more = len(remedies) - _CHOICES_SHOWN
    opening = "# Choose one" if is_first else "# After the first of those, choose one"
    return [
        f"{opening}:" if more <= 0 else f"{opening} of these, or of {more} more:",
        *(f"# {line}" for remedy in remedies[:_CHOICES_SHOWN] for line in _settings(remedy)),
    ]


def _settings(options: Mapping[str, object]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else _value(key)} = {_value(one)}" for key, one in options.items()
    ]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_settings(value))} }}"
    # TOML writes text, numbers, truth and lists of them as JSON does.
    return json.dumps(value, ensure_ascii=False, default=str)
