"""Write the demo's study and its data."""

from pathlib import Path

from longevity.scenarios.examples.catalogue import find_example


def write_demo(folder: Path) -> list[Path]:
    """Write whichever files are not there yet. Return those that are there and differ, which stay as they are."""
    return find_example("demo").write(folder)
