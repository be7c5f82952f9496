"""The work of `report`, which `demo` shares."""

import gc
from collections.abc import Iterable
from pathlib import Path

from longevity.domain.base.errors import DamageError
from longevity.domain.base.records import Entity
from longevity.reporting.writing import damage_notice, write_report


def written_report(db: Path, to: Path | None, run: str, known: Iterable[Entity] = ()) -> Path:
    """A script must not take the report of a damaged store for a success."""
    # The collector would walk every imported module again and again while the charts are drawn.
    gc.freeze()
    path, stored = write_report(db, to, run, known)
    for text in damage_notice(stored):
        raise DamageError(f"{text} The report in {path} says so.")
    return path
