"""Finished runs that could not be stored wait in stores of their own, beside the one that they are meant for."""

import glob
from pathlib import Path


def place_for(store: Path, run_id: str) -> Path:
    return store.with_name(f"{store.name}.waiting-{run_id[:12]}.duckdb")


def waiting_for(store: Path) -> list[Path]:
    """Oldest first."""
    found = store.parent.glob(f"{glob.escape(store.name)}.waiting-{'[0-9a-f]' * 12}.duckdb")
    return sorted(found, key=lambda path: path.stat().st_mtime if path.exists() else 0)
