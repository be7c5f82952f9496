"""Each result remembers the call that made it, so that the call can be stored, reused and made again."""

import functools
import inspect
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, NamedTuple, ParamSpec, Protocol, TypeVar, cast

from longevity.domain.base.context import setting
from longevity.domain.base.errors import InputError, ModelWarning, warn
from longevity.domain.base.kept_draws import KeptDraws, logging_draws
from longevity.domain.base.records import Entity, Record, records_in

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", bound=Record)

# Stores hold these names, so a recorded function can never be renamed.
FUNCTIONS: dict[str, Callable[..., Record]] = {}


class NumberKeyed(Record, kind="number_keyed"):
    """An argument that maps whole numbers to values, which JSON cannot."""

    keys: tuple[int, ...]
    values: tuple[Any, ...]


class Call(Record, kind="call"):
    """A recorded function with every argument, defaults included."""

    function: str
    arguments: Mapping[str, Any]

    def inputs(self) -> list[Entity]:
        """The entities among the arguments, and all that they were made from."""
        given = [found for found in records_in(self.arguments) if isinstance(found, Entity)]
        return list({id(one): one for entity in given for one in entity.ancestry()}.values())

    def links(self) -> list[tuple[str, Entity]]:
        """The entities among the arguments, under their places."""
        return [(role.removeprefix("arguments."), entity) for role, entity in self.document.links]

    def again(self) -> Record:
        function, named = FUNCTIONS[self.function], {}
        positional: list[Any] = []
        parameters = inspect.signature(function).parameters
        for name, given in self.arguments.items():
            value = dict(zip(given.keys, given.values, strict=True)) if isinstance(given, NumberKeyed) else given
            kind = parameters[name].kind
            if kind is inspect.Parameter.KEYWORD_ONLY:
                named[name] = value
            else:
                positional += list(value) if kind is inspect.Parameter.VAR_POSITIONAL else [value]
        return function(*positional, **named)


class Memory(Protocol):
    def recall(self, call: Call) -> Record | None: ...

    def keep(self, call: Call, result: Record) -> None: ...


class PlainMemory:
    """Makes each call once."""

    def __init__(self) -> None:
        self._results: dict[Call, Record] = {}

    def recall(self, call: Call) -> Record | None:
        return self._results.get(call)

    def keep(self, call: Call, result: Record) -> None:
        self._results[call] = result


_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)
_inside_a_call: ContextVar[bool] = ContextVar("inside a call", default=False)


# It makes a call, wherever it likes, and is given a way to make it here.
Delegate = Callable[[Call, Callable[[], Record]], Record]
_delegate: ContextVar[Delegate | None] = ContextVar("delegate", default=None)


def remembering(memory: Memory) -> AbstractContextManager[None]:
    return setting(_memory, memory)


def delegating(delegate: Delegate) -> AbstractContextManager[None]:
    return setting(_delegate, delegate)


def is_delegating() -> bool:
    return _delegate.get() is not None


def unrecorded() -> AbstractContextManager[None]:
    return setting(_inside_a_call, True)


class Origin(NamedTuple):
    """`reused` is true of a result from a store, and `algorithm` is then the one that made it, if that is known.

    `draws` are the whole numbers that NumPy's samplers gave it.
    """

    call: Call
    result: Record
    seconds: float
    reused: bool
    algorithm: str | None
    draws: KeptDraws | None


def origin_of(record: Record) -> Origin | None:
    """The call that made this, with its result, of which this may be a part."""
    call, reference, *rest = vars(record).get("_origin", (None, lambda: None))
    return None if (result := reference()) is None else Origin(call, result, *rest)


def note_origin(
    call: Call,
    result: Record,
    seconds: float,
    *,
    reused: bool,
    algorithm: str | None = None,
    draws: KeptDraws | None = None,
) -> None:
    given = {id(entity) for entity in call.inputs()}
    for made in result.ancestry() if isinstance(result, Entity) else [result]:
        if id(made) not in given:
            # Weakly, since a cycle would keep large arrays until the next full collection.
            vars(made).setdefault("_origin", (call, weakref.ref(result), seconds, reused, algorithm, draws))


def recorded(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For a function whose result depends on its arguments alone. Calls that it makes in turn are not recorded."""
    signature = inspect.signature(function)
    FUNCTIONS[function.__qualname__] = function

    @functools.wraps(function)
    def recording(*positional: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        if _inside_a_call.get():
            return function(*positional, **named)
        bound = signature.bind(*positional, **named)
        bound.apply_defaults()
        bound.arguments.update({k: tuple(v) for k, v in bound.arguments.items() if isinstance(v, Iterator)})
        call, memory = _as_call(function.__qualname__, bound.arguments), _memory.get()
        begun = time.perf_counter()

        def here() -> Record:
            with unrecorded():
                return function(*bound.args, **bound.kwargs)

        with logging_draws() as drawn:
            result = memory.recall(call) if memory and call else None
            reused = result is not None
            if result is not None:
                warn(getattr(result, "cautions", ()), ModelWarning)
            else:
                result = delegate(call, here) if call and (delegate := _delegate.get()) else here()
        # A function may hand back what it was given, and a memory what it has seen.
        if call and origin_of(result) is None and not any(result is given for given in call.inputs()):
            note_origin(call, result, time.perf_counter() - begun, reused=reused, draws=drawn.kept())
            if memory:
                memory.keep(call, result)
        return cast(_Result, result)

    return recording


def _as_call(function: str, arguments: Mapping[str, Any]) -> Call | None:
    """None if an argument cannot be stored. The function says what is wrong with it, if anything is."""
    try:
        return Call(function, {name: _with_text_keys(value) for name, value in arguments.items()})
    except InputError:
        return None


def _with_text_keys(value: Any) -> Any:
    numbered = isinstance(value, Mapping) and not all(isinstance(key, str) for key in value)
    return NumberKeyed(tuple(value), tuple(value.values())) if numbered else value
