"""The hashes that tie a store's entries together."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime

# The section, name and object id of a row of stored_names.
Name = tuple[str | None, str | None, str]


def sealed(*values: object) -> str:
    """SHA-256 of the values as a compact JSON list, with times in ISO 8601."""
    return hashlib.sha256(json.dumps(values, separators=(",", ":"), default=_time).encode()).hexdigest()


def _time(value: datetime) -> str:
    return value.isoformat(timespec="microseconds")


def entry_hash(
    previous: str | None,
    number: int,
    run_number: int | None,
    object_id: str,
    stored_at: datetime,
    names: Sequence[Name],
) -> str:
    """An object's id is a hash of all that it was made from, so this covers everything stored so far."""
    return sealed(previous, number, run_number, object_id, stored_at, names)
