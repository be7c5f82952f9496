"""Long loops report their progress to whoever listens. By default nobody does."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any, TypeVar

from longevity.domain.base.context import setting

_Item = TypeVar("_Item")
Listener = Callable[[Iterable[Any], int, str], Iterable[Any]]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def tracked(items: Iterable[_Item], total: int, what: str) -> Iterable[_Item]:
    listener = _listener.get()
    return items if listener is None else listener(items, total, what)


def reporting_to(listener: Listener) -> AbstractContextManager[None]:
    return setting(_listener, listener)
