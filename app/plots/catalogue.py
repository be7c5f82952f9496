"""Which pictures each type of object has."""

import inspect
import typing
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.records import Entity

_Draw = TypeVar("_Draw", bound=Callable[..., str])


class Picture(NamedTuple):
    """`draw` takes the object, a canvas, and the picture's options as keywords, and returns the finding."""

    name: str
    draw: Callable[..., str]
    applies: Callable[[Any], object]

    @property
    def caption(self) -> str:
        return " ".join((inspect.getdoc(self.draw) or self.name).partition("\n\n")[0].split())

    @property
    def options(self) -> list[str]:
        return list(inspect.signature(self.draw).parameters)[2:]

    def checked_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        hints, valid = typing.get_type_hints(self.draw), self.options
        for name in options:
            if name not in valid:
                raise InputError(unknown(f"option of the picture {self.name!r}:", name, valid), (name,))
        return {name: checked(value, hints[name], name) for name, value in options.items()}


_PICTURES: dict[type, list[Picture]] = defaultdict(list)


def picture(of: type[Entity], name: str, when: Callable[[Any], object] = lambda _: True) -> Callable[[_Draw], _Draw]:
    """Register a picture of the objects for which `when` holds. The first paragraph of its docstring is its caption."""

    def register(draw: _Draw) -> _Draw:
        _PICTURES[of].append(Picture(name, draw, when))
        return draw

    return register


def available(entity: Entity) -> dict[str, Picture]:
    return {one.name: one for base in type(entity).__mro__ for one in _PICTURES.get(base, ()) if one.applies(entity)}


def chosen(entity: Entity, name: str | None) -> Picture:
    found, owner = available(entity), type(entity).__name__
    if not found:
        raise InputError(f"This {owner} has no picture. Plot a result that is made from it, or see its to_frame().")
    if name is None:
        return next(iter(found.values()))
    if not isinstance(name, str):
        raise InputError(f"The first argument names the picture: {', '.join(found)}. Give axes as ax=.", ("picture",))
    if name not in found:
        raise InputError(unknown(f"picture of this {owner}:", name, found), ("picture",))
    return found[name]
