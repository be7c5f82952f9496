"""Which columns of a file of members' records say who was watched, from when, until when, and whether they died."""

from collections.abc import Iterable, Mapping

import numpy as np

from longevity.domain.base.errors import InputError, listing
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.numbers import parse
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings
from longevity.persistence.readers import policy_headers

ENTRIES = ("date_of_entry", "age_at_entry")
EXITS = ("date_of_exit", "age_at_exit")
DEATHS = ("date_of_death", "age_at_death")
_AS_IN_A_BOOK = ("population", "sex", "date_of_birth", "date_of_death", "annual_amount", "status", "count")
_MEANINGS = ("member_id", *_AS_IN_A_BOOK, *ENTRIES, *EXITS, "age_at_death", "died")
_NAMES = spellings(
    {
        "member_id": "id, member, member ref, member number, member reference, membership number, "
        "membership no, membership id, person, person id, life id, ref, reference",
        "date_of_birth": "year of birth, birth year, birth",
        "date_of_entry": "date of entry, entry date, start date, date joined, date of joining, commencement date, "
        "date of commencement, exposure start",
        "date_of_exit": "date of exit, exit date, end date, date left, date of leaving, leaving date, exposure end",
        "age_at_entry": "age at entry, entry age",
        "age_at_exit": "age at exit, exit age",
        "age_at_death": "age at death, death age",
        # Their cells say whether they are dates or ages.
        "entry": "entry, enter",
        "exit": "exit",
        "died": "died, dead, death, deceased, event, death indicator, exit reason, reason for exit, exit type, "
        "mode of exit, cause of exit",
    }
)
_OLDEST = 130


def _meaning_of(header: str) -> str | None:
    as_in_a_book = policy_headers.meaning_of(header)
    if as_in_a_book == "policy_id":
        return "member_id"
    return as_in_a_book if as_in_a_book in _AS_IN_A_BOOK else _NAMES.get(key(header))


def experience_column_names(columns: Mapping[str, str] | None = None, ignore: Iterable[str] = ()) -> ColumnNames:
    return ColumnNames(columns, _MEANINGS, _meaning_of, ignore)


def is_experience_header(fields: list[str]) -> bool:
    found = experience_column_names().meanings_in(fields)
    return bool(found & {*ENTRIES, "entry"}) and bool(found & {*DEATHS, "died", *EXITS, "exit"})


def experience_columns(table: Table, names: ColumnNames) -> dict[str, int]:
    """The position of each column that will be used. Of a date and an age for one event, it is the date."""
    placed = names.placed(table)
    for bare, (as_date, as_age) in (("entry", ENTRIES), ("exit", EXITS)):
        column = placed.pop(bare, None)
        if column is not None and not {as_date, as_age} & placed.keys():
            numbers = parse(table, column).values
            placed[as_age if np.nanmax(np.append(numbers, -1)) <= _OLDEST and (numbers >= 0).any() else as_date] = (
                column
            )
    for as_date, as_age in (ENTRIES, EXITS, DEATHS):
        is_needed_for_birth = as_age == "age_at_entry" and "date_of_birth" not in placed
        if {as_date, as_age} <= placed.keys() and not is_needed_for_birth:
            del placed[as_date if as_age in names.given else as_age]

    if "count" in placed:
        header = table.name(placed["count"])
        raise InputError(
            f'{table} has the column {header!r}, but a row must be one person. If it is, give ignore=["{header}"].',
            ("ignore",),
        )
    _require(table, placed, ENTRIES, "the day or the age from which each member's death would have been recorded")
    if "status" not in placed or not placed.keys() & set(EXITS):
        _require(table, placed, (*DEATHS, "died"), "who died")
    if not placed.keys() & set(DEATHS):
        _require(table, placed, (*EXITS, "date_of_death"), "when each member died or left")
    if not set(ENTRIES) <= placed.keys():
        _require(table, placed, ("date_of_birth",), "when each member was born")
    return placed


def _require(table: Table, placed: Mapping[str, int], any_of: tuple[str, ...], what: str) -> None:
    if not placed.keys() & set(any_of):
        raise InputError(
            f"{table} has no column for {what}: {' or '.join(any_of)}. Its columns are {listing(table.headers, 30)}. "
            f'Say which it is, as in columns={{"{any_of[0]}": "Its header"}}.',
            ("columns",),
        )
