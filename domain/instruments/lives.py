"""Who is who. A life is its policy id, population and age, and has the same death wherever it appears."""

import hashlib
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray, TextArray
from longevity.domain.base.texts import require_room
from longevity.domain.instruments.cohorts import Persons
from longevity.domain.instruments.distinct import distinct
from longevity.domain.mortality.rate_source import RateSource

# Between the id of a policy and the number of a copy of it.
COPY_MARK = "#"
# Ages that agree to half a minute are the same.
_AGE_DECIMALS = 6
# The stream that gives each path a number of its own. Changing it changes every death.
_PATH_STREAM = "1e5"


class Lives(NamedTuple):
    """For each person of a book: the holders of its policies, and then their spouses, who have the holder's id.

    A person without an id is nobody else. `is_twin` marks a spouse of the holder's own population and age.
    """

    policies: IntArray
    ids: TextArray
    populations: TextArray
    ages: FloatArray
    is_spouse: BoolArray
    is_twin: BoolArray

    @classmethod
    def of(cls, persons: Persons, policy_ids: TextArray, policies_with_spouse: IntArray) -> "Lives":
        policies = np.append(np.arange(policy_ids.size), policies_with_spouse)
        ages = np.round(persons.ages, _AGE_DECIMALS)
        is_spouse = np.arange(policies.size) >= policy_ids.size
        is_like_holder = (ages == ages[policies]) & (persons.populations == persons.populations[policies])
        return cls(policies, policy_ids[policies], persons.populations, ages, is_spouse, is_spouse & is_like_holder)

    @classmethod
    def together(cls, books: Sequence["Lives"]) -> "Lives":
        # A small book's long id would widen every row of a large one.
        rows = sum(lives.ids.size for lives in books)
        if len(books) > 1:
            for texts in (column for lives in books for column in (lives.ids, lives.populations)):
                require_room(texts, rows)
        return cls(*map(np.concatenate, zip(*books, strict=True)))


def life_numbers(books: Sequence[Lives]) -> list[IntArray]:
    """For each book, a number for each of its persons. Those who are the same life have the same one."""
    everyone = Lives.together(books)
    numbers = np.arange(everyone.ids.size)
    has_id = everyone.ids != ""
    if has_id.any():
        own_number = np.where(has_id, -1, numbers)
        _, numbers = distinct(everyone.ids, everyone.populations, everyone.ages, everyone.is_twin, own_number)
    return np.split(numbers, np.cumsum([lives.ids.size for lives in books])[:-1])


def ids_of_copies(ids: TextArray, rows: IntArray) -> TextArray:
    """The ids of these sorted rows. A row that comes again is another person: P7, P7#2, P7#3."""
    mark = COPY_MARK
    while (np.char.find(ids, mark) >= 0).any():
        mark += COPY_MARK
    copy_numbers = 1 + np.arange(rows.size) - np.searchsorted(rows, rows)
    is_original = (copy_numbers == 1) | (ids[rows] == "")
    return np.where(is_original, ids[rows], np.char.add(np.char.add(ids[rows], mark), copy_numbers.astype(np.str_)))


class DeathDraws:
    """A uniform number for each person and path. A person is alive while the chance of survival is above it.

    It depends on the seed, the path and the life. Without an id, it depends on the whole book and the row instead.
    """

    def __init__(self, lives: Lives, book_id: str) -> None:
        self._book_id = book_id
        self._has_id = lives.ids != ""
        identities = zip(*(field[self._has_id].tolist() for field in _identity(lives)), strict=True)
        self._life_keys = np.zeros(lives.ids.size, np.uint64)
        self._life_keys[self._has_id] = np.array([_key_of(*identity) for identity in identities], np.uint64)

    def on(self, source: RateSource) -> Callable[[IntArray], FloatArray] | None:
        """What gives some persons' numbers, person x path. It is None where nothing is random."""
        by_path = source.uniforms(_PATH_STREAM, 1)
        if by_path is None:
            return None
        path_keys = (by_path * 2.0**53).astype(np.uint64)
        by_row = None if self._has_id.all() else source.uniforms(self._book_id, self._has_id.size)

        def uniforms_of(persons: IntArray) -> FloatArray:
            has_id = self._has_id[persons]
            of_lives = _scrambled(self._life_keys[persons[has_id], None] + path_keys)
            if by_row is None:
                return of_lives
            uniforms = by_row[persons]
            uniforms[has_id] = of_lives
            return uniforms

        return uniforms_of


def _identity(lives: Lives) -> tuple[TextArray, TextArray, FloatArray, BoolArray]:
    return lives.ids, lives.populations, lives.ages, lives.is_twin


def _key_of(policy_id: str, population: str, age: float, is_twin: bool) -> int:
    text = f"{len(policy_id)} {policy_id} {population} {age:.{_AGE_DECIMALS}f} {int(is_twin)}"
    return int.from_bytes(hashlib.sha256(text.encode(errors="surrogatepass")).digest()[:8], "little")


def _scrambled(keys: np.ndarray) -> FloatArray:
    """Uniform numbers from 64-bit keys, by SplitMix64's mixing function (Steele, Lea and Flood, 2014).

    A generator for each life would do the same, at many times the cost.
    """
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> np.uint64(shift)
        keys *= np.uint64(multiplier)
    keys ^= keys >> np.uint64(31)
    keys >>= np.uint64(11)
    return np.asarray(keys * 2.0**-53)
