"""Run a study and store it."""

import platform
import time
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from longevity.domain.calls import PlainMemory, remembering
from longevity.domain.run import Result, Run
from longevity.persistence.readers.text import PathLike
from longevity.persistence.store import Store
from longevity.scenarios.schedule import Schedule
from longevity.scenarios.study import Study
from longevity.scenarios.study_text import StudyText

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "arch", "duckdb")


def run_study(study: PathLike, store: Store | PathLike | None = None, *, data: PathLike | None = None) -> Run:
    """Check the whole study and read its files, then compute it, then save it to `store` in one transaction.

    Relative paths start from the folder `data`, by default the study's own.
    """
    started_at, clock = datetime.now(UTC), time.perf_counter()
    parsed, memory = Study(StudyText(study)), PlainMemory()
    with remembering(memory):
        schedule = Schedule(parsed, parsed.source.path.parent if data is None else Path(data))
        # Opened before the work, so that an unusable file costs no waiting.
        target = store if store is None or isinstance(store, Store) else Store(store)
        made = schedule.compute(parsed.steps)
    run = Run(
        parsed.name,
        parsed.description,
        parsed.source.path.name,
        parsed.source.text,
        started_at.isoformat(timespec="microseconds"),
        time.perf_counter() - clock,
        _software(),
        tuple(Result(*key, made[key], schedule.seconds[key]) for key in parsed.steps),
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
