"""The store: one DuckDB file that holds objects and runs."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from longevity.domain.base.errors import InputError, StoreError
from longevity.persistence.files.drafts import draft_for
from longevity.persistence.store import formats
from longevity.persistence.store.connection import connected, log_of
from longevity.persistence.store.query import Parameters, selecting, warn_of_waiting_runs
from longevity.persistence.store.waiting import waiting_for

# Opening a store must be quick, so pandas, SQLModel and the domain are imported by the methods that need them.
if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd

    from longevity.domain.base.records import Entity
    from longevity.domain.runs.run import Run


class Store:
    """Unless `read_only`, this creates or migrates the file, and makes sure that no other program holds it.

    The file is open only while a method runs.
    """

    def __init__(self, path: "str | PathLike[str]", *, read_only: bool = False) -> None:
        self.path, self.read_only = Path(path), read_only
        if str(path).startswith(":memory:"):
            raise StoreError("A store is a file, and cannot be kept in memory. Give a path.")
        if read_only:
            with connected(self.path, read_only=True) as connection:
                formats.readable_version(connection, self.path)
        else:
            self.require_writable()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r})"

    def require_writable(self) -> None:
        """Raise the error that saving would raise now, if any."""
        if self.read_only:
            raise StoreError(f"{self.path} was opened with read_only. Open it without, to save.")
        if "?" not in self.path.name and not self.path.exists():
            from longevity.persistence.store.writing import create

            create(self.path)
        elif self.path.exists():
            # Opening another program's file to write could change it, by moving its log in.
            with connected(self.path, read_only=True) as connection:
                formats.version_of(connection, self.path)
        with connected(self.path, read_only=False) as connection:
            if formats.version_of(connection, self.path) == formats.FORMAT_VERSION:
                return
        from longevity.persistence.store.writing import transaction

        with transaction(self.path):
            pass

    def save(self, entity: "Entity", name: str | None = None) -> str:
        """Store an object with all that it was made from, and return its id. SQL shows it under `name`."""
        from longevity.domain.base.coercion import checked
        from longevity.domain.base.records import Entity
        from longevity.domain.runs.run import Run
        from longevity.persistence.store.writing import add, create, transaction

        checked(entity, Entity, "entity")
        if checked(name, str | None, "name") is not None and isinstance(entity, Run):
            raise InputError("A run has its study's name. Save it without another.", ("name",))
        if self.read_only:
            self.require_writable()
        if not self.path.exists():
            create(self.path)
        # Hashing comes first, so that the file is held for less time.
        key = entity.id
        try:
            with transaction(self.path) as session:
                add(session, entity, name)
        except KeyboardInterrupt as interrupt:
            # It may have come after the commit.
            with suppress(StoreError):
                outcome = "was stored" if self._holds(key) else "was not stored"
                interrupt.add_note(f"The {entity.kind.replace('_', ' ')} {key[:12]} {outcome} in {self.path}.")
            raise
        return key

    def _holds(self, key: str) -> bool:
        with formats.reading(self.path) as connection:
            return bool(connection.execute("select 1 from stored_objects where id = ?", [key]).fetchall())

    def merge(self, *others: "str | PathLike[str]") -> list[str]:
        """Add the runs of other stores, and return their ids. By default, those of the runs that wait beside this."""
        merged = []
        for path in others or waiting_for(self.path):
            try:
                other = Store(path, read_only=True)
                merged += [self.save(other.load_run(key)) for key in other.run_ids()]
            except StoreError:
                # A waiting run that has gone was merged by another program.
                if others or Path(path).exists():
                    raise
            if not others:
                Path(path).unlink(missing_ok=True)
        return merged

    def run_ids(self) -> list[str]:
        """Oldest first."""
        with formats.reading(self.path) as connection:
            query = "select object_id from stored_entries where run_number is not null order by number"
            return [key for (key,) in connection.execute(query).fetchall()]

    def load(self, id: str) -> "Entity":
        """The object with this id, or with the only id that begins so."""
        from longevity.persistence.store.loading import Loader

        with formats.reading(self.path) as connection:
            loader = Loader(connection, self.path)
            return loader.entity(loader.object_id(id))

    def load_run(self, run: str = "latest") -> "Run":
        """A run, by its id, the start of its id, "latest", or "previous" for the one before that."""
        from longevity.persistence.store.loading import Loader

        warn_of_waiting_runs(self.path)
        with formats.reading(self.path) as connection:
            return Loader(connection, self.path).run(run)

    def sql(self, query: str, parameters: Parameters = None) -> "pd.DataFrame":
        """The result of one SELECT. `parameters` fill its `?` or `$name` places."""
        with selecting(self.path, query, parameters) as result:
            return result.df()


def as_store(store: "Store | str | PathLike[str]", *, read_only: bool) -> Store:
    return store if isinstance(store, Store) else Store(store, read_only=read_only)


def store_alone(run: "Run", path: Path) -> None:
    """Write a new store with this one run. The file appears whole or not at all."""
    with draft_for(path) as draft:
        Store(draft).save(run)
        if log_of(draft).exists():
            raise StoreError(f"{path} could not be written in full. Free some disk space.")
        draft.rename(path)
