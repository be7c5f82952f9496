"""A policy table's cells as the values that a book takes. A cell that has none gets one that the book refuses."""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, FloatArray
from longevity.domain.base.errors import InputError, choose, shortened
from longevity.domain.instruments.membership import DEPENDANTS, GONE
from longevity.domain.mortality.status import STATUSES
from longevity.persistence.files.numbers import BLANKS, Numbers, parse, shifted
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key, spellings
from longevity.persistence.files.words import words as words_in
from longevity.persistence.readers.policy_headers import (
    AMOUNTS,
    DURATIONS,
    RATES,
    RATIOS,
    PolicyUnit,
    unit_in,
    units_for,
)
from longevity.persistence.readers.populations import PopulationNames, renamed
from longevity.persistence.readers.scheme_words import Words, increases_in_words
from longevity.persistence.readers.sexes import require_same_sex, sex_of

_FREQUENCIES = spellings(
    {1: "annual, annually, yearly", 2: "half yearly, semi annual, semi annually", 4: "quarterly", 12: "monthly"}
)
_TIMINGS = spellings({"advance": "advance, in advance", "arrears": "arrears, in arrears, arrear"})
_STATUSES = spellings(
    {
        "pensioner": "pensioner, pensioners, retired, retiree, in payment, annuitant",
        "deferred": "deferred, deferreds, deferred member, deferred pensioner, preserved, "
        "terminated vested, vested terminated",
        "dependant": "dependant, dependants, dependent, survivor, beneficiary",
        "spouse": "spouse, widow, widower",
        "child": "child, orphan",
        "dead": "dead, deceased, died",
        "left": "transferred, transferred out, transfer out, refund, refunded, commuted, no liability, ceased",
    }
)
_MULTIPLES = {"monthly": 12, "thousands": 1000, "millions": 1_000_000}
# Up to these sizes, a figure is plausible as a fraction, whatever its header says.
_LARGEST_FRACTION = {
    **dict.fromkeys(RATES, 0.15),
    "proportion_married": 1.0,
    "reversion": 1.0,
    "rating": 20.0,
    "spouse_rating": 20.0,
}
# From this size on, an escalation is as plausible in per cent as it is as a fraction.
_SMALLEST_ESCALATION_IN_PERCENT = 0.15


def telling_columns(placed: Mapping[str, int]) -> list[int]:
    """Those that may show which mark a file has for decimals."""
    return [placed[name] for name in (*AMOUNTS, *RATIOS, "age", "spouse_age") if name in placed]


def number_column(table: Table, placed: Mapping[str, int], name: str, unit: PolicyUnit | None) -> FloatArray:
    column = placed[name]
    found = parse(table, column, name in AMOUNTS, telling_columns(placed), BLANKS)
    values, unreadable = found.values, found.unreadable | (found.in_percent & (name not in RATIOS))
    if unit is None and name not in (*RATIOS, *DURATIONS):
        _refuse_other_periods(table, column, name)
    if name == "frequency" and unreadable.any():
        codes, labels = table.coded(column)
        named = np.array([_FREQUENCIES.get(key(label), -np.inf) for label in labels], float)[codes]
        return np.where(unreadable, named, values)
    if name.endswith("rating"):
        # "+50%" is extra mortality, and "+3" an addition to the age: neither is a multiplier.
        unreadable |= table.where(column, lambda text: text.startswith("+"))
    if name in RATIOS:
        values = _as_fractions(table, column, name, found, unit)
    elif units_for(name):
        unit = unit or ("months" if unit_in(table.headers[column]) in ("months", "monthly") else None)
        values = values / 12 if unit == "months" else values * _MULTIPLES.get(unit or "", 1)
    return np.where(unreadable, -np.inf, values)


def increase_columns(
    table: Table, placed: Mapping[str, int], name: str, unit: PolicyUnit | None, words: Words
) -> dict[str, AnyArray]:
    """A column of increases, in figures or in words. If a word names an index, its floor and cap come with it."""
    in_words = increases_in_words(table, placed[name], words)
    if in_words.empty:
        return {name: number_column(table, placed, name, unit)}
    rows = in_words.index.to_numpy()
    in_figures = np.setdiff1d(np.arange(len(table)), rows, assume_unique=True)
    rates = np.empty(len(table))
    rates[rows] = in_words["rate"]
    if in_figures.size:
        rates[in_figures] = number_column(table.take(in_figures), placed, name, unit)
    if not (in_words["index_name"] != "").any():
        return {name: rates}

    parts = {f"{name}_index": "index_name", f"{name}_floor": "floor", f"{name}_cap": "cap"}
    if both := [part for part in parts if part in placed]:
        raise InputError(
            f"{table} has words for an index in {name}, and the column {both[0]}. List one in ignore.", ("ignore",)
        )
    by_row = in_words.reindex(range(len(table))).fillna({"index_name": ""})
    return {name: rates} | {part: by_row[field].to_numpy() for part, field in parts.items()}


def _refuse_other_periods(table: Table, column: int, name: str) -> None:
    """A header that was mapped may speak of a period that its column does not have."""
    whole_header = " ".join([table.headers[column], *table.stack(column)[-2:]])
    if re.search(r"\b(month|mth|week|quarter|pcm)", " ".join(words_in(whole_header))):
        problem = f"{table}, column {table.name(column)!r}: the header speaks of a period other than a year."
        if "monthly" in units_for(name):
            choices = ({name: unit} for unit in ("monthly", "annual"))
            raise choose("units", choices, f'{problem} Give units={{"{name}": "monthly"}} or "annual".')
        raise InputError(f"{problem} Give {name} as a book takes it, under another header.")


def _as_fractions(table: Table, column: int, name: str, found: Numbers, unit: PolicyUnit | None) -> FloatArray:
    sizes = np.where(found.in_percent, 0, np.nan_to_num(np.abs(found.values)))
    if unit is None:
        says_percent = unit_in(table.headers[column]) == "percent"
        doubtful = sizes > 0
        if says_percent and not found.in_percent.any():
            doubtful &= sizes <= _LARGEST_FRACTION[name]
        elif name in RATES and not says_percent and not found.in_percent.any():
            doubtful &= sizes >= _SMALLEST_ESCALATION_IN_PERCENT
            # Beside fractions, one large figure is a bad row, and the book lists it as that.
            doubtful &= (sizes <= 0.25) | (doubtful.sum() == (sizes > 0).sum())
        elif not found.in_percent.any():
            doubtful &= (sizes[sizes > 0] > _LARGEST_FRACTION[name]).all()
        remedy = f'They may be in per cent or fractions. Give units={{"{name}": "percent"}} or "fraction".'
        table.refuse(column, doubtful, remedy, "units", ({name: one} for one in ("percent", "fraction")))
        unit = "percent" if says_percent else "fraction"
    return np.where(found.in_percent, found.values, shifted(found.values, 2)) if unit == "percent" else found.values


def _relabelled(table: Table, column: int, name: Callable[[str], str]) -> pd.Categorical:
    codes, labels = table.coded(column)
    places, names = pd.factorize(np.array(list(map(name, labels)), dtype=object))
    return pd.Categorical.from_codes(places[codes], pd.Index(names))


def timing_column(table: Table, column: int) -> pd.Categorical:
    return _relabelled(table, column, lambda text: "" if text.lower() in BLANKS else _TIMINGS.get(key(text), text))


def status_of(text: str, words: Words) -> str | None:
    meaning = words.of(text)
    if meaning is not None:
        return meaning if meaning in (*STATUSES, *DEPENDANTS, *GONE) else None
    return "" if text.lower() in BLANKS else _STATUSES.get(key(text))


def status_column(table: Table, column: int, words: Words) -> pd.Categorical:
    remedy = (
        f'Say if it means pensioner, deferred, dependant, child, dead or left, as in words={{"{{}}": "deferred"}}. '
        f'If the column means something else, give ignore=["{table.name(column)}"].'
    )
    is_unknown = table.where(column, lambda text: status_of(text, words) is None)
    word = shortened(table.text(column, int(is_unknown.argmax())), 200)
    table.refuse(column, is_unknown, remedy.replace("{}", word, 1), "words")
    return _relabelled(table, column, lambda text: status_of(text, words) or "")


def population_column(table: Table, column: int, is_sex: bool, names: PopulationNames | None) -> pd.Categorical:
    """Without `names`, a sex becomes the population "female" or "male", and any other label stays as it is."""

    def name(label: str) -> str | None:
        found = renamed(label, names) if isinstance(names, Mapping) else sex_of(label) if is_sex else label
        return "" if found is None and label.lower() in BLANKS else found

    remedy = 'Give the population of each, as in population={"1": "men", "2": "women"}.'
    table.refuse(column, table.where(column, lambda label: name(label) is None), remedy)
    for label in table.coded(column)[1]:
        require_same_sex(name(label) or "", label, f"{table}: {label!r}")
    return _relabelled(table, column, lambda label: name(label) or "")
