"""Write a file aside, so that it appears whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def draft_for(target: Path) -> Iterator[Path]:
    """A path in a new folder beside `target`. The caller moves the draft out, and whatever is left is deleted.

    It is no folder of `tempfile`. On Windows, those shut out all but their owner, and a file that is moved out keeps
    that rule (CPython issues 118486 and 157876), so colleagues could not open it.
    """
    folder = target.resolve().parent / f".longevity-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder / "draft.duckdb"
    finally:
        shutil.rmtree(folder, ignore_errors=True)
