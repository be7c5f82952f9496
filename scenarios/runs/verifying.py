"""Check a stored run: its hashes, and then its results, by computing them again from the store alone."""

from pathlib import Path

from longevity.domain.base.calls import FUNCTIONS
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DamageError, InputError, listing
from longevity.domain.runs.audit import Check, Verification
from longevity.domain.runs.run import Run
from longevity.persistence.files.text import PathLike
from longevity.persistence.store.formats import reading
from longevity.persistence.store.integrity import check_integrity
from longevity.persistence.store.loading import Loader
from longevity.persistence.store.pruning import former_anchor
from longevity.persistence.store.query import warn_of_waiting_runs
from longevity.persistence.store.store import Store
from longevity.scenarios.runs.algorithms import algorithm_of
from longevity.scenarios.runs.recomputing import Recomputation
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

    Results that differ by no more than the relative `tolerance` count as equal. One that an earlier version got
    wrong is "corrected". `anchor` is a hash of the chain that was noted down elsewhere: if the chain no longer has it,
    the store was cut short or rewritten.
    """
    path = store.path if isinstance(store, Store) else Path(store)
    if not 0 <= checked(tolerance, float, "tolerance") < 1:
        raise InputError("The tolerance is a relative difference, such as 1e-6.", ("tolerance",))
    if anchor is not None and len(checked(anchor, str, "anchor")) < _SHORTEST_HASH:
        raise InputError(f"Give {_SHORTEST_HASH} characters of the anchor or more.", ("anchor",))
    warn_of_waiting_runs(path)
    try:
        with reading(path) as connection:
            hashes, damage, notes = check_integrity(connection, path)
            if anchor is not None and not any(found.startswith(anchor.lower()) for found in hashes):
                unknown = f"The chain has no hash {anchor}: it was cut short or rewritten, or is another store's."
                holds, text = (None if damage else former_anchor(connection, anchor.lower())) or (False, unknown)
                (notes if holds else damage).append(text)
            if damage:
                return Verification(None, None, tolerance, tuple(damage), (), ())
            loader = Loader(connection, path)
            # A store may hold objects and no run, and its hashes can still be checked.
            runless = not recompute and run == "latest" and not connection.execute("from runs limit 1").fetchall()
            key = None if runless else loader.run_id(run)
            loaded = loader.run(run) if recompute else None
    except DamageError as error:
        return Verification(None, None, tolerance, (str(error),), (), ())
    checks: tuple[Check, ...] = ()
    if loaded is not None:
        recomputation = Recomputation(loaded, tolerance)
        checks = tuple(recomputation.checks())
        notes += recomputation.notes
        if any(check.outcome in ("different", "within_tolerance") for check in checks):
            notes += _changed_software(loaded)
    return Verification(key, hashes[-1] if hashes else None, tolerance, (), checks, tuple(notes))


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
