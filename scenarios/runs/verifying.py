"""Check a stored run: its hashes, and then its results, by computing them again from the store alone."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from longevity.analytics.execution.progress import tracked
from longevity.domain.base.analysis import Analysis
from longevity.domain.base.calls import FUNCTIONS
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DamageError, InputError, LongevityError, holding_warnings, listing
from longevity.domain.base.records import Entity, Record
from longevity.domain.runs.audit import Check, Outcome, Verification
from longevity.domain.runs.run import Computation, Run
from longevity.persistence.files.text import PathLike
from longevity.persistence.store.formats import reading
from longevity.persistence.store.integrity import check_integrity
from longevity.persistence.store.loading import Loader
from longevity.persistence.store.query import warn_of_waiting_runs
from longevity.persistence.store.store import Store
from longevity.scenarios.runs.algorithms import algorithm_of, import_functions
from longevity.scenarios.runs.closeness import largest_gap
from longevity.scenarios.runs.runner import software

_SHORTEST_HASH = 16


def verify(
    store: Store | PathLike,
    run: str = "latest",
    *,
    tolerance: float = 1e-6,
    recompute: bool = True,
    anchor: str | None = None,
) -> Verification:
    """Check every hash in the store, and then make each of the run's computations again from its stored arguments.

    Results that differ by no more than the relative `tolerance` count as equal. `anchor` is a hash of the chain that
    was noted down elsewhere: if the chain no longer has it, the store was cut short or rewritten.
    """
    path = store.path if isinstance(store, Store) else Path(store)
    if not 0 <= checked(tolerance, float, "tolerance") < 1:
        raise InputError("The tolerance is a relative difference, such as 1e-6.", ("tolerance",))
    if anchor is not None and len(checked(anchor, str, "anchor")) < _SHORTEST_HASH:
        raise InputError(f"Give {_SHORTEST_HASH} characters of the anchor or more.", ("anchor",))
    warn_of_waiting_runs(path)
    try:
        with reading(path) as connection:
            hashes, damage, notes = check_integrity(connection)
            if anchor is not None and not any(found.startswith(anchor.lower()) for found in hashes):
                damage.append(f"The chain has no hash {anchor}: it was cut short or rewritten, or is another store's.")
            if damage:
                return Verification(None, None, tolerance, tuple(damage), (), ())
            loader = Loader(connection, path)
            # A store may hold objects and no run, and its hashes can still be checked.
            runless = not recompute and run == "latest" and not connection.execute("from runs limit 1").fetchall()
            key = None if runless else loader.run_id(run)
            loaded = loader.run(run) if recompute else None
    except DamageError as error:
        return Verification(None, None, tolerance, (str(error),), (), ())
    checks = () if loaded is None else tuple(_checks(loaded, tolerance))
    if loaded and any(check.outcome in ("different", "within_tolerance") for check in checks):
        notes += _changed_software(loaded)
    return Verification(key, hashes[-1] if hashes else None, tolerance, (), checks, tuple(notes))


def _checks(run: Run, tolerance: float) -> Iterator[Check]:
    import_functions()
    names: Mapping[Record, str] = {one: f"{section}.{name}" for section, name, one in reversed(run.names())}
    made: set[Entity] = set()
    for computation in tracked(run.computations, len(run.computations), "Recomputing"):
        result = computation.result
        if isinstance(result, Entity):
            made |= set(result.lineage()) - set(computation.call.inputs())
        yield Check(names.get(result, repr(result)), computation.call.function, *_again(computation, tolerance))
    for entity in run.lineage():
        if entity not in made and (isinstance(entity, Analysis) or hasattr(entity, "converged")):
            detail = "it was loaded, copied or changed by hand, so no call is recorded for it"
            yield Check(names.get(entity, repr(entity)), None, "not_recomputed", math.nan, detail)


def _again(computation: Computation, tolerance: float) -> tuple[Outcome, float, str]:
    if computation.call.function not in FUNCTIONS:
        return "different", math.inf, f"this longevity has no function {computation.call.function}. Upgrade it"
    try:
        with holding_warnings():
            # A result keeps its warnings, so they are compared with the rest.
            again = computation.call.again()
    except LongevityError as error:
        return "different", math.inf, f"computing it now fails: {str(error).rstrip('.')}"
    if again == computation.result:
        return "identical", 0.0, ""
    size, detail = largest_gap(computation.result, again)
    return "within_tolerance" if size <= tolerance else "different", size, detail


def _changed_software(run: Run) -> list[str]:
    now = software()
    changed = [
        f"{name} was {then} and is {now.get(name)}" for name, then in run.software.items() if then != now.get(name)
    ]
    functions = {
        c.call.function
        for c in run.computations
        if c.call.function in FUNCTIONS and c.algorithm != algorithm_of(c.call.function)
    }
    changed += [f"the code or libraries behind {listing(sorted(functions))} are others"] if functions else []
    return [f"Since the run: {'; '.join(changed)}."] if changed else []
