"""Check that every row of a store is the one that its chain of hashes calls for, and that there are no others."""

import functools
import json
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import duckdb

from longevity.domain.base.arrays import array_id, digest
from longevity.domain.base.documents import references
from longevity.domain.base.errors import DamageError, listing
from longevity.persistence.store.array_rows import read_arrays
from longevity.persistence.store.chain import Name, entry_hash
from longevity.persistence.store.connection import connected
from longevity.persistence.store.formats import is_migrated_copy, version_of

_VIEWS = "select view_name, sql from duckdb_views() where not internal and schema_name = 'main'"


class Integrity(NamedTuple):
    """`hashes` are the chain's, in order."""

    hashes: list[str]
    damage: list[str]
    notes: list[str]


def check_integrity(connection: duckdb.DuckDBPyConnection, path: Path) -> Integrity:
    """`connection` reads the store at `path`, through a migrated copy if it is of an earlier format."""
    checker = _Checker(connection)
    try:
        damage = [*checker.chain(), *checker.objects(), *checker.arrays()]
        # A copy has new views, and other programs will read the file's own.
        with connected(path, read_only=True) if is_migrated_copy(connection) else nullcontext(connection) as own:
            damage += checker.views(own, version_of(own, path))
    except (duckdb.CatalogException, duckdb.BinderException, duckdb.IOException) as error:
        damage = [f"A table cannot be read: {str(error).partition(chr(10))[0]}"]
    return Integrity(checker.hashes, damage, checker.notes)


def require_intact(connection: duckdb.DuckDBPyConnection, path: Path) -> None:
    if damage := check_integrity(connection, path).damage:
        raise DamageError(f"{path} was changed outside longevity. {damage[0]} Restore it from a backup.")


class _Checker:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self.hashes: list[str] = []
        self.notes: list[str] = []
        self._roots: list[str] = []
        self._names: dict[str, str] = {}
        # The object that holds each array.
        self._holders: dict[str, str] = {}

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        return self._connection.execute(query).fetchall()

    def _object(self, key: str) -> str:
        return f"{self._names[key]} (object {key})" if key in self._names else f"the object {key}"

    def chain(self) -> Iterator[str]:
        names: dict[int, list[Name]] = defaultdict(list)
        rows = self._rows("select number, entry, section, name, object_id from stored_names order by number")
        if [row[0] for row in rows] != list(range(1, len(rows) + 1)):
            yield "The rows of stored_names are no longer numbered in order."
        for _, entry, section, name, key in rows:
            names[entry].append((section, name, key))
            self._names.update(
                {key: f"{section}.{name}" if section else name} if name and key not in self._names else {}
            )
        query = "select number, run_number, object_id, stored_at, hash from stored_entries order by number"
        for number, run_number, key, stored_at, found in self._rows(query):
            previous = self.hashes[-1] if self.hashes else None
            if entry_hash(previous, number, run_number, key, stored_at, names.pop(number, [])) != found:
                what = f"run {key[:12]}" if run_number else self._object(key)
                yield f"The chain breaks at entry {number}, {what}: it or its names were changed, or the entry before."
            self.hashes.append(found)
            self._roots.append(key)
        if names:
            yield f"stored_names has rows of entries that are not in the chain: {listing(names)}."

    def objects(self) -> Iterator[str]:
        stored = {key: (kind, text) for key, kind, text in self._rows("select id, kind, document from stored_objects")}
        if len(stored) != self._rows("select count(*) from stored_objects")[0][0]:
            yield "stored_objects has an object twice."
        waiting, reached, links, whole = self._roots[::-1], set(), [], True
        while waiting:
            if (key := waiting.pop()) in reached:
                continue
            reached.add(key)
            kind, text = stored.get(key, (None, ""))
            if digest(text.encode()) != key or (document := json.loads(text))["kind"] != kind:
                whole = False
                yield f"The row of {self._object(key)} was {'changed' if key in stored else 'deleted'}."
                continue
            for sort, role, other in references(document):
                if sort == "ref":
                    links.append((key, role, other))
                    waiting.append(other)
                else:
                    self._holders.setdefault(other, key)
        found = self._rows("select object_id, role, parent_id from stored_links")
        if whole and (added := stored.keys() - reached):
            yield f"stored_objects has rows that no entry leads to: {listing(sorted(added), 3)}."
        if whole and sorted(found) != sorted(set(links)):
            key = min(set(found) ^ set(links) or set(found))[0]
            yield f"The rows of stored_links for {self._object(key)} were changed."

    def arrays(self) -> Iterator[str]:
        seen = set()
        for key, array in read_arrays(self._connection):
            if key not in self._holders:
                yield f"The array {key} belongs to no object."
            elif key in seen or array is None or array_id(array) != key:
                yield f"The numbers of {self._object(self._holders[key])} were changed, in the array {key}."
            seen.add(key)
        for key in sorted(self._holders.keys() - seen):
            yield f"The array {key} of {self._object(self._holders[key])} was deleted."

    def views(self, own: duckdb.DuckDBPyConnection, version: int) -> Iterator[str]:
        from longevity.persistence.views.catalogue import all_views

        # A macro can take the place of a function that the views call.
        if macros := own.execute("select distinct function_name from duckdb_functions() where not internal").fetchall():
            yield f"Macros were added, so SQL may not show what is stored: {listing(name for (name,) in macros)}."
        found, expected = dict(own.execute(_VIEWS).fetchall()), _views_of_a_new_store(version)
        changed = [
            one.name for one in all_views() if one.since <= version and found.get(one.name) != expected[one.name]
        ]
        [(writer,)] = own.execute("select duckdb_version from stored_format order by version desc limit 1").fetchall()
        if changed and writer == duckdb.__version__:
            yield f"Views were changed or dropped, so SQL may not show what is stored: {listing(changed)}."
        elif changed:
            self.notes.append(
                f"The views {listing(changed)} could not be checked: DuckDB {writer} wrote them, and "
                f"{duckdb.__version__} may word them otherwise. Export the run as a database to get new ones."
            )


@functools.cache
def _views_of_a_new_store(version: int) -> dict[str, str]:
    """From a file, since DuckDB words a view otherwise once it has been stored."""
    from longevity.persistence.store.writing import create
    from longevity.persistence.views.catalogue import all_views

    with tempfile.TemporaryDirectory() as folder:
        create(path := Path(folder) / "new.duckdb")
        as_they_were = {view.name: view.earlier[version] for view in all_views() if version in view.earlier}
        if as_they_were:
            with connected(path, read_only=False) as connection:
                for name, query in as_they_were.items():
                    connection.execute(f"create or replace view {name} as {query}")
        with connected(path, read_only=True) as connection:
            return dict(connection.execute(_VIEWS).fetchall())
