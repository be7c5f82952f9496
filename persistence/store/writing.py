"""Write to a store. Each call is one transaction, and adds one entry to the chain."""

import json
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
from sqlalchemy import URL, create_engine, func
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import NullPool
from sqlmodel import Session, col, select

from longevity.domain.base.arrays import element_type
from longevity.domain.base.errors import StoreError
from longevity.domain.base.records import Entity
from longevity.domain.runs.run import Run, with_parts
from longevity.persistence.files.drafts import draft_for
from longevity.persistence.store import formats
from longevity.persistence.store.array_rows import write_rows
from longevity.persistence.store.chain import Name, entry_hash
from longevity.persistence.store.connection import WRITING, interruptible, log_of, opened
from longevity.persistence.store.tables import (
    ARRAY_ROWS,
    Stored,
    StoredArray,
    StoredEntry,
    StoredLink,
    StoredName,
    StoredObject,
)

# Threads share one DuckDB instance, so its file lock does not keep them apart.
_one_writer = threading.RLock()


def create(path: Path) -> None:
    """The file appears whole or not at all, whoever else is creating it."""
    if log_of(path).exists() and not path.exists():
        raise StoreError(f"{log_of(path)} belongs to a store that is gone. Put that back, or delete this too.")
    try:
        with draft_for(path) as new:
            with transaction(new):
                pass
            if log_of(new).exists():
                raise OSError(0, "the disk is full")
            publish(new, path)
    except OSError as error:
        raise StoreError(f"{path} cannot be created: {error.strerror}. Choose another place.") from None


def publish(draft: Path, path: Path) -> bool:
    """False, and nothing is changed, if there is a file there by now."""
    try:
        os.link(draft, path.resolve())
    except OSError:
        # Either it is there, or this file system has no links.
        if path.exists():
            return False
        draft.rename(path)
    return True


@contextmanager
def transaction(path: Path) -> Iterator[Session]:
    """Commits only if the block ends without an error. The file is first brought to the present format."""
    url = URL.create("duckdb", database=str(path.resolve()))
    engine = create_engine(url, poolclass=NullPool, connect_args={"config": dict(WRITING)})
    try:
        with (
            _one_writer,
            interruptible(),
            opened(path, engine.connect) as connection,
            connection.begin(),
            Session(connection) as session,
        ):
            if not (version := formats.version_of(_driver(session), path)):
                Stored.metadata.create_all(connection, checkfirst=False)
                _driver(session).execute(ARRAY_ROWS)
            if version < formats.FORMAT_VERSION:
                formats.migrate(_driver(session), version)
            yield session
            session.flush()
    except (SQLAlchemyError, duckdb.Error) as error:
        cause = getattr(error, "orig", error)
        raise StoreError(f"Writing to {path} failed, and what it held is intact. The cause: {cause}.") from None
    finally:
        engine.dispose()


def _driver(session: Session) -> duckdb.DuckDBPyConnection:
    """The DuckDB connection under the session, which is inside the same transaction."""
    session.connection().exec_driver_sql("select 1")
    driver: Any = session.connection().connection.driver_connection
    return driver  # type: ignore[no-any-return]


def add(session: Session, entity: Entity, name: str | None) -> None:
    """Add the entity with its lineage and its names, as far as the store lacks them."""
    if isinstance(entity, Run):
        if session.exec(select(StoredEntry).where(StoredEntry.object_id == entity.id)).first():
            return
        names = names_of_run(entity)
    else:
        query = select(StoredName.name, StoredName.object_id).where(col(StoredName.section).is_(None))
        parts = with_parts(name, entity).items() if name is not None else ()
        known = {tuple(row) for row in session.exec(query.where(col(StoredName.name).is_not(None)))}
        names = [(None, text, one.id) for text, one in parts if (text, one.id) not in known]
    if add_objects(session, entity) or names:
        add_entry(session, entity, names, datetime.now(UTC).replace(tzinfo=None))


def names_of_run(run: Run) -> list[Name]:
    names: list[Name] = [(section, text, one.id) for section, text, one in run.names()]
    named = {key for _, _, key in names}
    return names + [(None, None, one.id) for one in run.lineage() if one.id not in named]


def add_objects(session: Session, entity: Entity) -> bool:
    entities = {one.id: one for one in entity.lineage()}
    new = [entities[key] for key in _absent(session, "stored_objects", entities)]
    arrays = {key: array for one in new for key, array in one.document.arrays.items()}
    arrays = {key: arrays[key] for key in _absent(session, "stored_arrays", arrays)}
    _insert(session, StoredObject, [(one.id, one.kind, one.document.text) for one in new])
    _insert(
        session, StoredLink, sorted({(one.id, role, parent.id) for one in new for role, parent in one.document.links})
    )
    _insert(
        session, StoredArray, [(key, element_type(array), json.dumps(array.shape)) for key, array in arrays.items()]
    )
    write_rows(_driver(session), arrays)
    return bool(new)


def _insert(session: Session, table: type[Stored], rows: Sequence[tuple[Any, ...]]) -> None:
    """Through Arrow: row by row, a run's names and links would take longer than its arrays."""
    if rows:
        columns = dict(zip(table.model_fields, zip(*rows, strict=True), strict=True))
        (driver := _driver(session)).register("new_rows", pa.table(columns))
        driver.execute(f"insert into {table.__tablename__} by name select * from new_rows")
        driver.unregister("new_rows")


def _absent(session: Session, table: str, keys: Iterable[str]) -> list[str]:
    wanted = list(keys)
    query = f"select id from {table} where id in (select unnest(?::varchar[]))"
    present = {key for (key,) in _driver(session).execute(query, [wanted]).fetchall()}
    return [key for key in wanted if key not in present]


def add_entry(session: Session, entity: Entity, names: Sequence[Name], stored_at: datetime) -> None:
    last = session.exec(select(StoredEntry).order_by(col(StoredEntry.number).desc()).limit(1)).first()
    number = last.number + 1 if last else 1
    runs = (session.scalar(select(func.max(StoredEntry.run_number))) or 0) + 1 if isinstance(entity, Run) else None
    seal = entry_hash(last.hash if last else None, number, runs, entity.id, stored_at, names)
    session.add(StoredEntry(number=number, run_number=runs, object_id=entity.id, stored_at=stored_at, hash=seal))
    first = (session.scalar(select(func.max(StoredName.number))) or 0) + 1
    _insert(session, StoredName, [(at, number, *name) for at, name in enumerate(names, start=first)])
