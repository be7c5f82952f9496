"""What a step is, and what it may ask of the steps before it."""

import datetime
import inspect
import typing
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict

from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import counted_date
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.ranges import require_feasible
from longevity.domain.base.records import Entity
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.spec import ModelSpec
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.recommendation import Recommendation

_Entity = TypeVar("_Entity", bound=Entity)
Key = tuple[str, str]
Work = Callable[[], Entity]
# Checks the study with these tables in place of its own, and returns the work that makes these of its results.
Variant = Callable[[dict[str, Any], list[Key]], Callable[[], dict[Key, Entity]]]
# The sections that give a dependence structure.
STRUCTURES = ("dependence", "recommendations")
SCENARIO_SETS = ("scenarios", "blends", "schemes", "basis_projections", "calibrations")


class Step(BaseModel, ABC):
    """One table of a study. `prepare` reads and checks all that it can, and leaves the computing for later."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)
    section: ClassVar[str]

    @abstractmethod
    def prepare(self, name: str, plan: "Plan") -> Entity | Work:
        """The object itself if it is an input, or else the work that makes it."""

    def check_counts(self) -> None:
        """The function behind the step checks them too, but only once the steps before it are computed."""
        for key, value in self:
            for count in value if isinstance(value, list) else [value]:
                if isinstance(count, int):
                    require_feasible(count, key)

    def check_in_whole(self, name: str, plan: "Plan") -> None:
        """Check what depends on later steps, once all are prepared."""

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of these keys that the table sets, so that a function's own defaults hold for the rest."""
        return self.model_dump(include=set(keys), exclude_unset=True)


class TypedStep(Step):
    """A table whose other keys are the arguments of the class that its `type` names."""

    model_config = ConfigDict(extra="allow")

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Recipe(NamedTuple):
    """What a model is to be fitted from. The recommended projection also `covers_every_age`, fitted or not."""

    spec: ModelSpec
    surfaces: tuple[MortalitySurface, ...]
    options: FitOptions
    covers_every_age: bool = False

    @property
    def youngest_ages(self) -> dict[str, int]:
        return {surface.name: 0 if self.covers_every_age else int(surface.ages[0]) for surface in self.surfaces}

    @property
    def last_year(self) -> int:
        return max(surface.year_span[1] for surface in self.surfaces)


class Plan:
    """What the steps so far have declared, and later made."""

    def __init__(self, folder: Path, tables: Mapping[str, Any], variant: Variant) -> None:
        self._folder, self.tables, self.variant = folder, tables, variant
        # What the step in hand has asked for.
        self.files: list[str] = []
        self.referred: list[Key] = []
        self.declared: list[Key] = []
        self.made: dict[Key, Entity] = {}
        # For each model, structure, scenario set and hedge: the model behind it.
        self.recipes: dict[Key, Recipe] = {}
        # For each scenario set: the horizon that the study gives, and the one that its instruments need.
        self.given_horizons: dict[str, int | None] = {}
        self.needed_horizons: dict[str, int] = defaultdict(int)
        self.measures: dict[str, Measure] = {}
        # For each hedge and valuation: what it holds.
        self.contracts: dict[Key, list[Instrument]] = {}
        # For each scenario set: the simulations whose paths it takes. A simulation is its own.
        self.simulations: dict[Key, list[Key]] = {}
        self.dates: dict[Key, datetime.date] = {}
        # For each scenario set that has a basis: the youngest age of each of its tables, and whom they follow.
        self.tables_of_bases: dict[Key, dict[str, int]] = defaultdict(dict)
        self.follows: dict[Key, dict[str, str]] = defaultdict(dict)

    def inherit(self, key: Key, source: Key) -> None:
        """For a scenario set that has the paths of another."""
        self.simulations[key] = self.simulations[source]
        self.dates[key] = self.dates[source]
        self.tables_of_bases[key] = self.tables_of_bases[source]
        self.follows[key] = self.follows[source]

    def date(self, own: Any = None) -> datetime.date | None:
        """A step's own valuation date, or else the study's."""
        return counted_date(self.tables.get("valuation_date") if own is None else own)

    def path(self, file: str) -> Path:
        """Where a file that the study names is."""
        self.files.append(file)
        return self._folder / file

    def names(self, *sections: str) -> list[str]:
        return [name for section, name in self.declared if section in sections]

    def refer(self, key: str, name: str | None, *sections: str) -> Key:
        """The step that the study's `key` names. It may be left out if there is only one to choose."""
        choices = [declared for declared in self.declared if declared[0] in sections]
        if not choices:
            raise InputError(f"The study has no [{sections[0]}.<name>] table for this to use. Add one.", (key,))
        found = [choice for choice in choices if name in (None, choice[1], ".".join(choice))]
        if not found:
            raise InputError(unknown(f"name in {' or '.join(sections)}", name, [n for _, n in choices]), (key,))
        if len(found) > 1:
            problem = "is missing" if name is None else "could mean several tables"
            names = [choice[1] if name is None else ".".join(choice) for choice in found]
            raise InputError(f"The key {key!r} {problem}. Set it to one of: {listing(names)}.", (key,))
        self.referred.append(found[0])
        return found[0]

    def structure(self, key: Key) -> DependenceStructure:
        found = self.made[key]
        return found.dependence if isinstance(found, Recommendation) else self.get(key, DependenceStructure)

    def scenario_set(self, key: Key) -> ScenarioSet:
        found = self.made[key]
        assert isinstance(found, ScenarioSet)
        return found

    def contract(self, key: str, name: str | None) -> Instrument:
        """The instrument or portfolio that the study's `key` names."""
        found = self.made[self.refer(key, name, "instruments", "portfolios")]
        assert isinstance(found, Instrument)
        return found

    def get(self, key: Key, kind: type[_Entity]) -> _Entity:
        found = self.made[key]
        assert isinstance(found, kind)
        return found


@contextmanager
def under(key: str) -> Iterator[None]:
    """Place any error inside under this key of the step's table."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), (key, *error.place)) from None


@contextmanager
def about(key: str) -> Iterator[None]:
    """Place a reader's error at the option that it names, or else at the key that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), error.place or (key,)) from None


def options_of(function: Callable[..., object], given: Mapping[str, Any], beside: tuple[str, ...]) -> dict[str, Any]:
    """The keyword-only arguments of `function` that a table gives, checked against its annotations."""
    parameters, hints = inspect.signature(function).parameters, typing.get_type_hints(function)
    valid = [name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]
    for key in given:
        if key not in (*valid, *beside):
            raise InputError(unknown("key", key, [*valid, *beside]), (key,))
    return {key: checked(value, hints[key], key) for key, value in given.items() if key in valid}
