"""Run a study and store it."""

import platform
import time
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from longevity.analytics.progress import tracked
from longevity.domain.records import Entity
from longevity.domain.run import Result, Run
from longevity.persistence.readers.text import PathLike
from longevity.persistence.store import Store
from longevity.scenarios.steps.step import Key, Plan, Work
from longevity.scenarios.study import Study

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "arch", "duckdb")


def run_study(study: PathLike, store: Store | PathLike | None = None, *, data: PathLike | None = None) -> Run:
    """Check the whole study and read its files, then compute it, then save it to `store` in one transaction.

    Relative paths start from the folder `data`, by default the study's own.
    """
    started_at, clock = datetime.now(UTC), time.perf_counter()
    parsed = Study(study)
    plan = Plan(parsed.source.path.parent if data is None else Path(data))
    seconds: dict[Key, float] = {}
    pending: dict[Key, Work] = {}
    for key, step in parsed.steps.items():
        begun = time.perf_counter()
        with parsed.source.at(*key):
            prepared = step.prepare(key[1], plan)
        plan.declared.append(key)
        if isinstance(prepared, Entity):
            plan.made[key] = prepared
        else:
            pending[key] = prepared
        seconds[key] = time.perf_counter() - begun
    # Opened before the work, so that an unusable file costs no waiting.
    target = store if store is None or isinstance(store, Store) else Store(store)
    for key, work in tracked(pending.items(), len(pending), parsed.name):
        begun = time.perf_counter()
        with parsed.source.at(*key):
            plan.made[key] = work()
        seconds[key] += time.perf_counter() - begun
    run = Run(
        parsed.name,
        parsed.description,
        parsed.source.path.name,
        parsed.source.text,
        started_at.isoformat(timespec="microseconds"),
        time.perf_counter() - clock,
        _software(),
        tuple(Result(*key, plan.made[key], seconds[key]) for key in parsed.steps),
    )
    if target is not None:
        target.save(run)
    return run


def _software() -> dict[str, str]:
    return {
        "longevity": version("longevity-risk"),
        "python": platform.python_version(),
        "platform": platform.platform(),
        **{library: version(library) for library in _LIBRARIES},
    }
