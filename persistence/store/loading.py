"""Rebuild objects from a store, checking each against its id."""

import json
from collections.abc import Iterable
from pathlib import Path

import duckdb

from longevity.domain.base.arrays import AnyArray, array_id, digest
from longevity.domain.base.calls import note_origin
from longevity.domain.base.coercion import checked
from longevity.domain.base.documents import decode, references
from longevity.domain.base.errors import DamageError, InputError, StoreError, listing
from longevity.domain.base.kept_draws import Draw, KeptDraws
from longevity.domain.base.records import Entity, Record
from longevity.domain.runs.run import Run
from longevity.persistence.store.array_rows import read_arrays


class Loader:
    """Loads each object and array once, however many others refer to it, and none of those in `known`."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, path: Path, known: Iterable[Entity] = ()) -> None:
        self._connection, self._path = connection, path
        self._entities = {entity.id: entity for entity in known}
        self._arrays: dict[str, AnyArray] = {}

    def object_id(self, given: str) -> str:
        query = "select id from stored_objects where starts_with(id, ?)"
        return self._only(query, given, "object", "Give an id that `save` returned.")

    def run_id(self, given: str) -> str:
        query = """
            select object_id from stored_entries where run_number is not null and (
                starts_with(object_id, $1)
                or run_number + list_position(['latest', 'previous'], $1) - 1
                    = (select max(run_number) from stored_entries)
            )"""
        return self._only(query, given, "run", "`longevity runs` lists them.")

    def _only(self, query: str, given: str, what: str, hint: str) -> str:
        keys = [str(key) for (key,) in self._connection.execute(query, [checked(given, str, what)]).fetchall()]
        if not keys:
            raise StoreError(f"{self._path} has no {what} {given!r}. {hint}")
        if len(keys) > 1:
            raise StoreError(f"Several ids in {self._path} begin with {given!r}: {listing(keys, 4)}. Give more.")
        return keys[0]

    def run(self, given: str) -> Run:
        """Its results remember the calls that made them, so a later run can build on them and still be verified."""
        found = self.entity(self.run_id(given))
        assert isinstance(found, Run)
        for one in found.computations:
            note_origin(one.call, one.result, one.seconds, reused=True, algorithm=one.algorithm, draws=one.draws)
        return found

    def entity(self, key: str) -> Entity:
        if key not in self._entities:
            found = self._decoded(self._document(key), key)
            assert isinstance(found, Entity)
            self._entities[key] = found
        return self._entities[key]

    def computed(self, run_id: str, key: str) -> tuple[Record, list[Draw]]:
        """The result of one computation of a run, and the draws that it kept."""
        found = next(one for one in json.loads(self._document(run_id))["computations"] if one["key"] == key)
        kept = self._decoded(json.dumps(found["draws"]), run_id) if "draws" in found else None
        return self._decoded(json.dumps(found["result"]), run_id), kept.draws() if isinstance(kept, KeptDraws) else []

    def _document(self, key: str) -> str:
        row = self._connection.execute("select document from stored_objects where id = ?", [key]).fetchone()
        if row is None or digest(row[0].encode()) != key:
            raise self._damaged("object", key)
        return str(row[0])

    def _decoded(self, text: str, key: str) -> Record:
        named = {other for sort, _, other in references(json.loads(text)) if sort == "array"}
        if unread := named - self._arrays.keys():
            self._read_arrays(unread)
        try:
            return decode(text, self.entity, self._arrays.__getitem__)
        except InputError as error:
            raise StoreError(
                f"{self._path}: the object {key} cannot be rebuilt. If it is of a class of your own, import "
                f"that first. {error}"
            ) from None

    def _read_arrays(self, keys: set[str]) -> None:
        """Together, since a query takes longer than a small array does."""
        for key, array in list(read_arrays(self._connection, keys)):
            if array is None or array_id(array) != key:
                raise self._damaged("array", key)
            self._arrays[key] = array
        if missing := keys - self._arrays.keys():
            raise self._damaged("array", min(missing))

    def _damaged(self, what: str, key: str) -> DamageError:
        return DamageError(
            f"{self._path}: the {what} {key} is missing or no longer matches its id, so the file was changed "
            "outside longevity. Restore it from a backup."
        )
