"""Read a table of policies."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import DateLike
from longevity.domain.base.errors import InputError, choose, listing, unknown
from longevity.domain.base.ranges import Span
from longevity.domain.base.texts import require_short
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.annuity_columns import INCREASES
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.cohorts import FractionalAges
from longevity.domain.instruments.life_insurance_book import LifeInsuranceBook
from longevity.domain.instruments.policy_columns import DATES, Provenance
from longevity.persistence.files.dates import DateOrder, iso_dates
from longevity.persistence.files.headers import ColumnNames, position_of
from longevity.persistence.files.numbers import BLANKS, parse
from longevity.persistence.files.remedies import with_whole_remedies
from longevity.persistence.files.rows import DecimalMark
from longevity.persistence.files.sources import Reading, Source, items_in
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import SCALED, is_total
from longevity.persistence.files.words import words as words_in
from longevity.persistence.readers.policy_headers import PolicyUnit, meaning_of, names_a_payment, units_for
from longevity.persistence.readers.policy_values import (
    increase_columns,
    number_column,
    population_column,
    status_column,
    telling_columns,
    timing_column,
)
from longevity.persistence.readers.populations import PopulationNames, checked_names
from longevity.persistence.readers.scheme_words import Words
from longevity.persistence.readers.sexes import require_same_sex

_KINDS: dict[str, type[Book]] = {"annual_amount": AnnuityBook, "sum_assured": LifeInsuranceBook}
_SEXES = {"sex": "population", "spouse_sex": "spouse_population"}
_STAND_INS = _SEXES | DATES
_MEANINGS = tuple({**AnnuityBook.specs, **LifeInsuranceBook.specs, **_STAND_INS})
_WANTED = 'the columns of policies, such as age and annual_amount (name others, as in columns={"age": "Alter"})'


@with_whole_remedies
def read_book(
    path: Source,
    *,
    valuation_year: int | None = None,
    fractional_ages: FractionalAges = "uniform_deaths",
    individual_deaths: bool = False,
    population: PopulationNames | None = None,
    units: Mapping[str, PolicyUnit] | None = None,
    date_order: DateOrder | None = None,
    ignore: Iterable[str] = (),
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    valuation_date: DateLike | None = None,
    assumptions: Mapping[str, Any] | None = None,
    words: Mapping[str, Any] | None = None,
    inflation: Any = None,
    keep: Iterable[str] = (),
    header: int | Span | None = None,
    cells: str | None = None,
    rows: Mapping[str, str] | None = None,
) -> Book:
    """Policies from a file or a DataFrame: life insurance if it has a sum assured, and otherwise annuities.

    The columns are those of the book's `from_frame`, which explains the options that the two share. Common names for
    the columns are known, and `columns` maps each of the others to its header. `population` is one name for every life,
    or a name for each label in the column of populations or sexes. `words` says what the file's own words for statuses
    and increases mean.
    """
    names, reading = policy_column_names(columns, ignore), Reading(sheet, decimal, encoding, header, cells, rows)
    table = reading.table(reading.sheets(items_in(path)), lambda fields: len(names.meanings_in(fields)) > 1, _WANTED)
    return book_of(
        table,
        names,
        checked_names(population),
        checked({} if units is None else units, Mapping[str, PolicyUnit], "units"),
        checked(date_order, DateOrder | None, "date_order"),
        Words(words),
        checked(keep, tuple[str, ...], "keep"),
        valuation_year=valuation_year,
        assumptions=assumptions,
        inflation=inflation,
        valuation_date=valuation_date,
        fractional_ages=fractional_ages,
        individual_deaths=individual_deaths,
    )


def policy_column_names(columns: Mapping[str, str] | None = None, ignore: Iterable[str] = ()) -> ColumnNames:
    return ColumnNames(columns, _MEANINGS, meaning_of, ignore)


def policy_columns(
    table: Table, names: ColumnNames, population: PopulationNames | None
) -> tuple[type[Book], dict[str, int]]:
    """The kind of book, and the position of each column that it will use."""
    placed = names.placed(table)
    amounts = [name for name in _KINDS if name in placed]
    if not amounts:
        raise InputError(
            f"{table} has no column 'annual_amount' or 'sum_assured'. Its columns are {listing(table.headers, 30)}. "
            'Say which it is, as in columns={"annual_amount": "Pension"}.',
            ("columns",),
            [
                {"columns": {name: table.address(at)}}
                for at, header in sorted(enumerate(table.headers), key=lambda column: not names_a_payment(column[1]))
                for name in _KINDS
                if at not in placed.values() and meaning_of(SCALED.sub("", header)) in (name, None)
            ],
        )
    if len(amounts) > 1:
        both = " and ".join(repr(table.name(placed[name])) for name in amounts)
        choices = ([table.address(placed[name])] for name in amounts)
        raise choose("ignore", choices, f"{table} has both {both}, and a book takes one. List the other in ignore.")
    kind = _KINDS[amounts[0]]
    for stand_in, name in _STAND_INS.items():
        if stand_in in DATES and {stand_in, name} <= placed.keys() and name in kind.specs:
            both = " and ".join(repr(table.name(placed[one])) for one in (name, stand_in))
            choices = ([table.address(placed[one])] for one in (name, stand_in))
            raise choose("ignore", choices, f"{table} has both {both}. List one in ignore.")
        if stand_in == "sex" and "sex" in placed and isinstance(population, str):
            for label in table.coded(placed["sex"])[1]:
                require_same_sex(population, label, f"{table}: {label!r}")
        if stand_in in _SEXES and (name in placed or isinstance(population, str)):
            placed.pop(stand_in, None)
    if isinstance(population, str) and "population" in placed:
        raise InputError(f"{table} has a column of populations. Map its labels, or list it in ignore.", ("population",))
    return kind, {name: at for name, at in placed.items() if kind.takes(_SEXES.get(name, name))}


def book_of(
    table: Table,
    names: ColumnNames,
    population: PopulationNames | None,
    units: Mapping[str, PolicyUnit],
    date_order: DateOrder | None,
    words: Words,
    keep: Sequence[str] = (),
    **settings: Any,
) -> Book:
    kind, placed = policy_columns(table, names, population)
    _check_units(table, units, placed)
    if not isinstance(population, str) and not {"population", "sex"} & placed.keys():
        raise InputError(
            f"{table} has no column 'population' or 'sex'. Name it with columns, or give one population for every "
            'life, as in population="men".',
            ("population",),
        )
    table = _without_totals(table, placed)
    values: dict[str, Any] = {}
    for name, column in placed.items():
        if name in DATES:
            values[name] = iso_dates(table, column, date_order)
        elif name.endswith(("population", "sex")):
            values[_SEXES.get(name, name)] = population_column(table, column, name in _SEXES, population)
        elif name == "timing":
            values[name] = timing_column(table, column)
        elif name == "status":
            values[name] = status_column(table, column, words)
        elif name in INCREASES:
            values |= increase_columns(table, placed, name, units.get(name), words)
        elif kind.specs[name].is_text:
            values[name] = table.columns[column].texts.to_pandas()
        else:
            values[name] = number_column(table, placed, name, units.get(name))
    frame = pd.DataFrame(values, copy=False)
    if isinstance(population, str):
        require_short([population], len(table))
        frame["population"] = population
        for spouse in {"spouse_age", "spouse_date_of_birth"} & placed.keys():
            if "spouse_population" not in frame:
                frame["spouse_population"] = np.where(frame[spouse].isna() | (frame[spouse] == ""), "", population)

    def text(name: str, row: int) -> str | None:
        column = next((at for one, at in placed.items() if _STAND_INS.get(one, one) == name), None)
        return None if column is None else table.text(column, row)

    kept = {header: position_of(table, header, "keep") for header in keep}
    for column in kept.values():
        table.require_short(column)
    labels = {
        header: table.columns[at].texts.to_numpy(zero_copy_only=False).astype(np.str_) for header, at in kept.items()
    }
    unused = table.unused([*placed.values(), *names.ignored(table), *kept.values()])
    cautions = (*table.cautions, *kind.ignoring(unused, table.sheet.short_name), *_doubts(table, placed, units))
    provenance = Provenance(table.sheet.short_name, table.place, text, cautions)
    return kind.from_table(frame, provenance, labels=labels, source=next(iter(table.sources), None), **settings)


def _check_units(table: Table, units: Mapping[str, PolicyUnit], placed: Mapping[str, int]) -> None:
    for name, unit in units.items():
        if name not in (measured := [one for one in placed if units_for(one)]):
            raise InputError(f"{table}: {unknown('column in units', name, measured)}", ("units", name))
        if unit not in units_for(name):
            raise InputError(f"{name} is in {' or '.join(units_for(name))}, not {unit}.", ("units", name))


def _without_totals(table: Table, placed: Mapping[str, int]) -> Table:
    """Leave out a last row that has no age and says "Total", and report it if it is not the sum of the others."""
    last = table.take(np.array([len(table) - 1]))
    cells = {at: last.text(at, 0) for at in range(len(table.headers))}
    lives = [cells[placed[name]] for name in ("age", "date_of_birth") if name in placed]
    has_no_life = all(cell.lower() in BLANKS or is_total(cell) for cell in lives)
    if len(table) < 2 or not has_no_life or not any(map(is_total, cells.values())):
        return table
    amount = next(placed[name] for name in _KINDS if name in placed)
    amounts = parse(table, amount, True, telling_columns(placed)).values
    adds_up = abs(amounts[-1] - np.nansum(amounts[:-1])) <= 0.5 + 1e-9 * amounts[-1]
    unequal = (
        f"{table.sheet.short_name} ends with a total of {cells[amount]!r}, but its policies add up to "
        f"{np.nansum(amounts[:-1]):,.2f}. Check that none is missing."
    )
    return replace(table.take(np.arange(len(table) - 1)), cautions=table.cautions + (unequal,) * (not adds_up))


def _doubts(table: Table, placed: Mapping[str, int], units: Mapping[str, PolicyUnit]) -> tuple[str, ...]:
    cautions = []
    above = [table.title, *(cell for at in placed.values() for cell in (table.headers[at], *table.stack(at)))]
    if not {"thousands", "millions"} & set(units.values()) and (scaled := SCALED.search(" ".join(above))):
        amount = next(name for name in _KINDS if name in placed)
        unit = "millions" if scaled[0].lower().endswith(("m", "millions")) else "thousands"
        cautions.append(
            f"{table.sheet.short_name} says {scaled[0]!r} above its policies. Amounts were not scaled. To scale them, "
            f'give units={{"{amount}": "{unit}"}}.'
        )
    if "age" in placed and {"entry", "issue"} & set(words_in(table.headers[placed["age"]])):
        cautions.append(
            f"{table.sheet.short_name} has {table.name(placed['age'])!r}, which was taken as the age at the valuation "
            "date, and any term as what is left of it. That is right only for policies that start on that date."
        )
    if table.sheet.is_guessed:
        labels = (placed[name] for name in ("population", "spouse_population", "policy_id") if name in placed)
        cautions += table.doubting(text for column in labels for text in table.beyond_ascii(column)[:1])
    return tuple(cautions)
