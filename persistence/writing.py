"""Write to a store. Each call is one transaction."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
from sqlalchemy import URL, create_engine, func
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import NullPool
from sqlmodel import Session, select

from longevity.domain.arrays import element_type
from longevity.domain.errors import StoreError
from longevity.domain.records import Entity
from longevity.domain.run import Run, with_parts
from longevity.persistence.array_rows import write_rows
from longevity.persistence.connection import FORMAT_VERSION, check_format, opened
from longevity.persistence.tables import (
    ARRAY_ROWS,
    Stored,
    StoredArray,
    StoredFormat,
    StoredLink,
    StoredName,
    StoredObject,
    StoredRun,
)
from longevity.persistence.views.catalogue import create_views


@contextmanager
def transaction(path: Path) -> Iterator[Session]:
    """Commits only if the block ends without an error. An empty file gets the schema first."""
    engine = create_engine(
        URL.create("duckdb", database=str(path.resolve())),
        poolclass=NullPool,
        connect_args={"config": {"storage_compatibility_version": "v1.0.0"}},
    )
    try:
        with opened(path, engine.connect) as connection, connection.begin(), Session(connection) as session:
            if not check_format(_driver(session), path):
                Stored.metadata.create_all(connection, checkfirst=False)
                _driver(session).execute(ARRAY_ROWS)
                create_views(_driver(session))
                session.add(StoredFormat(version=FORMAT_VERSION, applied_at=datetime.now(UTC).replace(tzinfo=None)))
            yield session
            session.flush()
    except (SQLAlchemyError, duckdb.Error) as error:
        cause = getattr(error, "orig", error)
        raise StoreError(f"Nothing was added to {path}, and what it held is intact. The cause: {cause}") from None
    finally:
        engine.dispose()


def _driver(session: Session) -> duckdb.DuckDBPyConnection:
    """The DuckDB connection under the session, which is inside the same transaction."""
    session.connection().exec_driver_sql("select 1")
    driver: Any = session.connection().connection.driver_connection
    return driver  # type: ignore[no-any-return]


def add_entity(session: Session, entity: Entity) -> None:
    """Add the entity and its lineage, as far as the store lacks them."""
    entities = {one.id: one for one in entity.lineage()}
    new = [entities[key] for key in _absent(session, "stored_objects", entities)]
    arrays = {key: array for one in new for key, array in one.document.arrays.items()}
    arrays = {key: arrays[key] for key in _absent(session, "stored_arrays", arrays)}
    session.add_all(StoredObject(id=one.id, kind=one.kind, document=one.document.text) for one in new)
    session.add_all(
        StoredLink(object_id=one.id, role=role, parent_id=parent.id)
        for one in new
        for role, parent in one.document.parents.items()
    )
    session.add_all(
        StoredArray(id=key, element_type=element_type(array), shape=json.dumps(array.shape))
        for key, array in arrays.items()
    )
    write_rows(_driver(session), arrays)
    for run in new:
        if isinstance(run, Run):
            _add_run(session, run)


def _absent(session: Session, table: str, keys: Iterable[str]) -> list[str]:
    wanted = list(keys)
    query = f"select id from {table} where id in (select unnest(?::varchar[]))"
    present = {key for (key,) in _driver(session).execute(query, [wanted]).fetchall()}
    return [key for key in wanted if key not in present]


def _add_run(session: Session, run: Run) -> None:
    session.add(StoredRun(number=(session.scalar(select(func.max(StoredRun.number))) or 0) + 1, run_id=run.id))
    rows: list[tuple[str | None, str | None, str]] = [(section, name, one.id) for section, name, one in run.names()]
    unnamed = {one.id for one in run.lineage()} - {key for _, _, key in rows}
    _add_names(session, run.id, rows + [(None, None, key) for key in sorted(unnamed)])


def add_name(session: Session, entity: Entity, name: str) -> None:
    query = select(StoredName.name, StoredName.object_id).where(StoredName.run_id == None)  # noqa: E711
    known = {tuple(row) for row in session.exec(query)}
    named = with_parts(name, entity).items()
    _add_names(session, None, [(None, text, one.id) for text, one in named if (text, one.id) not in known])


def _add_names(session: Session, run_id: str | None, rows: list[tuple[str | None, str | None, str]]) -> None:
    last = session.scalar(select(func.max(StoredName.number))) or 0
    session.add_all(
        StoredName(number=number, run_id=run_id, section=section, name=name, object_id=key)
        for number, (section, name, key) in enumerate(rows, start=last + 1)
    )
