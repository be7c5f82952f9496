"""The columns of words in a file of members' records: population, status, whether they died, and any others."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import BoolArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.texts import longest_allowed, require_short, text_array
from longevity.domain.instruments.membership import DEPENDANTS
from longevity.domain.mortality.population import Sex
from longevity.domain.mortality.spells import Label
from longevity.persistence.files.dates import readings_of
from longevity.persistence.files.headers import position_of
from longevity.persistence.files.numbers import BLANKS
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings
from longevity.persistence.files.words import words as words_in
from longevity.persistence.readers.policy_values import population_column, status_of
from longevity.persistence.readers.populations import PopulationNames
from longevity.persistence.readers.scheme_words import Words
from longevity.persistence.readers.sexes import sex_of

_OUTCOMES = spellings(
    {
        "dead": "1, 1.0, true, t, yes, y, death",
        "alive": "0, 0.0, false, f, no, n, alive, living, in force, censored",
        "left": "left, exit, transfer, withdrawal, withdrawn, lapse, lapsed, surrender, surrendered, retirement",
    }
)
# A column with more values, or with so few rows to each, names people and not groups.
_MOST_VALUES, _FEWEST_ROWS_EACH, _ALWAYS_KEPT = 100, 2, 10
_PENSION_WORDS = {"pension", "benefit", "amount", "annuity", "income"}
_RESERVED = ("population", "age", "year", "annual_amount", "status")


def _label(texts: Sequence[str], codes: np.ndarray) -> Label:
    """With its names in order, and each once."""
    names, places = np.unique(text_array(texts), return_inverse=True)
    return Label(names, places[codes])


def populations_in(
    table: Table, placed: Mapping[str, int], names: PopulationNames | None
) -> tuple[Label, dict[str, Sex]]:
    """Each row's population, and the sex of each population that has only one."""
    column = placed.get("population", placed.get("sex"))
    if isinstance(names, str):
        require_short([names], len(table))
        population = Label(np.array([names]), np.zeros(len(table), np.int64))
    elif column is None:
        raise InputError(
            f"{table} has no column 'population' or 'sex'. Name it with columns, or give one population for every "
            'life, as in population="male".',
            ("population",),
        )
    else:
        table.require_short(column)
        found = population_column(table, column, "population" not in placed, names)
        table.refuse(column, np.asarray(found == ""), "Fill in every row.")
        population = _label(list(found.categories), found.codes)

    sexes: dict[str, Sex] = {}
    codes, written = table.coded(placed["sex"]) if "sex" in placed else (population.codes, population.names.tolist())
    for number, name in enumerate(population.names.tolist()):
        own = {sex_of(written[code]) for code in np.unique(codes[population.codes == number])}
        if len(own) == 1 and (sex := own.pop()):
            sexes[name] = sex
    return population, sexes


def statuses_in(table: Table, column: int, words: Words) -> Label:
    """A word that is no known status stays as it is written."""
    table.require_short(column)
    codes, written = table.coded(column)
    statuses = [status_of(text, words) or text for text in written]
    return _label(["dependant" if status in DEPENDANTS else status for status in statuses], codes)


class Stated(NamedTuple):
    is_dead: BoolArray
    has_left: BoolArray
    is_silent: BoolArray

    @classmethod
    def nothing(cls, table: Table) -> "Stated":
        return cls(*np.zeros((3, len(table)), bool))


def stated_deaths(table: Table, placed: Mapping[str, int], words: Words) -> Stated:
    """What the column `died`, or else the status, says of each row."""
    column = placed.get("died", placed.get("status"))
    if column is None:
        return Stated.nothing(table)

    def outcome_of(text: str) -> str | None:
        if words.of(text) is not None:
            is_alive = words.of(text) == "alive" or (not text and words.of(text) == "left")
            return "alive" if is_alive else status_of(text, words)
        if text.lower() in BLANKS:
            return "silent"
        return "dead" if key(text).startswith("deathin") else status_of(text, words) or _OUTCOMES.get(key(text))

    has_times_of_death = bool(placed.keys() & {"date_of_death", "age_at_death"})
    if "died" in placed or not has_times_of_death:
        is_unknown = table.where(column, lambda text: outcome_of(text) is None)
        word = table.text(column, int(is_unknown.argmax()))[:60]
        remedy = f'Say if each such word means dead, left or alive, as in words={{"{word}": "dead"}}.'
        table.refuse(column, is_unknown, remedy, "words")
    elif any(text.isdigit() and words.of(text) is None for text in table.coded(column)[1]):
        # Beside dates of death, a status in figures is a code for something else.
        return Stated.nothing(table)
    codes, written = table.coded(column)
    outcomes = np.array([outcome_of(text) or "" for text in written])
    is_silent = (outcomes == "silent") & (not has_times_of_death)
    return Stated(is_dead=(outcomes == "dead")[codes], has_left=(outcomes == "left")[codes], is_silent=is_silent[codes])


def unread_pensions(table: Table, used: Collection[int]) -> Iterator[str]:
    """A bare "Pension" may be for a month or for a year, so it is never taken unasked."""
    for column, header in enumerate(table.headers):
        is_named_like_one = column not in used and _PENSION_WORDS & set(words_in(header))
        if is_named_like_one and re.search("[0-9]", "".join(table.columns[column].texts[:20].to_pylist())):
            yield (
                f"{table.sheet.short_name} has the column {header!r}, which was not read as the pension, so "
                f'mortality is by lives alone. Give columns={{"annual_amount": "{header}"}}, or list it in ignore.'
            )


class OtherColumns(NamedTuple):
    kept: dict[str, Label]
    left_out: tuple[str, ...]
    cautions: list[str]


def other_columns(table: Table, used: Collection[int], keep: Sequence[str]) -> OtherColumns:
    """Those that group the members are kept. Names, addresses and the like are not, unless `keep` lists them."""
    wanted = {position_of(table, header, "keep") for header in keep}
    kept, left_out, dated = {}, [], []
    for column, header in enumerate(table.headers):
        if column not in wanted and (column in used or not header):
            continue
        texts = table.columns[column].texts.unique()
        sample = [text for text in texts[:20].to_pylist() if text.lower() not in BLANKS]
        if column not in wanted and sample and all(not text.isdigit() and readings_of(text) for text in sample):
            dated.append(header)
        has_groups = len(texts) <= max(min(_MOST_VALUES, len(table) // _FEWEST_ROWS_EACH), _ALWAYS_KEPT)
        # Free text with a few very long entries makes no groups.
        has_groups = has_groups and max(map(len, texts.to_pylist()), default=0) <= longest_allowed(len(table))
        if header not in _RESERVED and (column in wanted or has_groups):
            table.require_short(column)
            codes, written = table.coded(column)
            kept[header] = _label(written, codes)
        elif header not in _RESERVED:
            left_out.append(header)
    cautions = [
        f"{table.sheet.short_name} has dates that were not used: {listing(dated)}. If one is when members entered, "
        "left or died, the exposure is wrong. Name it with columns, or else list it in ignore."
    ]
    return OtherColumns(kept, tuple(left_out), cautions if dated else [])
