"""The audit trail: what a report reads from the store beside the run, and the facts that it lists."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from longevity.domain.base.records import Entity, records_in
from longevity.domain.runs.run import Run
from longevity.persistence.store.formats import reading
from longevity.persistence.store.integrity import check_integrity
from longevity.persistence.store.loading import Loader
from longevity.persistence.store.query import warn_of_waiting_runs
from longevity.reporting.tables import Table, table


class Stored(NamedTuple):
    """`hash` is the chain's at the run, and `head` its last. A damaged store has neither to vouch for."""

    path: Path
    run: Run
    hash: str | None
    head: str | None
    damage: list[str]
    notes: list[str]


def read_run(path: Path, given: str, known: Iterable[Entity] = ()) -> Stored:
    """On one connection, so that the check is of the store as the run was read from it.

    `known` objects are not loaded again. An id is a hash of content, so they are the stored ones if the check passes.
    """
    warn_of_waiting_runs(path)
    with reading(path) as connection:
        run = Loader(connection, path, known).run(given)
        hashes, damage, notes = check_integrity(connection, path)
        if damage:
            return Stored(path, run, None, None, damage, notes)
        query = "select hash from stored_entries where object_id = ? and run_number is not null"
        return Stored(path, run, connection.execute(query, [run.id]).fetchall()[0][0], hashes[-1], damage, notes)


def trail_tables(run: Run, as_stored: Run, names: Mapping[Entity, str]) -> Iterator[Table]:
    """`run` is fit to show, and so has other ids."""
    files = [(file.name, file.size, file.sha256) for file in run.files]
    yield table("Input files", pd.DataFrame(files, columns=["file", "bytes", "sha256"]), empty="No file was read.")
    seeded = defaultdict(list)
    for entity, name in names.items():
        for seed in _seeds(entity):
            seeded[seed].append(name)
    seeds = [(str(seed), ", ".join(users)) for seed, users in sorted(seeded.items())]
    yield table("Seeds", pd.DataFrame(seeds, columns=["seed", "used_by"]), empty="Nothing in this run is random.")
    yield table("Software of the run", pd.DataFrame(list(run.software.items()), columns=["software", "version"]))
    made = {None: "input", True: "reused", False: "computed"}
    steps = [(f"{r.section}.{r.name}", r.object.kind, made[r.reused], r.object.id) for r in as_stored.results]
    yield table("Steps", pd.DataFrame(steps, columns=["step", "type", "origin", "object_id"]), view="objects")
    # A study's text holds its settings. Work from Python has no text.
    if run.study_text is None:
        rows = [(r.name, key, str(json.loads(text))) for r in run.results for key, text in r.settings.items()]
        rows.sort(key=lambda row: row[1].count("."))
        yield table("Settings", pd.DataFrame(rows, columns=["result", "setting", "value"]), view="settings")


def _seeds(entity: Entity) -> set[int]:
    """Its own, those of its parts such as a bootstrap, and that among a test's settings."""
    fields = entity.field_values()
    parts = [part.field_values() for part in records_in(fields) if not isinstance(part, Entity)]
    places = [fields, *parts, *(value for value in fields.values() if isinstance(value, Mapping))]
    return {seed for place in places if isinstance(seed := place.get("seed"), int)}
