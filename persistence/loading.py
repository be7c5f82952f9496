"""Rebuild objects from a store, checking each against its id."""

from pathlib import Path

import duckdb

from longevity.domain.arrays import AnyArray, array_id, digest
from longevity.domain.documents import decode
from longevity.domain.errors import InputError, StoreError
from longevity.domain.records import Entity
from longevity.persistence.array_rows import read_array


class Loader:
    """Loads each object and array once, however many others refer to it."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, path: Path) -> None:
        self._connection, self._path = connection, path
        self._entities: dict[str, Entity] = {}
        self._arrays: dict[str, AnyArray] = {}

    def entity(self, key: str) -> Entity:
        if key not in self._entities:
            row = self._connection.execute("select document from stored_objects where id = ?", [key]).fetchone()
            if row is None or digest(row[0].encode()) != key:
                raise self._damaged("object", key)
            try:
                found = decode(row[0], self.entity, self._array)
            except InputError as error:
                raise StoreError(
                    f"{self._path}: the object {key} cannot be rebuilt. If it is of a class of your own, import "
                    f"that first. {error}"
                ) from None
            assert isinstance(found, Entity)
            self._entities[key] = found
        return self._entities[key]

    def _array(self, key: str) -> AnyArray:
        if key not in self._arrays:
            array = read_array(self._connection, key)
            if array is None or array_id(array) != key:
                raise self._damaged("array", key)
            self._arrays[key] = array
        return self._arrays[key]

    def _damaged(self, what: str, key: str) -> StoreError:
        return StoreError(
            f"{self._path}: the {what} {key} is missing or no longer matches its id, so the file was changed "
            "outside longevity. Restore it from a backup."
        )
