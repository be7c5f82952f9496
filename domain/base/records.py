"""The base of every domain object: frozen, checked, and identified by its content."""

import dataclasses
import datetime
import functools
import html
import importlib
import inspect
import json
import pkgutil
import typing
from abc import ABC
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import numpy as np

from longevity.domain.base.arrays import AnyArray, array_id, digest
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, LongevityWarning, unknown, warn
from longevity.domain.base.plotting import Panels, plotter

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A value and its standard error, which is NaN if there is none, by name.
Figures = dict[str, tuple[float, float]]

_KINDS: dict[str, type["Record"]] = {}
# The metadata of a field that a study cannot set.
INTERNAL = {"internal": True}


@dataclasses.dataclass(frozen=True)
class Document:
    """A record as canonical JSON, with the arrays that it names by id, and the entities under their roles."""

    text: str
    arrays: dict[str, AnyArray]
    links: list[tuple[str, "Entity"]]


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
class Record(ABC):
    """A frozen dataclass. `class Foo(Record, kind="foo")` also registers it for stores and study files.

    Fields that are None stay out of the document, so a new field that defaults to None changes no id.
    """

    kind: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)
        if kind is not None:
            taken = _KINDS.get(kind, cls)
            if (taken.__module__, taken.__qualname__) != (cls.__module__, cls.__qualname__):
                raise TypeError(f"The kind {kind!r} already belongs to {taken.__qualname__}.")
            cls.kind = kind
            _KINDS[kind] = cls

    def __post_init__(self) -> None:
        for name, annotation in field_types(type(self)).items():
            object.__setattr__(self, name, checked(getattr(self, name), annotation, name))
        self._check()

    def _check(self) -> None:  # noqa: B027
        """Raise InputError if an invariant fails."""

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """Every registered class of this sort, by kind."""
        _import_domain()
        return {kind: found for kind, found in sorted(_KINDS.items()) if issubclass(found, cls)}

    @classmethod
    def of_kind(cls, kind: object) -> type[Self]:
        _import_domain()
        found = _KINDS.get(kind) if isinstance(kind, str) else None
        if found is None or not issubclass(found, cls):
            raise InputError(unknown("type", kind, cls.kinds()), ("type",))
        return found

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], beside: Iterable[str] = ()) -> Self:
        """Build from a table of a study file. Its key `type` picks the subclass.

        `beside` are the table's other valid keys, which a misspelt one may be nearer to.
        """
        given = dict(settings)
        kind = given.pop("type", getattr(cls, "kind", None))
        if kind is None:
            raise InputError(f"The key 'type' is missing. Add one of: {', '.join(cls.kinds())}.")
        chosen = cls.of_kind(kind)
        parameters = inspect.signature(chosen).parameters
        internal = {field.name for field in dataclasses.fields(chosen) if field.metadata == INTERNAL}
        valid = [name for name in parameters if name not in internal]
        for key in given:
            if key not in valid:
                raise InputError(unknown("key", key, [*valid, "type", *beside]), (key,))
        for name in valid:
            if name not in given and parameters[name].default is inspect.Parameter.empty:
                raise InputError(f"The key {name!r} is missing, and a {kind} needs it. Add it.")
        return chosen(**given)

    def field_values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in field_types(type(self))}

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)

    @functools.cached_property
    def document(self) -> Document:
        arrays: dict[str, AnyArray] = {}
        links: list[tuple[str, Entity]] = []
        return Document(json.dumps(_encoded(self, "", arrays, links), separators=(",", ":")), arrays, links)

    @functools.cached_property
    def id(self) -> str:
        """A hash of this object's content and of its parents' ids."""
        return digest(self.document.text.encode())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)

    def __reduce__(self) -> tuple[Any, ...]:
        # Copies go through the constructor, so that their arrays are read-only too.
        fields = {k: dict(v) if isinstance(v, Mapping) else v for k, v in self.field_values().items()}
        return functools.partial(type(self), **fields), ()

    def _summary(self) -> str:
        shown = {name: value for name, value in self.field_values().items() if name != "cautions"}
        return ", ".join(f"{name}={_shown(value)}" for name, value in shown.items() if value is not None)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._summary()})"


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"<{' x '.join(map(str, value.shape))}>"
    return repr(value.isoformat() if isinstance(value, datetime.date) else value)


class Entity(Record):
    """A record with its own place in the lineage: other objects refer to it by id.

    `cautions` holds the warnings raised when it was made.
    """

    cautions: tuple[str, ...] = dataclasses.field(default=(), kw_only=True, metadata=INTERNAL)

    def lineage(self) -> list["Entity"]:
        """This object and all that it was made from, each once, parents first."""
        return list(dict.fromkeys(self.ancestry()))

    def ancestry(self) -> list["Entity"]:
        """As `lineage`, but by identity: an id means hashing every array."""
        found: dict[int, Entity] = {}

        def visit(entity: Entity) -> None:
            if id(entity) not in found:
                for parent in entity._parents:
                    visit(parent)
                found[id(entity)] = entity

        visit(self)
        return list(found.values())

    @functools.cached_property
    def _parents(self) -> list["Entity"]:
        return [found for found in records_in(self.field_values()) if isinstance(found, Entity)]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of this object and of everything it was made from."""
        return tuple(dict.fromkeys(text for entity in self.ancestry() for text in entity.cautions))

    def announced(self, category: type[LongevityWarning]) -> Self:
        """Raise this object's own cautions as warnings."""
        warn(self.cautions, category)
        return self

    def to_frame(self) -> "pd.DataFrame":
        """The object as a table."""
        import pandas as pd

        return pd.DataFrame([{k: v for k, v in self.field_values().items() if k != "cautions"}])

    @property
    def pictures(self) -> tuple[str, ...]:
        """The names that `plot` takes for this object, the default first. Some objects have none."""
        return plotter().pictures_of(self)

    def plot(
        self, picture: str | None = None, *, ax: "Panels | Sequence[Axes] | None" = None, **options: Any
    ) -> Panels:
        """Draw one of `pictures`, and return its matplotlib axes: a flat array of them if it has several panels.

        `ax` is the axes to draw on, one for each panel. By default they are those of a new pyplot figure. `options`
        are the picture's own, such as `population` or `level`, and an unknown one is answered with the valid ones.
        """
        return plotter().plot(self, picture, ax, options)

    def headline(self) -> "dict[str, pd.DataFrame]":
        """The tables, by caption, that a run prints for this object. Most objects have none."""
        return {}

    def _with_tables(self) -> str:
        """Its headline, its summary and its warnings, for `print`."""
        tables = [
            f"{caption}\n{frame.to_string(index=False)}".strip()
            for caption, frame in self.headline().items()
            if len(frame)
        ]
        return "\n\n".join([*tables, self._summary(), *(f"Warning: {text}" for text in self.warnings)])

    def key_figures(self) -> Figures:
        """The numbers that a sweep tabulates and a diff compares. Inputs have none."""
        return {}

    def named_parts(self) -> "dict[str, Entity]":
        """The parts that SQL lists as `<this object's name>.<part>`."""
        return {}

    def _repr_html_(self) -> str:
        notes = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in self.warnings)
        return f"<p><code>{html.escape(repr(self))}</code></p>{notes}{self.to_frame().to_html(max_rows=20)}"


def records_in(value: Any) -> Iterator[Record]:
    """Every record inside, down to the entities but not into them."""
    if isinstance(value, Record):
        yield value
        if not isinstance(value, Entity):
            yield from records_in(value.field_values())
    elif isinstance(value, Mapping | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(item, str | float | int):
                yield from records_in(item)


@functools.cache
def field_types(cls: type[Record]) -> dict[str, Any]:
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls)}


@functools.cache
def _import_domain() -> None:
    """Defining a class registers it, so every module must be imported before a kind is looked up."""
    package = importlib.import_module("longevity.domain")
    for module in pkgutil.walk_packages(package.__path__, "longevity.domain."):
        importlib.import_module(module.name)


def _encoded(value: Any, path: str, arrays: dict[str, AnyArray], links: list[tuple[str, Entity]]) -> Any:
    """As JSON's types. The arrays and the entities that it refers to are added to `arrays` and `links`."""

    def below(item: Any, its_path: str) -> Any:
        return _encoded(item, its_path, arrays, links)

    if isinstance(value, Entity) and path:
        links.append((path, value))
        return {"ref": value.id}
    if isinstance(value, Record):
        present = {name: item for name, item in value.field_values().items() if item is not None}
        fields = {name: below(present[name], f"{path}.{name}" if path else name) for name in sorted(present)}
        return {"kind": value.kind, **fields}
    if isinstance(value, np.ndarray):
        arrays[key := array_id(value)] = value
        return {"array": key}
    if isinstance(value, Mapping):
        return {"map": {key: below(item, f"{path}.{key}") for key, item in value.items()}}
    if isinstance(value, tuple):
        return [below(item, f"{path}[{at}]") for at, item in enumerate(value)]
    return value.isoformat() if isinstance(value, datetime.date) else value
