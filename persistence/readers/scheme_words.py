"""What an extract's own words mean, such as "CPI max 5%"."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.persistence.files.numbers import BLANKS
from longevity.persistence.files.table import Table

_AN_INDEX = '{"index": "CPI", "floor": 0, "cap": 0.05}'
_LETTERS = re.compile(r"[^\W\d_]{2}")
_NO_INCREASE = ("none", "nil", "level", "no increase", "no increases")
_FIXED = re.compile(r"fixed:? ?(\d+(?:[.,]\d+)?) ?%(?: ?p\.?a\.?)?|(\d+(?:[.,]\d+)?) ?% ?(?:p\.?a\.? ?)?fixed")


class Increase(NamedTuple):
    rate: float = 0.0
    index_name: str = ""
    floor: float = np.nan
    cap: float = np.nan


class Words:
    """The user's meanings. A word matches in any letter case, and with any spaces."""

    def __init__(self, given: Mapping[str, Any] | None) -> None:
        meanings = checked(given, Mapping[str, Any] | None, "words") or {}
        self._meanings = {_plain(word): meaning for word, meaning in meanings.items()}

    def of(self, text: str) -> Any:
        return self._meanings.get(_plain(text))

    def increase(self, text: str) -> Increase | None:
        """None if it is neither the user's word, nor one that can only mean one thing."""
        meaning = self.of(text)
        if meaning is None:
            if fixed := _FIXED.fullmatch(_plain(text)):
                return Increase(rate=float((fixed[1] or fixed[2]).replace(",", ".") + "e-2"))
            return Increase() if _plain(text) in _NO_INCREASE else None
        if type(meaning) in (int, float):
            return Increase(rate=meaning)
        is_indexed = isinstance(meaning, Mapping) and "index" in meaning and meaning.keys() <= {"index", "floor", "cap"}
        if not is_indexed:
            raise InputError(
                f'{text!r} must mean a rate, such as 0.03, or an index, as in words={{"{text}": {_AN_INDEX}}}.',
                ("words", text),
            )
        limits = (checked(meaning.get(name, np.nan), float, name) for name in ("floor", "cap"))
        return Increase(0.0, checked(meaning["index"], str, "index"), *limits)


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _is_a_word(text: str) -> bool:
    """A spreadsheet's error, such as #REF!, is a bad figure instead."""
    return bool(_LETTERS.search(text)) and text.lower() not in BLANKS and not text.startswith("#")


def increases_in_words(table: Table, column: int, words: Words) -> pd.DataFrame:
    """The fields of `Increase` for the rows that have a word and not a figure, under their positions."""
    codes, labels = table.coded(column)
    meanings = {code: found for code, label in enumerate(labels) if (found := words.increase(label)) is not None}
    is_word = np.isin(codes, list(meanings))
    is_unknown = ~is_word & table.where(column, _is_a_word)
    if is_unknown.any():
        word = table.text(column, int(is_unknown.argmax()))[:60]
        remedy = f'Say what each such word means: a rate, or an index, as in words={{"{word}": {_AN_INDEX}}}.'
        table.refuse(column, is_unknown, remedy, "words")
    by_code = pd.DataFrame(list(meanings.values()), list(meanings), list(Increase._fields))
    return by_code.loc[codes[is_word]].set_axis(np.flatnonzero(is_word))
