"""A study file as TOML, and the place of a key in it."""

import functools
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from longevity.domain.base.errors import ConvergenceError, DataWarning, InputError, shortened, warn
from longevity.persistence.files import limits
from longevity.persistence.files.opening import PathLike, checked_path, loose_file
from longevity.persistence.files.text import text_of
from longevity.scenarios.studies.study_limits import masked, require_modest
from longevity.scenarios.studies.study_spelling import Place as Place
from longevity.scenarios.studies.study_spelling import folded, folded_place, in_toml

_NOT_STUDIES = (".duckdb", ".parquet", ".xls", ".xlsx", ".zip")
_KEY_PART = re.compile(r""""([^"]*)"|'([^']*)'|([\w-]+)""")
_HEADER = re.compile(r"\s*\[\[?([^\]\[=,]+)\]\]?\s*$")
_ASSIGNMENT = re.compile(r"([^=#{\[]+)=")
# Other scripts, and UTF-8 with a stray byte, come out as long runs of accents, or as accents followed by signs.
_NOT_WESTERN = re.compile("[^\x00-\x7f]{3}|[\u00c2\u00c3][\u00a0-\u00bf]|\ufffd")


class StudyText:
    """`tables` has sections, keys and choices in lower case. `cautions` is about a code page that was guessed."""

    def __init__(self, path: PathLike) -> None:
        if (path := checked_path(path)).is_dir() or path.suffix.lower() in _NOT_STUDIES:
            raise InputError(f"{path} is not a study. Give a TOML file. `longevity examples own_data` writes one.")
        file = loose_file(path)
        limits.require_size(file, file.size, limits.MOST_MARKUP_BYTES)
        decoded = text_of(file)
        self.path, self.text = file.path, decoded.text
        require_modest(self.path, self.text)
        written = self._parsed(decoded.is_guessed)
        self._require_few_steps(written)
        texts = list(self._texts(written, 0))
        self.cautions = self._doubts(texts) if decoded.is_guessed else ()
        with self.at():
            self.tables: dict[str, Any] = folded(written)
        warn(self.cautions, DataWarning)

    def _parsed(self, is_guessed: bool) -> dict[str, Any]:
        try:
            try:
                return tomllib.loads(self.text)
            except tomllib.TOMLDecodeError:
                # Text that is copied from a web page has no-break spaces, which look like any other.
                return tomllib.loads(self.text.replace("\u00a0", " "))
        except tomllib.TOMLDecodeError as error:
            if is_guessed:
                self._doubts([line.partition("#")[0] for line in self.text.split("\n")])
            raise InputError(
                f"{self.path} is not valid TOML: {error}. Text needs straight quotes, paths need forward slashes, "
                "numbers need a decimal point and no thousands marks, pairs are written { key = value }, and each "
                "key or table may appear once."
            ) from None
        except RecursionError:
            limits.require_depth(self.path, sys.getrecursionlimit(), limits.DEEPEST_NESTING, "tables or lists")
            raise

    def _require_few_steps(self, written: dict[str, Any]) -> None:
        """Each step is checked against all before it."""
        if sum(len(section) if isinstance(section, dict) else 1 for section in written.values()) > limits.MOST_STEPS:
            raise InputError(f"{self.path} has more than {limits.MOST_STEPS:,} steps. Split it.")

    def _texts(self, value: object, depth: int) -> Iterator[str]:
        """Every key and text in the study."""
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            limits.require_depth(self.path, depth, limits.DEEPEST_NESTING, "tables or lists")
            for item in (*value, *value.values()) if isinstance(value, dict) else value:
                yield from self._texts(item, depth + 1)

    def _doubts(self, texts: list[str]) -> tuple[str, ...]:
        """Comments may be in any code page. Elsewhere, only Windows-1252 is taken, where the text looks like it."""
        doubtful = [text for text in texts if not text.isascii()]
        if garbled := next(filter(_NOT_WESTERN.search, doubtful), None):
            line = self.text.count("\n", 0, max(self.text.find(garbled.partition("\n")[0]), 0)) + 1
            raise InputError(
                f"{self.path}, line {line}: the text is not UTF-8, and its code page cannot be known. Save it as UTF-8."
            )
        return tuple(
            f"{self.path.name} is not Unicode, and was read as Windows-1252, which gives {shortened(text)!r}. "
            "If that is wrong, save it as UTF-8."
            for text in doubtful[:1]
        )

    def _keys(self) -> Iterator[tuple[int, Place]]:
        """The line and the full path of each header and key. tomllib does not report them."""
        table: Place = ()
        lines = zip(self.text.split("\n"), masked(self.text).split("\n"), strict=True)
        for number, (line, bare) in enumerate(lines, start=1):
            if header := _HEADER.match(bare):
                table = _parts(line[header.start(1) : header.end(1)])
                yield number, folded_place(table)
            elif assignment := _ASSIGNMENT.match(bare):
                yield number, folded_place(table + _parts(line[: assignment.end(1)]))

    @functools.cached_property
    def _first_lines(self) -> tuple[dict[Place, int], dict[Place, int]]:
        """Where each key is first written, and where each table first has something written inside it."""
        own: dict[Place, int] = {}
        inside: dict[Place, int] = {}
        for number, key in self._keys():
            own.setdefault(key, number)
            while (key := key[:-1]) and key not in inside:
                inside[key] = number
        return own, inside

    def where(self, place: Place) -> str:
        """The file, the line of the nearest key that is written in it, and the key's path."""
        own, inside = self._first_lines
        line = next((own[place[:depth]] for depth in range(len(place), 0, -1) if place[:depth] in own), None)
        line = line or inside.get(place)
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{shortened(part)}" for part in place).lstrip(".")
        return ", ".join(filter(None, (str(self.path), f"line {line}" if line else "", path)))

    @contextmanager
    def at(self, *place: str) -> Iterator[None]:
        """Put this place before the message of any error inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where((*place, *error.place))}: {in_toml(str(error))}") from None
        except ConvergenceError as error:
            raise ConvergenceError(f"{self.where(place)}: {in_toml(str(error))}") from None


def _parts(dotted: str) -> Place:
    return tuple("".join(match) for match in _KEY_PART.findall(dotted))
