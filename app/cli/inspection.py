"""The command `longevity inspect`."""

from collections.abc import Iterable
from pathlib import Path

from longevity.cli.layout import printable
from longevity.domain.base.coercion import checked
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.readers.inspection import inspect_file


def print_inspections(
    paths: Iterable[Path], sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> int:
    """Print what each file holds. Returns the exit code: 2 if one is at fault or not understood, and otherwise 0."""
    mark, are_readable = checked(decimal, DecimalMark | None, "decimal"), True
    for path in paths:
        inspection = inspect_file(path, sheet=sheet, decimal=mark, encoding=encoding)
        are_readable &= inspection.is_readable
        for table in inspection.tables:
            rows = [(printable(caption), printable(text)) for caption, text in table.rows()]
            width = max(len(caption) for caption, _ in rows)
            print(printable(table.place), *(f"  {caption:{width}}  {text}" for caption, text in rows), "", sep="\n")
    return 0 if are_readable else 2
