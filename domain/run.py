"""One execution of a study."""

from collections.abc import Mapping

import pandas as pd

from longevity.domain.errors import InputError, listing, unknown
from longevity.domain.records import Entity, Record


def with_parts(name: str, entity: Entity) -> dict[str, Entity]:
    return {name: entity} | {f"{name}.{part}": found for part, found in entity.named_parts().items()}


class Result(Record, kind="result"):
    """An object that a run made, under the name that the user gave it in a section of the study."""

    section: str
    name: str
    object: Entity
    seconds: float


class Run(Entity, kind="run"):
    """The study as it was written, the software that ran it, and every named result.

    `started_at` is an ISO 8601 time in UTC. `run["hedges", "main"]` gives a result.
    """

    study: str
    description: str | None
    study_file: str
    study_text: str
    started_at: str
    seconds: float
    software: Mapping[str, str]
    results: tuple[Result, ...]

    def section(self, section: str) -> dict[str, Entity]:
        """The results of one section, by name."""
        return {result.name: result.object for result in self.results if result.section == section}

    def __getitem__(self, key: tuple[str, str]) -> Entity:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"Give a section and a name, as in run['hedges', 'main'], not {key!r}.")
        section, name = key
        if not (named := self.section(section)):
            raise InputError(unknown("section", section, dict.fromkeys(r.section for r in self.results)))
        if name not in named:
            raise InputError(unknown(f"name in {section}", name, named))
        return named[name]

    def names(self) -> list[tuple[str, str, Entity]]:
        """Section, name and object of every result, and of their named parts."""
        return [
            (result.section, name, entity)
            for result in self.results
            for name, entity in with_parts(result.name, result.object).items()
        ]

    def to_frame(self) -> pd.DataFrame:
        rows = [(r.section, r.name, r.object.kind, r.object.id, r.seconds) for r in self.results]
        return pd.DataFrame(rows, columns=["section", "name", "type", "object_id", "seconds"])

    def _summary(self) -> str:
        return f"{self.id[:12]}, {self.study!r}, {listing(dict.fromkeys(r.section for r in self.results))}"
