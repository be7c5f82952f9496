"""One execution of a study, or one piece of work from Python."""

import dataclasses
from collections import deque
from collections.abc import Mapping

import pandas as pd

from longevity.domain.base.arrays import digest
from longevity.domain.base.calls import Call
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.kept_draws import KeptDraws
from longevity.domain.base.records import Entity, Record
from longevity.domain.base.source_file import SourceFile

_LONGEST_CURRENCY = 6


def checked_currency(given: object) -> str:
    """It is written before every amount, where a digit would read as part of the number."""
    text = given.strip() if isinstance(given, str) else ""
    if not 0 < len(text) <= _LONGEST_CURRENCY or not text.isprintable() or any(map(str.isdigit, text)):
        raise InputError(
            f'Give the currency as a code or a symbol in quotes, such as "DKK" or "$", with no digit and '
            f"{_LONGEST_CURRENCY} characters at most.",
            ("currency",),
        )
    return text


def with_parts(name: str, entity: Entity) -> dict[str, Entity]:
    return {name: entity} | {f"{name}.{part}": found for part, found in entity.named_parts().items()}


def key_of(call: Call, algorithm: str) -> str:
    return digest(call.id.encode(), algorithm.encode())


class Computation(Record, kind="computation"):
    """A call and its result. `algorithm` is a hash of the code that made it, and `key` one of that and the call.

    `draws` are the whole numbers that NumPy's samplers gave it.
    """

    key: str
    call: Call
    algorithm: str
    result: Record
    seconds: float
    reused: bool
    draws: KeptDraws | None = None


class Result(Record, kind="result"):
    """An object that a run made, under the name that the user gave it in a section of the study.

    `settings` are those that it was made with, defaults included, each as JSON. `reused` says whether it was taken
    from an earlier run, and is None for an input.
    """

    section: str
    name: str
    object: Entity
    seconds: float
    settings: Mapping[str, str]
    reused: bool | None


class Run(Entity, kind="run"):
    """The study as it was written, the software that ran it, every named result, and each computation behind them.

    `started_at` is an ISO 8601 time in UTC. `run["hedges", "main"]` gives a result, and so does `run["main"]` if only
    one has that name. If its members were put in aggregate, `aggregate_of` is the id that it had before.
    `currency` names the money of its amounts, and converts nothing.
    """

    study: str
    description: str | None
    study_file: str | None
    study_text: str | None
    started_at: str
    seconds: float
    software: Mapping[str, str]
    results: tuple[Result, ...]
    computations: tuple[Computation, ...]
    aggregate_of: str | None = dataclasses.field(default=None, kw_only=True)
    currency: str | None = dataclasses.field(default=None, kw_only=True)

    def section(self, section: str) -> dict[str, Entity]:
        """The results of one section, by name."""
        return {result.name: result.object for result in self.results if result.section == section}

    def __getitem__(self, key: str | tuple[str, str]) -> Entity:
        if isinstance(key, str):
            sections = [result.section for result in self.results if result.name == key]
            if not sections:
                raise InputError(unknown("name", key, dict.fromkeys(result.name for result in self.results)))
            if len(sections) > 1:
                raise InputError(f"{listing(sections)} each have a {key!r}. Write run[{sections[0]!r}, {key!r}].")
            key = sections[0], key
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"Give a section and a name, as in run['hedges', 'main'], not {key!r}.")
        section, name = key
        if not (named := self.section(section)):
            raise InputError(unknown("section", section, dict.fromkeys(r.section for r in self.results)))
        if name not in named:
            raise InputError(unknown(f"name in {section}", name, named))
        return named[name]

    @property
    def files(self) -> list[SourceFile]:
        """Every input file, by name and hash."""
        return [entity for entity in self.lineage() if isinstance(entity, SourceFile)]

    def names(self) -> list[tuple[str, str, Entity]]:
        """Section, name and object of every result, and then of every object behind them.

        One without a name of its own is named after the nearest result that holds it or was computed from it.
        """
        rows = [(result.section, result.name, result.object) for result in self.results]
        rows += [(s, f"{name}.{part}", found) for s, name, one in rows for part, found in one.named_parts().items()]
        arguments = {one.result: one.call.links() for one in self.computations}
        known, waiting = {entity for _, _, entity in rows}, deque(rows)
        while waiting:
            section, name, entity = waiting.popleft()
            for role, parent in [*entity.document.links, *arguments.get(entity, ())]:
                if parent not in known:
                    known.add(parent)
                    rows.append((section, f"{name}.{role}", parent))
                    waiting.append(rows[-1])
        return rows

    def to_frame(self) -> pd.DataFrame:
        rows = [(r.section, r.name, r.object.kind, r.object.id, r.seconds, r.reused) for r in self.results]
        return pd.DataFrame(rows, columns=["section", "name", "type", "object_id", "seconds", "reused"])

    def _summary(self) -> str:
        return f"{self.id[:12]}, {self.study!r}, {listing(dict.fromkeys(r.section for r in self.results))}"
