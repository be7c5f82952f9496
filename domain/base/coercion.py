"""Check a value against a field's annotation and put it in its one canonical form.

Equal content must give an equal id, so `3` and `3.0`, or a list and a tuple, cannot both be stored.
"""

import datetime
import functools
import itertools
import numbers
import re
import reprlib
import types
import typing
from collections.abc import Callable, Iterable, Mapping, MappingView
from typing import Any, Literal

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray, FloatArray, IntArray, TextArray, frozen
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.texts import require_short

Converter = Callable[[Any], Any]

_DTYPE_OF_KIND: dict[str, type[np.generic]] = {"f": np.float64, "i": np.int64, "b": np.bool_, "U": np.str_}
_ARRAYS: dict[Any, tuple[str, type[np.generic] | None, str]] = {
    FloatArray: ("an array of numbers", np.float64, "fiu"),
    IntArray: ("an array of whole numbers", np.int64, "iu"),
    BoolArray: ("an array of booleans", np.bool_, "b"),
    TextArray: ("an array of text", np.str_, "U"),
    AnyArray: ("an array", None, "fibU"),
}
_SCALARS: dict[Any, tuple[str, Any]] = {
    float: ("a number", numbers.Real),
    int: ("a whole number", numbers.Integral),
    bool: ("true or false", (bool, np.bool_)),
    str: ("text", str),
}
_YEARS = (1500, 2999)
_LONGEST_LIST = 10_000_000


class _Mismatch(InputError):
    """The value is of the wrong type altogether, so a union may try its next member."""

    def __init__(self, expected: str, value: Any) -> None:
        super().__init__(f"Expected {expected}, not {reprlib.repr(value)}.")
        self.expected = expected


def checked(value: Any, annotation: Any, name: str) -> Any:
    """`value` in canonical form, or an error that names the argument."""
    try:
        return converter(annotation)(value)
    except InputError as error:
        raise InputError(f"{name}: {error}", (name, *error.place)) from None


@functools.cache
def converter(annotation: Any) -> Converter:
    if annotation is Any:
        return _anything
    if annotation in _ARRAYS:
        return functools.partial(_array, *_ARRAYS[annotation])
    if annotation in _SCALARS:
        return functools.partial(_scalar, annotation)
    if annotation is datetime.date:
        return _date
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return functools.partial(_choice, arguments)
    if origin in (typing.Union, types.UnionType):
        return functools.partial(_union, arguments)
    if origin is tuple:
        return functools.partial(_tuple, arguments)
    if origin is Iterable:
        return functools.partial(_tuple, (*arguments, ...))
    if origin is Mapping:
        return functools.partial(_mapping, arguments[1])
    return functools.partial(_record, annotation)


def _anything(value: Any) -> Any:
    """Whatever a document can hold, in the form that its own type suggests."""
    if value is None or (hasattr(type(value), "document") and hasattr(value, "kind")):
        return value
    if hasattr(value, "stands_for"):
        return value.stands_for
    if isinstance(value, datetime.date):
        return _date(value).isoformat()
    if isinstance(value, np.ndarray):
        return converter(AnyArray)(value)
    if isinstance(value, Mapping):
        return _mapping(Any, value)
    if isinstance(value, list | tuple | range | set | frozenset | MappingView):
        return _tuple((Any, ...), value)
    return _union((bool, int, float, str), value)


def _scalar(kind: type, value: Any) -> Any:
    expected, accepted = _SCALARS[kind]
    if not isinstance(value, accepted) or (kind is not bool and isinstance(value, bool)):
        raise _Mismatch(expected, value)
    return float(value) + 0.0 if kind is float else kind(value)


def _date(value: Any) -> datetime.date:
    """Day and month are never guessed."""
    date = value
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        try:
            date = datetime.date.fromisoformat(value)
        except ValueError:
            raise InputError(f"There is no date {value}. Write year, month and day, like 2026-09-30.") from None
    if not isinstance(date, datetime.date) or not _YEARS[0] <= date.year <= _YEARS[1]:
        raise _Mismatch("a date like 2026-09-30", value)
    return datetime.date(date.year, date.month, date.day)


def _choice(choices: tuple[str, ...], value: Any) -> str:
    if not isinstance(value, str):
        raise _Mismatch("one of " + ", ".join(map(repr, choices)), value)
    if value not in choices:
        raise InputError(unknown("choice", value, choices))
    return str(value)


def _array(expected: str, dtype: type[np.generic] | None, kinds: str, value: Any) -> AnyArray:
    if isinstance(value, range):
        value = _listed(value)
    elif isinstance(value, list | tuple):
        require_short((item for item in value if isinstance(item, str)), len(value))
    try:
        array = np.asarray(value)
    except ValueError:
        raise _Mismatch(expected, value) from None
    if array.dtype.kind == "O" and all(isinstance(item, str) for item in array.flat):
        require_short(array.flat, array.size)
        array = array.astype(np.str_)
    if array.ndim == 0 or (array.size and array.dtype.kind not in kinds):
        raise _Mismatch(expected, value)
    return frozen(array, dtype or _DTYPE_OF_KIND[array.dtype.kind])


def _union(members: tuple[Any, ...], value: Any) -> Any:
    if value is None and type(None) in members:
        return None
    expected = []
    for member in members:
        if member is not type(None):
            try:
                return converter(member)(value)
            except _Mismatch as mismatch:
                expected.append(mismatch.expected)
    raise _Mismatch(" or ".join(expected), value)


def _item(annotation: Any, value: Any, key: str | int) -> Any:
    try:
        return converter(annotation)(value)
    except InputError as error:
        raise InputError(str(error), (key, *error.place)) from None


def _listed(values: Iterable[Any]) -> list[Any]:
    """A range or an iterator takes no room, however many values it stands for."""
    if not (isinstance(values, range) and values[_LONGEST_LIST:]):
        items = list(itertools.islice(values, _LONGEST_LIST + 1))
        if len(items) <= _LONGEST_LIST:
            return items
    raise InputError(f"A list can have {_LONGEST_LIST:,} values at most. Shorten it.")


def _tuple(members: tuple[Any, ...], value: Any) -> tuple[Any, ...]:
    any_length = members[-1] is Ellipsis
    expected = "a list" if any_length else f"a list of {len(members)} values"
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise _Mismatch(expected, value)
    items = _listed(value)
    if not any_length and len(items) != len(members):
        raise _Mismatch(expected, value)
    if any_length and members[0] in (int, float) and set(map(type, items)) == {members[0]}:
        # Lists of ages are common enough to deserve it. Adding zero makes -0.0 into 0.0.
        return tuple(item + 0 for item in items)
    return tuple(_item(members[0 if any_length else at], item, at) for at, item in enumerate(items))


def _mapping(member: Any, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise _Mismatch("a mapping from names to values", value)
    return types.MappingProxyType({key: _item(member, item, key) for key, item in value.items()})


def _record(kind: Any, value: Any) -> Any:
    # A function, such as `project`, may be given in place of the record that says what it does.
    if isinstance(found := getattr(value, "stands_for", value), kind):
        return found
    if isinstance(value, Mapping):
        return kind.from_settings(value)
    if isinstance(value, type) and issubclass(value, kind):
        raise InputError(f"Expected an object, not its class. Write {value.__name__}() with the brackets.")
    raise _Mismatch(f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}", value)
