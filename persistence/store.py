"""The store: one DuckDB file that holds objects and runs."""

from pathlib import Path
from typing import Self

import pandas as pd

from longevity.domain.coercion import checked
from longevity.domain.errors import StoreError, listing
from longevity.domain.records import Entity
from longevity.domain.run import Run
from longevity.persistence.connection import reading
from longevity.persistence.loading import Loader
from longevity.persistence.query import Parameters, selecting
from longevity.persistence.readers.text import PathLike


class Store:
    """Creates the file if need be, unless `read_only`. The file is open only while a method runs."""

    def __init__(self, path: PathLike, *, read_only: bool = False) -> None:
        self.path, self.read_only = Path(path), read_only
        if str(path).startswith(":memory:"):
            raise StoreError("A store is a file, and cannot be kept in memory. Give a path.")
        if read_only:
            with reading(self.path):
                return
        # SQLModel takes half a second to import, and reading does not need it.
        from longevity.persistence.writing import transaction

        with transaction(self.path):
            pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def save(self, entity: Entity, name: str | None = None) -> str:
        """Store an object with all that it was made from, and return its id. SQL shows it under `name`."""
        from longevity.persistence.writing import add_entity, add_name, transaction

        checked(entity, Entity, "entity")
        if self.read_only:
            raise StoreError(f"{self.path} was opened with read_only. Open it without, to save.")
        with transaction(self.path) as session:
            add_entity(session, entity)
            if checked(name, str | None, "name") is not None:
                add_name(session, entity, str(name))
        return entity.id

    def load(self, id: str) -> Entity:
        """The object with this id, or with the only id that begins so."""
        return self._load(id, "object", "select id from stored_objects where starts_with(id, ?)")

    def load_run(self, run: str = "latest") -> Run:
        """A run, by its id, the start of its id, or "latest"."""
        found = self._load(
            run,
            "run",
            "select run_id from stored_runs "
            "where starts_with(run_id, $1) or ($1 = 'latest' and number = (select max(number) from stored_runs))",
        )
        assert isinstance(found, Run)
        return found

    def _load(self, given: str, what: str, query: str) -> Entity:
        with reading(self.path) as connection:
            keys = [key for (key,) in connection.execute(query, [checked(given, str, what)]).fetchall()]
            if not keys:
                hint = "`longevity runs` lists them." if what == "run" else "Give an id that `save` returned."
                raise StoreError(f"{self.path} has no {what} {given!r}. {hint}")
            if len(keys) > 1:
                raise StoreError(f"Several ids in {self.path} begin with {given!r}: {listing(keys, 4)}. Give more.")
            return Loader(connection, self.path).entity(keys[0])

    def sql(self, query: str, parameters: Parameters = None) -> pd.DataFrame:
        """The result of one SELECT. `parameters` fill its `?` or `$name` places."""
        with selecting(self.path, query, parameters) as result:
            return result.df()
