"""Write the report of a stored run, over nothing but another report."""

import os
from collections.abc import Iterable
from pathlib import Path

from longevity.domain.base.errors import DataWarning, InputError, StoreError, warn
from longevity.domain.base.records import Entity
from longevity.persistence.files.drafts import draft_for
from longevity.persistence.files.held import start_of
from longevity.persistence.store.store import Store, as_store
from longevity.reporting.page import SIGNATURE, page
from longevity.reporting.trail import Stored, read_run


def report(
    store: Store | str | os.PathLike[str], to: str | os.PathLike[str] | None = None, run: str = "latest"
) -> Path:
    """Write a run as one HTML file that needs no network: its results, data, models, warnings and audit trail.

    `to` defaults to run-ID.html. An earlier report there is replaced, and any other file is refused. If the store
    fails its hash check while the run itself is whole, the report says so at its top, and this warns.
    """
    path, stored = write_report(store, to, run)
    warn(damage_notice(stored), DataWarning)
    return path


def damage_notice(stored: Stored) -> list[str]:
    return [
        f"{stored.path} was changed outside longevity. {text} Restore it from a backup." for text in stored.damage[:1]
    ]


def write_report(
    store: Store | str | os.PathLike[str], to: str | os.PathLike[str] | None, run: str, known: Iterable[Entity] = ()
) -> tuple[Path, Stored]:
    if to is not None:
        _refuse_other_files(Path(to))
    stored = read_run(as_store(store, read_only=True).path, run, known)
    target = Path(f"run-{stored.run.id[:12]}.html" if to is None else to)
    text = page(stored)
    try:
        with draft_for(target) as draft:
            draft.write_bytes(text.encode())
            # Again, since drawing took a while.
            _refuse_other_files(target)
            draft.replace(target.resolve())
    except OSError as error:
        raise StoreError(f"{target} cannot be written: {error.strerror or error}. Choose another place.") from None
    return target, stored


def _refuse_other_files(target: Path) -> None:
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is an HTML file, and {target} is not named as one. End it in .html.", ("to",))
    if os.path.lexists(target) and not _is_report(target):
        raise InputError(f"{target} exists and is no report of longevity, so it stays. Choose another name.", ("to",))


def _is_report(path: Path) -> bool:
    try:
        return path.is_file() and SIGNATURE.encode() in start_of(path, 256)
    except OSError as error:
        raise StoreError(f"{path} exists and cannot be read: {error.strerror}. Choose another name.") from None
