"""The command `longevity inspect`."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from longevity.cli.layout import printable
from longevity.cli.study_lines import study_lines
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.readers.inspection import inspect_file


def print_inspections(
    paths: Iterable[Path],
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: str | None = None,
    cells: str | None = None,
) -> int:
    """Print what each file holds. Returns the exit code: 2 if one is at fault or not understood, and otherwise 0."""
    mark, are_readable = checked(decimal, DecimalMark | None, "decimal"), True
    options = {"sheet": sheet, "decimal": mark, "encoding": encoding, "header": _lines(header), "cells": cells}
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    paths_by_kind: dict[str, list[Path]] = {}
    for path in paths:
        inspection = inspect_file(path, **given)
        are_readable &= inspection.is_readable
        for table in inspection.tables:
            rows = [(printable(caption), printable(text)) for caption, text in table.rows()]
            width = max(len(caption) for caption, _ in rows)
            print(printable(table.place), *(f"  {caption:{width}}  {text}" for caption, text in rows), "", sep="\n")
        for kind in dict.fromkeys(table.kind for table in inspection.tables if table.kind and not table.fault):
            paths_by_kind.setdefault(kind, []).append(path)

    for kind, found in paths_by_kind.items():
        # Deaths and exposures often come in two files, and are read together.
        for together in [found] if kind == "mortality" else [[path] for path in found]:
            print("In a study:", *(f"  {printable(line)}" for line in study_lines(kind, together, given)), "", sep="\n")
    return 0 if are_readable else 2


def _lines(header: str | None) -> int | tuple[int, int] | None:
    if header is None:
        return None
    if not (found := re.fullmatch("([0-9]{1,7})(?:-([0-9]{1,7}))?", header)):
        raise InputError(f"Write --header like 3, or 3-5 for several lines, or 0 for none, unlike {header!r}.")
    return int(found[1]) if found[2] is None else (int(found[1]), int(found[2]))
