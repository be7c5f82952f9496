"""Run a study, or take up work done from Python, and store it as a run."""

import platform
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any

from longevity.domain.base.calls import origin_of, remembering
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, InputError, StoreError, warn
from longevity.domain.base.records import Entity, Record
from longevity.domain.privacy.removal import without_members
from longevity.domain.runs.run import Result, Run, checked_currency
from longevity.domain.runs.unsaved import UnsavedRunError
from longevity.persistence.files.text import PathLike
from longevity.persistence.store.members import members_notice
from longevity.persistence.store.store import Store, as_store, store_alone
from longevity.persistence.store.waiting import place_for
from longevity.scenarios.runs.algorithms import NUMERICAL_LIBRARIES
from longevity.scenarios.runs.provenance import computations_behind, settings_of
from longevity.scenarios.runs.reuse import StoreMemory
from longevity.scenarios.studies.schedule import Schedule
from longevity.scenarios.studies.steps.step import Key
from longevity.scenarios.studies.study import Study
from longevity.scenarios.studies.study_text import StudyText

_PYTHON_SECTION = "results"


def run_study(
    study: PathLike, store: Store | PathLike | None = None, *, data: PathLike | None = None, reuse: bool = True
) -> Run:
    """Check the whole study and read its files, then compute it, then save it to `store` in one transaction.

    Relative paths start from the folder `data`, by default the study's own. With `reuse`, a step is taken from the
    store if an earlier run computed it from the same inputs with the same code.
    """
    started_at, clock = datetime.now(UTC), time.perf_counter()
    parsed, memory = Study(StudyText(study)), StoreMemory()
    with remembering(memory), _before_storing():
        schedule = Schedule(parsed, parsed.source.path.parent if data is None else Path(data))
        inputs = set(schedule.plan.made)
        # Before the work, so that an unusable file costs no waiting.
        target = None if store is None else _writable(store)
        if target and checked(reuse, bool, "reuse"):
            memory.draw_on(target)
        made = schedule.compute(parsed.steps)
    run = Run(
        parsed.name,
        parsed.description,
        parsed.source.path.name,
        parsed.source.text,
        started_at.isoformat(timespec="microseconds"),
        time.perf_counter() - clock,
        software(),
        _results(made, schedule.seconds, inputs, schedule.reading),
        computations_behind(made.values()),
        currency=parsed.currency,
        cautions=parsed.source.cautions,
    )
    return _finished(run, target, parsed.keeps_members)


def record_run(
    results: Mapping[str, Entity],
    store: Store | PathLike | None = None,
    *,
    name: str = "Python",
    description: str | None = None,
    currency: str | None = None,
    keep_members: bool = True,
) -> Run:
    """Make a run of results from Python, by name, and save it to `store`.

    Each result knows the calls that led to it, so the run can be verified, compared and exported like a study's.
    Without `keep_members`, its books and members' records are put in aggregate. `currency`, such as "DKK" or "$",
    stands before each amount in its report.
    """
    named: Mapping[str, Entity] = checked(results, Mapping[str, Entity], "results")
    if not named or any(not text.strip() or "." in text or isinstance(one, Run) for text, one in named.items()):
        raise InputError("Give one result or more, none a run, each under a name without a dot.", ("results",))
    made = {(_PYTHON_SECTION, text): result for text, result in named.items()}
    origins = {key: origin_of(result) for key, result in made.items()}
    computations = computations_behind(named.values())
    seconds = sum(one.seconds for one in computations if not one.reused)
    run = Run(
        name,
        description,
        None,
        None,
        (datetime.now(UTC) - timedelta(seconds=seconds)).isoformat(timespec="microseconds"),
        seconds,
        software(),
        _results(made, {key: origin.seconds if origin else 0.0 for key, origin in origins.items()}, set(), {}),
        computations,
        currency=None if currency is None else checked_currency(currency),
    )
    checked(keep_members, bool, "keep_members")
    return _finished(run, None if store is None else as_store(store, read_only=False), keep_members)


@contextmanager
def _before_storing() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("The run was not stored.")
        raise


def _finished(run: Run, store: Store | None, keeps_members: bool) -> Run:
    if not keeps_members:
        run = without_members(run)
    if store is not None:
        _land(run, store)
        if not keeps_members:
            # The run is stored, whoever has taken the file since.
            with suppress(StoreError):
                warn(members_notice(store.path), DataWarning)
    return run


def _results(
    made: Mapping[Key, Entity], seconds: Mapping[Key, float], inputs: set[Key], reading: Mapping[Key, Mapping[str, Any]]
) -> tuple[Result, ...]:
    names: dict[Record, str] = {result: ".".join(key) for key, result in reversed(list(made.items()))}
    origins = {key: None if key in inputs else origin_of(result) for key, result in made.items()}
    return tuple(
        Result(
            *key,
            made[key],
            seconds[key],
            settings_of(reading.get(key, made[key]), names),
            origin.reused if origin else None,
        )
        for key, origin in origins.items()
    )


def software() -> dict[str, str]:
    return {
        "longevity": version("longevity-risk"),
        "python": platform.python_version(),
        "platform": platform.platform(),
        **{library: version(library) for library in (*NUMERICAL_LIBRARIES, "duckdb")},
    }


def _writable(store: Store | PathLike) -> Store:
    if isinstance(store, Store):
        store.require_writable()
    target = as_store(store, read_only=False)
    target.merge()
    return target


def _land(run: Run, store: Store) -> None:
    """A finished run is never thrown away: if the store cannot take it, it gets a store of its own."""
    try:
        store.save(run)
    except StoreError as error:
        beside = place_for(store.path, run.id)
        for is_beside in (True, False):
            try:
                # Others can read the temporary folder itself, and a run may hold members' details.
                place = beside if is_beside else Path(tempfile.mkdtemp(prefix="longevity-")) / beside.name
                store_alone(run, place)
            except (StoreError, OSError):
                continue
            adding = "The next run or `longevity merge`" if is_beside else f'`longevity merge "{place}"`'
            raise UnsavedRunError(
                f"{error} The finished run is kept in {place}. {adding} adds it.", run, place
            ) from None
        raise UnsavedRunError(f"{error} The finished run could not be kept anywhere else.", run, None) from None
