"""Delimited text as a table of strings that remembers its line numbers."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from longevity.domain.arrays import BoolArray, FloatArray
from longevity.domain.errors import InputError, listing
from longevity.persistence.readers.text import TextFile

MISSING = ("", ".", "na", "n/a", "#n/a", "nan", "null")
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 50
_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by line number. `title` is what stands above the header, and `headers` its own spellings."""

    file: TextFile
    title: str
    delimiter: str
    cells: pd.DataFrame
    headers: Mapping[str, str]

    def __str__(self) -> str:
        return str(self.file.path)

    def only(self, rows: BoolArray) -> "Table":
        return replace(self, cells=self.cells[rows])

    def refuse(self, column: str, bad: "BoolArray | pd.Series[bool]", remedy: str) -> None:
        """Raise an error that lists the `bad` rows, if there are any."""
        if bad.any():
            found = self.cells[column][np.asarray(bad)]
            places = listing((f"line {line} has {text!r}" for line, text in found.items()), most=10)
            raise InputError(f"{self}, column {column!r}: {places}. {remedy}")

    def numbers(self, column: str) -> FloatArray:
        """The column as numbers: NaN where it is marked as missing."""
        texts = self.cells[column]
        missing = texts.str.lower().isin(MISSING)
        for mark in ",." if self.delimiter == ";" else ",":
            marked = texts.str.contains(mark, regex=False) & ~missing
            if marked.any() and texts[marked].str.fullmatch(rf"-?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+").all():
                remedy = f"The {mark!r} may mark decimals or thousands."
                self.refuse(column, marked, f"{remedy} Save with commas between columns and no thousands marks.")
        if not (texts.str.contains(".", regex=False) & ~missing).any():
            texts = texts.str.replace(",", ".", regex=False)
        self.refuse(
            column,
            ~missing & ~texts.str.fullmatch(_NUMBER),
            "Write plain numbers, with one kind of decimal mark and no thousands marks or units.",
        )
        return np.array(texts.mask(missing, "nan").tolist(), dtype=float)


def column_name(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


def read_table(file: TextFile, required: Collection[str], aliases: Mapping[str, str]) -> Table:
    """Find the header, which names the `required` columns, and read the rows below it. Empty rows are skipped."""
    lines = file.text.split("\n")
    for at, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            _, fields = next(_rows(file, [line], delimiter, at, strict=False), (0, []))
            names = [aliases.get(column_name(field), column_name(field)) for field in fields]
            if set(required) <= set(names) and (delimiter != " " or "," not in line):
                cells = _cells(file, names, _rows(file, lines[at + 1 :], delimiter, at + 1, strict=True))
                spelt = {name: name for name in cells.columns} | dict(zip(names, map(str.strip, fields), strict=True))
                return Table(file, " ".join(lines[:at]).strip(), delimiter, cells, spelt)
    first = next(line for line in lines if line.strip())
    raise InputError(
        f"{file.path} has no header row with the columns {listing(required)}. It begins {first[:80]!r}. "
        "Add a header, or rename its columns."
    )


def _rows(
    file: TextFile, lines: list[str], delimiter: str, before: int, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from enumerate((line.split() for line in lines), start=before + 1)
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            yield before + reader.line_num, row
    except csv.Error as error:
        raise InputError(
            f"{file.path}, line {before + reader.line_num}: {error}. Check the quotes on or above that line."
        ) from None


def _cells(file: TextFile, names: list[str], rows: Iterator[tuple[int, list[str]]]) -> pd.DataFrame:
    width = max(at for at, name in enumerate(names) if name) + 1
    names = [name or f"column {at + 1}" for at, name in enumerate(names[:width])]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"{file.path} has two columns that both mean {listing(sorted(repeated))}. Keep one.")
    kept: dict[int, list[str]] = {}
    for line, row in rows:
        if "".join(row).strip(" \t\x1a"):
            if len(row) < width or "".join(row[width:]).strip():
                raise InputError(
                    f"{file.path}, line {line}: {len(row)} values, but the header has {width} "
                    f"({listing(names)}). Complete or remove the line, and quote any value that holds a separator."
                )
            kept[line] = row[:width]
    if not kept:
        raise InputError(f"{file.path} has a header and no rows. Save or download it again.")
    cells = pd.DataFrame(list(kept.values()), index=list(kept), columns=names, dtype=str)
    for name in names:
        cells[name] = cells[name].str.strip()
    return cells.drop(columns=[name for name in names if " " in name and (cells[name] == "").all()])
