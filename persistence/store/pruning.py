"""Write a new store without some runs, or without members' details. A store itself never loses anything."""

import os
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import duckdb

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, StoreError, warn
from longevity.domain.base.records import Entity
from longevity.domain.privacy.removal import Removal
from longevity.domain.runs.pruning import Pruning
from longevity.domain.runs.run import Run
from longevity.persistence.files.drafts import draft_for
from longevity.persistence.store.chain import Name, entry_hash
from longevity.persistence.store.connection import log_of
from longevity.persistence.store.formats import reading
from longevity.persistence.store.integrity import check_integrity, require_intact
from longevity.persistence.store.loading import Loader
from longevity.persistence.store.members import members_notice
from longevity.persistence.store.query import warn_of_waiting_runs
from longevity.persistence.store.store import Store, as_store
from longevity.persistence.store.writing import add, add_entry, add_objects, names_of_run, publish, transaction


class _Entry(NamedTuple):
    number: int
    run_number: int | None
    object_id: str
    stored_at: datetime
    hash: str
    previous_hash: str | None
    names: list[Name]


def prune(
    store: Store | str | os.PathLike[str],
    to: str | os.PathLike[str],
    *,
    remove: Iterable[str] = (),
    keep_members: bool = True,
) -> Pruning:
    """Write a new store at `to`, without the runs in `remove`, and unless `keep_members` with members in aggregate.

    It records what became of each run, and its hashes are checked before it appears. The old store is not changed.
    """
    source, target = as_store(store, read_only=True).path, Path(to)
    runs = checked([remove] if isinstance(remove, str) else remove, tuple[str, ...], "remove")
    checked(keep_members, bool, "keep_members")
    _require_new(target)
    warn_of_waiting_runs(source)
    try:
        with draft_for(target) as draft:
            with reading(source) as connection:
                require_intact(connection, source)
                removed = {Loader(connection, source).run_id(run) for run in runs}
                record = _copied(connection, source, draft, removed, keep_members)
            _require_whole(draft, target)
            if not publish(draft, target):
                _require_new(target)
    except OSError as error:
        raise StoreError(f"{target} cannot be written: {error.strerror or error}. Choose another place.") from None
    warn(members_notice(target) if removed else (), DataWarning)
    return record


def _require_new(target: Path) -> None:
    for file in (target, log_of(target)):
        if os.path.lexists(file):
            raise InputError(f"{file} exists already. Choose a new name, or delete it first.", ("to",))


def _entries(connection: duckdb.DuckDBPyConnection) -> list[_Entry]:
    query = """
        select number, run_number, object_id, stored_at, hash, lag(hash) over (order by number), coalesce((
            select list((section, name, n.object_id) order by n.number) from stored_names n where entry = e.number
        ), []) from stored_entries e order by number"""
    return [_Entry(*row) for row in connection.execute(query).fetchall()]


def _copied(
    connection: duckdb.DuckDBPyConnection, source: Path, draft: Path, removed: set[str], keep_members: bool
) -> Pruning:
    """One entry is in memory at a time. Nothing that is to be left out is ever written, so none lies in free space."""
    rows, now = [], datetime.now(UTC).isoformat(timespec="seconds")
    written: set[tuple[str, tuple[Name, ...]]] = set()
    for entry in _entries(connection):
        action, key = "removed", ""
        if entry.object_id not in removed:
            entity, names = Loader(connection, source).entity(entry.object_id), entry.names
            if not keep_members:
                entity, names = _in_aggregate(entity, names)
            # A store may have a run both whole and in aggregate, and those are now one.
            if (seen := (entity.id, () if entry.run_number else tuple(names))) not in written:
                written.add(seen)
                with transaction(draft) as session:
                    add_objects(session, entity)
                    add_entry(session, entity, names, entry.stored_at)
            action, key = "kept" if entity.id == entry.object_id else "aggregated", entity.id
        former = (entry.object_id, entry.number, entry.run_number or 0, entry.hash, entry.previous_hash or "")
        rows.append((source.name, now, action, key, *former))
    record = Pruning(Pruning.tabulate(rows))
    with transaction(draft) as session:
        add(session, record, "pruning")
    return record


def _in_aggregate(entity: Entity, names: list[Name]) -> tuple[Entity, list[Name]]:
    removal = Removal(entity, keeps_rows=False)
    if (aggregated := removal.of(entity)) is entity:
        return entity, names
    if isinstance(aggregated, Run):
        return aggregated, names_of_run(aggregated)
    new_ids = {one.id: removal.of(one).id for one in entity.ancestry()}
    return aggregated, [(section, name, new_ids[key]) for section, name, key in names]


def _require_whole(draft: Path, target: Path) -> None:
    if log_of(draft).exists():
        raise StoreError(f"{target} could not be written in full. Free some disk space.")
    with reading(draft) as connection:
        if damage := check_integrity(connection, draft).damage:
            raise StoreError(f"{target} was not written, since it failed its check. {damage[0]} Check the disk.")


def former_anchor(connection: duckdb.DuckDBPyConnection, anchor: str) -> tuple[bool, str] | None:
    """If the anchor is of a store that this one was written from: whether its entry is here unchanged, and in words.

    A kept entry has its former time and names, so its former hash can be worked out again.
    """
    query = """
        select source, left(pruned_at, 10), action, object_id, former_id, former_entry, nullif(former_run_number, 0),
            former_hash, nullif(former_previous_hash, '')
        from prunings where starts_with(former_hash, ?)"""
    if not (found := connection.execute(query, [anchor]).fetchall()):
        return None
    source, date, action, key, former_id, number, run_number, former_hash, previous = found[0]
    origin = f"The anchor is that of {former_id[:12]} in {source}, which was pruned on {date}."
    for entry in _entries(connection):
        if entry_hash(previous, number, run_number, entry.object_id, entry.stored_at, entry.names) == former_hash:
            return True, f"{origin} That entry is here unchanged. The anchor vouches for no other."
    if action == "aggregated":
        return False, f"{origin} It was put in aggregate, as {key[:12]}, and the anchor cannot vouch for that."
    return False, f"{origin} It is no longer here as it was."
