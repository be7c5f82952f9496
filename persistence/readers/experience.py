"""Read members' records of entry, exit and death."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike
from longevity.domain.base.errors import DataWarning, InputError
from longevity.domain.base.ranges import MAX_AGE, Span
from longevity.domain.instruments.distinct import distinct
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.missing_deaths import deaths_without_pensions, is_too_old, missing_deaths
from longevity.domain.mortality.spells import INSTANT, Label, Spells, date_at, time_of
from longevity.persistence.files.dates import DateOrder
from longevity.persistence.files.headers import ColumnNames
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.files.sources import Reading, Source, items_in
from longevity.persistence.files.table import Table
from longevity.persistence.readers.experience_headers import (
    DEATHS,
    ENTRIES,
    EXITS,
    experience_column_names,
    experience_columns,
)
from longevity.persistence.readers.experience_labels import (
    other_columns,
    populations_in,
    stated_deaths,
    statuses_in,
    unread_pensions,
)
from longevity.persistence.readers.experience_spells import (
    merged,
    places_of,
    refuse_life_after_death,
    refuse_overlaps,
    refuse_rows,
    repeated_rows,
)
from longevity.persistence.readers.experience_times import Births, Times
from longevity.persistence.readers.policy_values import number_column
from longevity.persistence.readers.populations import PopulationNames, checked_names
from longevity.persistence.readers.scheme_words import Words

_WANTED = (
    "the columns of members' records, such as date_of_birth, date_of_entry and date_of_death (name others, as in "
    'columns={"date_of_entry": "Joined"})'
)
_A_DAY = datetime.timedelta(days=1)
_LARGEST_REVALUATION = 0.15


class ExperienceOptions(NamedTuple):
    """The arguments of `read_experience` of these names, once they are checked."""

    start: datetime.date | None = None
    end: datetime.date | None = None
    population: PopulationNames | None = None
    overlaps: Literal["refuse", "merge"] = "refuse"
    revaluation: float = 0.0
    units: Mapping[str, Literal["annual", "monthly"]] = {}
    date_order: DateOrder | None = None
    words: Words = Words(None)
    keep: tuple[str, ...] = ()


@with_whole_remedies
def read_experience(
    path: Source,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    population: PopulationNames | None = None,
    overlaps: Literal["refuse", "merge"] = "refuse",
    revaluation: float = 0.0,
    units: Mapping[str, Literal["annual", "monthly"]] | None = None,
    date_order: DateOrder | None = None,
    words: Mapping[str, Any] | None = None,
    keep: Iterable[str] = (),
    ignore: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    header: int | Span | None = None,
    cells: str | None = None,
    rows: Mapping[str, str] | None = None,
) -> Experience:
    """Deaths and exact central exposure from `start` to `end`, both included, from a row for each spell of a member.

    A spell runs from the day of entry up to, and without, that of exit or death. The period defaults to all that the
    records cover. `revaluation` raises the pensions of those who died or left to the period's end, at that yearly
    rate, for a file that has each pension as it was last paid. The other options are as for `read_book`.
    """
    options = ExperienceOptions(
        start=checked(start, datetime.date | None, "start"),
        end=checked(end, datetime.date | None, "end"),
        population=checked_names(population),
        overlaps=checked(overlaps, Literal["refuse", "merge"], "overlaps"),
        revaluation=checked(revaluation, float, "revaluation"),
        units=checked(units or {}, Mapping[str, Literal["annual", "monthly"]], "units"),
        date_order=checked(date_order, DateOrder | None, "date_order"),
        words=Words(words),
        keep=checked(keep, tuple[str, ...], "keep"),
    )
    if not abs(options.revaluation) <= _LARGEST_REVALUATION:
        raise InputError("The revaluation is a yearly rate as a fraction. Give 0.03 for 3%.", ("revaluation",))
    if options.units.keys() - {"annual_amount"}:
        raise InputError('Only the pension has a unit here, as in units={"annual_amount": "monthly"}.', ("units",))
    names, reading = experience_column_names(columns, ignore), Reading(sheet, decimal, encoding, header, cells, rows)
    table = reading.table(reading.sheets(items_in(path)), lambda fields: len(names.meanings_in(fields)) > 1, _WANTED)
    return experience_of(table, names, options).announced(DataWarning)


def experience_of(table: Table, names: ColumnNames, options: ExperienceOptions) -> Experience:
    placed = experience_columns(table, names)
    population, sexes = populations_in(table, placed, options.population)
    used = {*placed.values(), *names.ignored(table)}
    others = other_columns(table, used, options.keep)
    labels = {**others.kept, "population": population}
    if "status" in placed:
        labels["status"] = statuses_in(table, placed["status"], options.words)

    times = Times(table, placed, options.date_order)
    person = _people(table, placed, times.births, population)
    entry, leaving, died, doubts = _spell_ends(table, placed, times, person, options.words)
    start, end = _period(table, entry, leaving, options)
    first, last = time_of(start), time_of(end + _A_DAY)
    spells = Spells(
        person=person,
        **times.births._asdict(),
        entry=entry,
        exit=np.where(np.isnan(leaving), np.maximum(last, entry), leaving),
        died=died,
        annual_amount=_amounts(table, placed, np.fmax(last - leaving, 0), options),
        labels=labels,
    )
    doubts += _doubtful_ages(table, spells, last)
    refuse_life_after_death(table, spells)
    if options.overlaps == "refuse":
        refuse_overlaps(table, spells)
    elif "member_id" not in placed:
        raise InputError(
            f'{table} has no member_id, so nothing can be merged. Give columns={{"member_id": "Its header"}}.',
            ("columns",),
        )
    doubts += repeated_rows(table, spells, has_ids="member_id" in placed)
    if "annual_amount" not in placed:
        doubts += unread_pensions(table, used)
    spells = merged(spells).within(first, last)
    if not (spells.exit > spells.entry).any():
        raise InputError(f"{table} has no exposure from {start} to {end}. Check start and end.", ("start",))

    owner = table.sheet.short_name
    cautions = (
        *table.cautions,
        *others.cautions,
        *times.cautions,
        *doubts,
        *missing_deaths(spells, first, last, owner),
        *deaths_without_pensions(spells, owner),
    )
    return Experience(
        columns=Experience.columns_of(spells),
        spells=spells,
        start=start,
        end=end,
        sexes=sexes,
        columns_left_out=others.left_out,
        sources=table.sources,
        cautions=cautions,
    )


def _people(table: Table, placed: Mapping[str, int], births: Births, population: Label) -> IntArray:
    """A widow may have her husband's id, so one person also has one date of birth and one population."""
    rows = np.arange(len(table))
    if "member_id" not in placed:
        return rows
    ids = table.columns[placed["member_id"]].texts.dictionary_encode().indices.to_numpy().astype(np.int64)
    ids = np.where(table.blank(placed["member_id"]), -1 - rows, ids)
    if "date_of_birth" not in placed:
        # Births that were worked out from ages differ by their rounding.
        return distinct(ids, population.codes)[1]
    return distinct(ids, births.birth_year, births.birthday, population.codes)[1]


def _spell_ends(
    table: Table, placed: Mapping[str, int], times: Times, person: IntArray, words: Words
) -> tuple[FloatArray, FloatArray, BoolArray, list[str]]:
    """Each spell's entry, its end or NaN if it has none, whether that is a death, and any warning."""
    entry, leaving, death = (times.of(*event) for event in (ENTRIES, EXITS, DEATHS))
    remedy = "For one who was a member when the study period began, give its first day."
    refuse_rows(table, np.isnan(entry), "no entry", remedy)
    refuse_rows(table, death < entry - INSTANT, "a death before entry", "Correct the dates, or remove the row.")
    refuse_rows(table, leaving < entry - INSTANT, "an exit before entry", "Correct the dates, or remove the row.")

    stated = stated_deaths(table, placed, words)
    is_undated = np.isnan(death)
    refuse_rows(table, stated.is_dead & is_undated & np.isnan(leaving), "a death without a date", "Give its date.")
    refuse_rows(table, stated.has_left & is_undated & np.isnan(leaving), "an exit without a date", "Give its date.")
    # A reason for exit that says "death" ends the spell, even where the date of death is a little later.
    died = np.where(is_undated, stated.is_dead, ~(leaving < death - INSTANT))
    if "died" in placed:
        died |= stated.is_dead & ~np.isin(person, person[died])
    ends = np.maximum(np.fmin(leaving, death), entry)

    is_uncounted = ~is_undated & ~np.isin(person, person[died])
    doubts = []
    if is_uncounted.any():
        doubts.append(
            f"{table.sheet.short_name} has a death after the member's last exit on {places_of(table, is_uncounted)}. "
            "Those were not counted. If the exit is only the last payment, list its column in ignore."
        )
    is_last_spell = leaving == pd.Series(np.nan_to_num(leaving, nan=np.inf)).groupby(person).transform("max").to_numpy()
    is_unexplained = stated.is_silent & is_last_spell & (leaving < np.nanmax(np.append(leaving, 0)) - 1 / 12)
    if is_unexplained.any():
        doubts.append(
            f"{table.sheet.short_name} has {is_unexplained.sum():,} exits that do not say if they were deaths, on "
            f"{places_of(table, is_unexplained)}. They were taken not to be. Fill them in, or confirm it with "
            'words={"": "left"}.'
        )
    return entry, ends, died, doubts


def _period(
    table: Table, entry: FloatArray, leaving: FloatArray, options: ExperienceOptions
) -> tuple[datetime.date, datetime.date]:
    if options.end is None and np.isnan(leaving).any():
        latest = date_at(np.nanmax(np.append(entry, leaving)))
        raise InputError(
            f"{table} has members who have not left. Give end, the last day up to which it has every death. Its latest "
            f"date is {latest}.",
            ("end",),
            [{"end": str(latest)}],
        )
    start, end = options.start or date_at(entry.min()), options.end or date_at(leaving.max())
    if end < start:
        raise InputError(f"The study period of {table} would run backwards, from {start} to {end}.", ("end",))
    return start, end


def _amounts(
    table: Table, placed: Mapping[str, int], years_since_exit: FloatArray, options: ExperienceOptions
) -> FloatArray | None:
    if "annual_amount" not in placed:
        return None
    column = placed["annual_amount"]
    amounts = number_column(table, {"annual_amount": column}, "annual_amount", options.units.get("annual_amount"))
    remedy = f'Give every row its pension, the dead included. To do without, give ignore=["{table.name(column)}"].'
    table.refuse(column, ~((amounts >= 0) & (amounts < 1e100)), remedy, "ignore")
    return np.asarray(amounts * (1 + options.revaluation) ** years_since_exit)


def _doubtful_ages(table: Table, spells: Spells, last: float) -> Iterator[str]:
    # A date of birth and a date of entry may be the same day, which a leap year puts a little apart.
    refuse_rows(table, spells.entry < spells.birth - 1 / 365, "an entry before birth", "Correct the dates.")
    in_period = spells.replace(entry=spells.entry.clip(max=last), exit=spells.exit.clip(max=last))
    refuse_rows(
        table,
        in_period.exit - spells.birth >= MAX_AGE,
        f"a member who lives to {MAX_AGE}",
        "Give the date of death, or correct the date of birth.",
    )
    if (is_old := is_too_old(in_period)).any():
        yield (
            f"{table.sheet.short_name} has members who are alive at over 110, on {places_of(table, is_old)}. If their "
            "deaths went unrecorded, mortality is understated."
        )
