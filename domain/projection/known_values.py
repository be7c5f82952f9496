"""Remember what was found on scenario sets, so that a study's hedges and their reviews work each thing out once.

Everything is known by the content that it came from, so remembering changes no figure.
"""

from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np

from longevity.domain.base.context import setting
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation

_Found = TypeVar("_Found")

_MOST_BYTES_OF_VALUES = 2**27
_MOST_BYTES_OF_PATHS = 2**28


class _Shelf:
    """When it is full, what has been unused for longest goes."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes = most_bytes
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()

    def get(self, key: Hashable) -> Any:
        if key not in self._items:
            return None
        self._items.move_to_end(key)
        return self._items[key][0]

    def put(self, key: Hashable, item: Any) -> None:
        size = _bytes_in(item)
        if size > self._most_bytes:
            return
        if isinstance(item, np.ndarray):
            item.setflags(write=False)
        self._items[key] = (item, size)
        held = sum(size for _, size in self._items.values())
        while held > self._most_bytes:
            _, (_, freed) = self._items.popitem(last=False)
            held -= freed


def _bytes_in(item: Any) -> int:
    if isinstance(item, ScenarioSet):
        return sum(model.values.nbytes for model, _ in models_of(item))
    if isinstance(item, tuple | list):
        return sum(map(_bytes_in, item))
    return item.nbytes if isinstance(item, np.ndarray) else 0


_values: ContextVar[_Shelf | None] = ContextVar("known values", default=None)
_paths: ContextVar[_Shelf | None] = ContextVar("known paths", default=None)


@contextmanager
def knowing(scenarios: ScenarioSet | None = None) -> Iterator[None]:
    """Within it, values and paths are remembered.

    Values outlast it, kept with the `scenarios` as no part of their content. Inside another such block, it joins that
    one. Without `scenarios` it starts from nothing.
    """
    if scenarios is not None and _values.get() is not None:
        yield
        return
    values = _Shelf(_MOST_BYTES_OF_VALUES)
    if scenarios is not None:
        values = vars(scenarios).setdefault("_known_values", values)
    with setting(_values, values), setting(_paths, _Shelf(_MOST_BYTES_OF_PATHS)):
        yield


def known(key: Callable[[], Hashable], find: Callable[[], _Found]) -> _Found:
    """What `find` gives, which nobody may then change. The key is made only if it is needed, as it hashes content."""
    return _from_shelf(_values.get(), key, find)


def known_paths(key: Callable[[], Hashable], simulate: Callable[[], Simulation]) -> Simulation:
    return _from_shelf(_paths.get(), key, simulate)


def _from_shelf(shelf: _Shelf | None, key: Callable[[], Hashable], find: Callable[[], _Found]) -> _Found:
    if shelf is None:
        return find()
    name = key()
    found = shelf.get(name)
    if found is None:
        found = find()
        shelf.put(name, found)
    return cast(_Found, found)


def with_only_rates_of(scenarios: ScenarioSet, populations: Collection[str], *, published: bool) -> ScenarioSet:
    """Without a scheme that these populations are no part of, and without noise unless `published` rates are read."""
    if not models_of(scenarios):
        return scenarios
    reads_the_scheme = any(model.scheme_tables.keys() & set(populations) for model, _ in models_of(scenarios))

    def bare(model: Simulation) -> Simulation:
        unread: dict[str, Any] = {} if published else {"exposures": None}
        if not reads_the_scheme:
            unread |= {"scheme": None, "scheme_factors": None}
        return model.replace(cautions=(), **unread)

    made: dict[tuple[bool, bool], ScenarioSet] = vars(scenarios).setdefault("_with_only_rates", {})
    if (reads_the_scheme, published) not in made:
        made[reads_the_scheme, published] = with_each_model(scenarios, bare)
    return made[reads_the_scheme, published]


def first_paths(scenarios: ScenarioSet, paths: int) -> ScenarioSet:
    """The set that would have been simulated with no more paths than that."""
    if scenarios.paths <= paths:
        return scenarios

    def shortened(model: Simulation) -> Simulation:
        factors = None if model.scheme_factors is None else model.scheme_factors[:paths]
        return model.replace(paths=paths, values=model.values[:paths], scheme_factors=factors)

    return with_each_model(scenarios, shortened)
