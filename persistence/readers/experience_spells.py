"""Check that members' spells can all be true together, and join those that overlap."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, BoolArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.distinct import distinct
from longevity.domain.mortality.spells import INSTANT, Spells
from longevity.persistence.files.table import Table

_MOST_NAMED = 5
# Among a million lives, far fewer deaths than this share their dates by chance.
_CHANCE_REPEATS = 0.03


def places_of(table: Table, bad: BoolArray) -> str:
    return _first_few(np.flatnonzero(bad), table.place)


def _first_few(rows: IntArray, place: Callable[[int], str]) -> str:
    more = f" and {rows.size - _MOST_NAMED:,} more" if rows.size > _MOST_NAMED else ""
    return listing(map(place, rows[:_MOST_NAMED].tolist())) + more


def refuse_rows(table: Table, bad: BoolArray, fault: str, remedy: str) -> None:
    if bad.any():
        raise InputError(f"{table} has {fault}, on {places_of(table, bad)}. {remedy}")


def refuse_life_after_death(table: Table, spells: Spells) -> None:
    death = pd.Series(np.where(spells.died, spells.exit, np.inf)).groupby(spells.person).transform("min").to_numpy()
    refuse_rows(
        table,
        spells.exit > death + INSTANT,
        "a spell that goes on after the same person's death in another row",
        "Correct the dates, or give each person an id of their own.",
    )


def overlapping(spells: Spells) -> tuple[IntArray, IntArray]:
    """The spells that begin before one of the same person has ended, or repeat their death, and each one's other."""
    order = np.lexsort((spells.died, spells.exit, spells.entry, spells.person))
    earlier, later = order[:-1], order[1:]
    clashes = (spells.entry[later] < spells.exit[earlier] - INSTANT) | (spells.died[later] & spells.died[earlier])
    clashes &= spells.person[later] == spells.person[earlier]
    return later[clashes], earlier[clashes]


def refuse_overlaps(table: Table, spells: Spells) -> None:
    later, earlier = overlapping(spells)
    if later.size:
        pairs = _first_few(np.argsort(later), lambda at: f"{table.place(later[at])} with {table.place(earlier[at])}")
        raise InputError(
            f"{table} has overlapping spells of one person: {pairs}. Correct them. If they are parts of one pension, "
            'give overlaps="merge", which counts the life once and adds the amounts.',
            ("overlaps",),
            [{"overlaps": "merge"}],
        )


def repeated_rows(table: Table, spells: Spells, *, has_ids: bool) -> Iterator[str]:
    """With ids, rows that are alike in all that is read. Without, deaths that are too alike to be several people's."""
    name = table.sheet.short_name
    if has_ids:
        amounts = spells.entry if spells.annual_amount is None else spells.annual_amount
        labels = (label.codes for label in spells.labels.values())
        is_repeat = _is_repeat(spells.person, spells.entry, spells.exit, amounts, *labels)
        if is_repeat.any() and spells.annual_amount is not None:
            yield (
                f"{name} repeats a row in full, on {places_of(table, is_repeat)}, and the amounts were added. If those "
                "are not equal parts of one pension, remove them."
            )
        return
    is_repeat = _is_repeat(spells.labels["population"].codes, spells.birth, spells.exit, spells.died) & spells.died
    if is_repeat.sum() > max(_CHANCE_REPEATS * spells.died.sum(), 2):
        yield (
            f"{name} has no member_id, and {is_repeat.sum():,} deaths that repeat another's dates of birth and death. "
            "If "
            'a member has several rows, give columns={"member_id": "Its header"} and overlaps="merge".'
        )


def _is_repeat(*columns: AnyArray) -> BoolArray:
    firsts, kinds = distinct(*columns)
    return np.asarray(firsts[kinds] != np.arange(kinds.size))


def merged(spells: Spells) -> Spells:
    """Each person's time is cut wherever a spell of theirs begins or ends. A piece has the labels of its first row."""
    if not overlapping(spells)[0].size:
        return spells
    # A death on the day of entry still needs a piece.
    exits = np.maximum(spells.exit, spells.entry + INSTANT / 10)
    ends = pd.DataFrame({"person": np.tile(spells.person, 2), "time": np.append(spells.entry, exits)})
    cut_of_end = ends.groupby(["person", "time"]).ngroup().to_numpy()
    cut_times = np.empty(cut_of_end.max() + 1)
    cut_times[cut_of_end] = ends["time"]

    # Piece i runs from cut i to cut i + 1. Each spell is listed once for each piece that it covers.
    first_cut, last_cut = np.split(cut_of_end, 2)
    lengths = last_cut - first_cut
    rows = np.repeat(np.arange(lengths.size), lengths)
    piece_of_row = first_cut[rows] + np.arange(rows.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    pieces, firsts, numbers = np.unique(piece_of_row, return_index=True, return_inverse=True)

    result = spells.take(rows[firsts])
    is_last = np.append(result.person[1:] != result.person[:-1], True)
    return result.replace(
        entry=cut_times[pieces],
        exit=cut_times[pieces + 1],
        died=is_last & np.isin(result.person, spells.person[spells.died]),
        annual_amount=None if spells.annual_amount is None else np.bincount(numbers, spells.annual_amount[rows]),
    )
