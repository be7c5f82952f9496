"""Place the rows of a part on a grid of age x year."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import Span, label
from longevity.persistence.files.numbers import numbers
from longevity.persistence.files.rows import TEXT
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import is_total, key
from longevity.persistence.readers.labels import UNNAMED_OPEN_GROUP, age_group, age_groups, marked_years
from longevity.persistence.readers.mortality.layouts import ask_for_rows
from longevity.persistence.readers.mortality.parts import Part
from longevity.persistence.readers.mortality.quantities import PLACES

_UNKNOWN_AGE = ("unk", "unknown", "notstated", "agenotstated", "ageunknown", "alterunbekannt", "unbekannt")
_TOTALS_AGREE_WITHIN = 0.002


class GridOptions(NamedTuple):
    """Rows outside `ages` and `years` are left out. The others are as `read_surface` has them."""

    open_ended: bool | None = None
    grouped: bool | None = None
    ages: Span | None = None
    years: Span | None = None


@dataclass(frozen=True)
class Grid:
    """Where a year is split by a change of territory, `values` are for after it, and `before` for before it.

    `may_be_open` if the last age is the file's last, and nothing says whether it holds those above it.
    """

    ages: IntArray
    last_age: int | None
    years: IntArray
    values: FloatArray
    before: FloatArray
    may_be_open: bool
    cautions: tuple[str, ...] = ()

    @property
    def age_range(self) -> str:
        return f"{self.ages[0]}-{self.ages[-1]}+" if self.last_age is None else f"{self.ages[0]}-{self.last_age}"

    @property
    def year_range(self) -> str:
        return label((int(self.years[0]), int(self.years[-1])))

    @property
    def extent(self) -> str:
        return f"{self.ages.size} ages ({self.age_range}) in {self.year_range}"

    @property
    def widths(self) -> FloatArray:
        return np.diff(np.append(self.ages, np.inf if self.last_age is None else self.last_age + 1.0))

    def matches(self, other: "Grid") -> bool:
        return self.extent == other.extent and np.array_equal(self.ages, other.ages)

    def in_years(self, first: int, last: int) -> "Grid":
        kept = (self.years >= first) & (self.years <= last)
        return replace(self, years=self.years[kept], values=self.values[:, kept], before=self.before[:, kept])


def grid_of(part: Part, options: GridOptions) -> Grid:
    placed, name = part.layout.placed, part.table.sheet.short_name
    age, year = placed["age"], placed["year"]
    table = part.table.take(part.rows)
    table = _with_open_group_named(table.only(~table.where(year, is_total)), age)
    table = _within(table, marked_years(table, year)[0], None, options.years, "years")
    totals, unknown = table.where(age, is_total), table.where(age, lambda text: key(text) in _UNKNOWN_AGE)
    whole, table = table, table.only(~totals & ~unknown)
    if not len(table):
        raise InputError(f"{table} has only totals, and no rows by age. Give a table by age and year.")
    firsts, lasts, may_be_open = _ages(table, placed, options)
    if options.ages:
        kept = (lasts >= options.ages[0]) & (firsts <= options.ages[1])
        table = _within(table, firsts, lasts, options.ages, "ages")
        firsts, lasts, may_be_open = firsts[kept], lasts[kept], may_be_open and firsts[kept].max() == firsts.max()
    ages, last_age, rows = _age_axis(table, age, firsts, lasts)
    years, marks = marked_years(table, year)
    all_years = np.arange(years.min(), years.max() + 1)
    if (gaps := np.setdiff1d(all_years, years)).size:
        raise InputError(
            f"{table} has no rows for the years {listing(gaps)}. Add them, with NA for values that are not "
            "known, or keep to one side of the gap with years."
        )
    places = rows * all_years.size + years - all_years[0]
    sides = marks != "-", marks != "+"
    for side in sides:
        _refuse_repeats(table.only(side), placed, places[side])
    figures = _figures(table, part)
    values, before = np.full((2, ages.size, all_years.size), np.nan)
    values.flat[places[sides[0]]], before.flat[places[sides[1]]] = figures[sides[0]], figures[sides[1]]
    if UNNAMED_OPEN_GROUP in part.table.coded(age)[1] and ages.size > 1:
        # In a year whose single ages stop sooner, the group starts sooner too.
        values[-1, np.isnan(values[-2])] = before[-1, np.isnan(values[-2])] = np.nan
    cautions = []
    if absent := values.size - sides[0].sum():
        cautions.append(f"{name} has no row for {absent:,} of its ages and years. They count as missing.")
    if (split := np.unique(years[marks != ""])).size:
        cautions.append(
            f"{name} has a change of territory in {listing(split)}. From that year on, the figures are for the new one."
        )
    if unknown.any() and (lost := np.nansum(_figures(whole.only(unknown), part))):
        cautions.append(f"{name} has {lost:,.0f} of unknown age, who were left out.")
    grid = Grid(ages, last_age, all_years, values, before, may_be_open)
    if part.quantity not in ("rate", "q") and not options.ages:
        cautions += _unequal_totals(whole.only(totals), whole.only(unknown), part, grid)
    return replace(grid, cautions=tuple(cautions))


def _with_open_group_named(table: Table, age: int) -> Table:
    codes, texts = table.coded(age)
    if UNNAMED_OPEN_GROUP not in texts:
        return table
    oldest = max((group[1] for text in texts if (group := age_group(text)) and group[1] < np.inf), default=-1)
    named = pa.array([f"{oldest + 1:.0f}+" if text == UNNAMED_OPEN_GROUP else text for text in texts], TEXT)
    columns = list(table.columns)
    columns[age] = columns[age]._replace(texts=named.take(codes))
    return replace(table, columns=tuple(columns))


def _within(table: Table, firsts: IntArray, lasts: FloatArray | None, wanted: Span | None, what: str) -> Table:
    if wanted is None:
        return table
    kept = ((firsts if lasts is None else lasts) >= wanted[0]) & (firsts <= wanted[1])
    if not kept.any():
        raise InputError(f"{table} has no rows for the {what} {label(wanted)}. Choose others.", (what,))
    return table.only(kept)


def _figures(table: Table, part: Part) -> FloatArray:
    values = numbers(table, part.column, part.quantity not in ("rate", "q"), part.beside).values
    values = values if part.unit == "ones" else values / 10.0 ** PLACES[part.unit]
    table.refuse(part.column, (values < 0) | np.isinf(values), "Give zero or more, or NA if it is not known.")
    if part.quantity == "q":
        table.refuse(part.column, values > 1, "A probability is 1 at most: give fractions, not per mille.")
    return values


def _ages(table: Table, placed: dict[str, int], options: GridOptions) -> tuple[IntArray, FloatArray, bool]:
    """Each row's first and last age, and whether it is left unsaid if the last group is open."""
    firsts, lasts = age_groups(table, placed["age"])
    if "is_open" in placed:
        is_open = table.where(placed["is_open"], lambda text: key(text) in ("true", "t", "1", "yes", "wahr", "vrai"))
        lasts = np.where(is_open, np.inf, lasts)
    starts, is_top = np.unique(firsts), firsts == firsts.max()
    is_bare = firsts == lasts
    may_be_open = bool(is_bare[is_top].all()) and "is_open" not in placed and options.open_ended is None
    if options.open_ended is False:
        table.refuse(placed["age"], np.isinf(lasts), "That is an open group, so remove open_ended.", "open_ended")
    is_abridged = starts.size > 4 and starts.tolist() == [0, 1, *range(5, starts[-1] + 1, 5)]
    if starts.size > 1 and (options.grouped or (is_abridged and options.grouped is None)):
        ends = np.append(starts[1:], 2 * starts[-1] - starts[-2]) - 1
        lasts = np.where(is_bare, ends[np.searchsorted(starts, firsts)], lasts)
    if options.open_ended:
        table.refuse(
            placed["age"], is_top & ~is_bare & np.isfinite(lasts), "It ends, so remove open_ended.", "open_ended"
        )
        lasts = np.where(is_top, np.inf, lasts)
    return firsts, lasts, may_be_open


def _age_axis(table: Table, age: int, firsts: IntArray, lasts: FloatArray) -> tuple[IntArray, int | None, IntArray]:
    """The first age of each group, the last age of the last (None if open), and each row's group."""
    # As complex numbers, the pairs sort by their first age and then their last.
    groups, rows = np.unique(firsts + 1j * np.minimum(lasts, 1e6), return_inverse=True)
    if (broken := np.flatnonzero(groups.real[1:] != groups.imag[:-1] + 1)).size:
        below, above = (int((rows == group).argmax()) for group in (broken[0], broken[0] + 1))
        raise InputError(
            f"{table}: age {table.text(age, below)} ({table.place(below)}) is followed by {table.text(age, above)} "
            f"({table.place(above)}), which leaves a gap or overlaps. Give every age once, and write groups like "
            "65-69. If each age is the first of its group, give grouped=True.",
            remedies=[{"grouped": True}] * bool((firsts == lasts).any() and (np.diff(np.unique(firsts)) > 1).sum() > 1),
        )
    return groups.real.astype(np.int64), None if np.isinf(lasts.max()) else int(lasts.max()), rows


def _refuse_repeats(table: Table, placed: dict[str, int], places: IntArray) -> None:
    if (repeated := pd.Index(places).duplicated()).any():
        same = table.only(places == places[repeated.argmax()])
        others = [at for at in range(len(table.headers)) if at not in placed.values() and len(same.coded(at)[1]) > 1]
        ask_for_rows(table, others)
        raise InputError(
            f"{table} gives age {same.text(placed['age'], 0)} in {same.text(placed['year'], 0)} more than once, on "
            f"{table.sheet.row_word}s {listing(same.lines)}. Keep one row for each age, year and sex. If a column "
            'tells populations or sexes apart, name it, as in columns={"region": "Scheme"}.'
        )


def _unequal_totals(totals: Table, unknown: Table, part: Part, grid: Grid) -> list[str]:
    """A total that is not the sum of the ages is a sign that some were lost."""
    if not len(totals):
        return []
    year = part.layout.placed["year"]
    years, marks = marked_years(totals, year)
    sums = pd.Series(np.nansum(grid.values, axis=0), grid.years)
    if len(unknown):
        sums = sums.add(pd.Series(_figures(unknown, part)).groupby(marked_years(unknown, year)[0]).sum(), fill_value=0)
    stated = _figures(totals, part)
    unequal = (np.abs(sums.reindex(years).to_numpy() - stated) > 1 + _TOTALS_AGREE_WITHIN * stated) & (marks != "-")
    if not unequal.any():
        return []
    return [
        f"{totals.sheet.short_name} has totals that are not the sum of its ages, in "
        f"{listing(np.unique(years[unequal]))}. The ages were used: check that none is missing."
    ]
