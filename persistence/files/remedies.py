"""A remedy replaces an option, so it must keep what the caller has already put in that option."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from longevity.domain.base.errors import InputError

_Options = ParamSpec("_Options")
_Read = TypeVar("_Read")


def with_whole_remedies(reader: Callable[_Options, _Read]) -> Callable[_Options, _Read]:
    @functools.wraps(reader)
    def read(*paths: _Options.args, **options: _Options.kwargs) -> _Read:
        try:
            return reader(*paths, **options)
        except InputError as error:
            error.remedies = tuple(
                {name: _joined(name, options.get(name), value) for name, value in remedy.items()}
                for remedy in error.remedies
            )
            raise

    return read


def _joined(option: str, given: object, added: Any) -> object:
    if option == "ignore" and isinstance(given, list | tuple):
        return [*given, *added]
    if option in ("columns", "rows", "units") and isinstance(given, Mapping):
        return {**given, **added}
    return added
