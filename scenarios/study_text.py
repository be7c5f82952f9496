"""A study file as TOML, and the place of a key in it."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from longevity.domain.errors import ConvergenceError, InputError
from longevity.persistence.readers.text import PathLike, read_text

Place = tuple[str | int, ...]

_KEY_PART = re.compile(r""""([^"]*)"|'([^']*)'|([\w-]+)""")
_HEADER = re.compile(r"\s*\[\[?([^\]\[=,]+)\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(r"\s*([^=#{\[]+)=")


class StudyText:
    def __init__(self, path: PathLike) -> None:
        file = read_text(path)
        self.path, self.text = file.path, file.text
        try:
            self.tables: dict[str, Any] = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{self.path} is not valid TOML: {error}. Text needs straight quotes, paths need forward "
                "slashes, and each key or table may appear once."
            ) from None

    def _keys(self) -> Iterator[tuple[int, Place]]:
        """The line and the full path of each header and key. tomllib does not report them."""
        table: Place = ()
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(line):
                table = _parts(header[1])
                yield number, table
            elif assignment := _ASSIGNMENT.match(line):
                yield number, table + _parts(assignment[1])

    def where(self, place: Place) -> str:
        """The file, the line of the nearest key that is written in it, and the key's path."""
        lines = {key: number for number, key in reversed(list(self._keys()))}
        line = next((lines[place[:depth]] for depth in range(len(place), 0, -1) if place[:depth] in lines), None)
        line = line or next((number for number, key in self._keys() if place and key[: len(place)] == place), None)
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
        return ", ".join(filter(None, (str(self.path), f"line {line}" if line else "", path)))

    @contextmanager
    def at(self, *place: str) -> Iterator[None]:
        """Put this place before the message of any error inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where((*place, *error.place))}: {error}") from None
        except ConvergenceError as error:
            raise ConvergenceError(f"{self.where(place)}: {error}") from None


def _parts(dotted: str) -> Place:
    return tuple("".join(match) for match in _KEY_PART.findall(dotted))
