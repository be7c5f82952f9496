"""Split a table into its parts: one quantity, for one sex of one region."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from longevity.domain.base.arrays import IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.mortality.population import Sex
from longevity.persistence.files.numbers import MISSING
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key
from longevity.persistence.readers import labels
from longevity.persistence.readers.mortality.layouts import Layout
from longevity.persistence.readers.mortality.quantities import (
    AT_RISK,
    ExposureKind,
    Heading,
    Quantity,
    Unit,
    heading_of,
    measure_of,
    quantity_of,
)
from longevity.persistence.readers.sexes import sex_of, sex_of_column, split_sex

_ANY_VALUE = ("value", "values", "obsvalue", "count", "number", "n")
_LIFE_TABLE = ("ax", "lx", "dx", "tx", "ex", "px", "nax", "ndx", "nlx", "npx")


@dataclass(frozen=True, eq=False)
class Part:
    """`quantity` is None if nothing says what it is. `beside` are the table's columns of figures.

    `is_headed` if its header or its rows name the quantity, and not just the title or the file's name, and `is_named`
    if the user did.
    """

    layout: Layout
    heading: Heading
    rows: IntArray
    column: int
    beside: tuple[int, ...]
    quantity: Quantity | None
    kind: ExposureKind | None
    sex: Sex | None
    region: str | None
    is_headed: bool
    is_named: bool = False
    unit: Unit = "ones"

    def __str__(self) -> str:
        return str(self.table)

    @property
    def table(self) -> Table:
        return self.layout.table


class _Values(NamedTuple):
    column: int
    quantity: Quantity | None
    kind: ExposureKind | None
    sex: Sex | None


def parts_of(layout: Layout, sexes: Mapping[str, Sex] | None = None, *, has_units: bool = False) -> list[Part]:
    table, placed = layout.table, dict(layout.placed)
    heading = heading_of(table, has_units=has_units)
    named = [at for at, header in enumerate(table.headers) if key(header) == "population"]
    if named and "region" not in placed and table.where(named[0], _is_a_name).all():
        placed["region"] = named[0]
    values, redundant = _value_columns(table, placed)
    if not values:
        raise InputError(
            f"{table} has the columns {listing(table.headers, most=12)}. It needs deaths and exposure, or rate, or a "
            'column for each sex. Name them, as in columns={"deaths": "Dth"}.',
            ("columns",),
        )
    beside = tuple(value.column for value in values)
    if all(value.quantity for value in values):
        placed.pop("measure", None)
    ignoring = table.ignoring([*placed.values(), *beside, *redundant])
    layout = Layout(replace(table, cautions=(*table.cautions, *ignoring)), placed)
    parts = []
    for (rows, sex, region, measure), value in itertools.product(_groups(layout, sexes or {}), values):
        if sex and value.sex not in (None, "total", sex):
            raise InputError(f"{table} gives sexes both in a column and in its headers. Keep one.")
        quantity, kind = (value.quantity, value.kind) if value.quantity else measure or (heading.quantity, None)
        kind = kind or heading.kind_for(quantity)
        said = (sex or value.sex or heading.sex, region or heading.region, bool(value.quantity or measure))
        parts.append(Part(layout, heading, rows, value.column, beside, quantity, kind, *said, quantity in placed))
    return parts


def _is_a_name(label: str) -> bool:
    return label[:1].isalpha() and label.lower() not in MISSING


def _value_columns(table: Table, placed: dict[str, int]) -> tuple[list[_Values], list[int]]:
    """The columns of figures, and those of a life table that only follow from its rates."""
    free = {
        at: (sex_of_column(table, at), split_sex(header)[1])
        for at, header in enumerate(table.headers)
        if header and at not in placed.values()
    }
    # Beside N(x) and D(x), M(x) is a commutation function and no rate.
    if {"N(x)", "Nx"} & set(table.headers):
        free = {at: found for at, found in free.items() if table.headers[at] not in ("M(x)", "Mx")}
    keys = {at: "".join(rest) for at, (_, rest) in free.items()}
    # A life table's dx and ex are not deaths and exposure, though R's Dx and Ex are.
    is_life_table = bool({"lx", "tx", "qx", "ax"} & set(keys.values()))
    symbols: dict[str, Quantity] = {"dx": "deaths", "ex": "exposure"}
    has_symbols = not is_life_table and symbols.keys() <= set(keys.values())
    values = []
    for quantity in get_args(Quantity):
        if quantity in placed:
            sex, rest = split_sex(table.headers[placed[quantity]])
            usual = quantity_of(rest) or quantity_of([word for word in rest if word == "initial"] + ["exposure"])
            kind = usual[1] if usual and quantity in AT_RISK else None
            values.append(
                _Values(
                    placed[quantity],
                    quantity,
                    kind,
                    sex_of_column(table, placed[quantity]) if rest or not sex else None,
                )
            )
    for at, (sex, rest) in free.items():
        if found := quantity_of(rest) or (has_symbols and keys[at] in symbols and (symbols[keys[at]], None)):
            if found[0] not in placed and not (is_life_table and keys[at] in ("d", "e")):
                values.append(_Values(at, *found, sex))
        elif keys[at] in _ANY_VALUE:
            values.append(_Values(at, None, None, sex))
        elif (alone := sex_of(table.headers[at])) and "sex" not in placed and (keys[at] == "" or len(rest) == 1):
            values.append(_Values(at, None, None, alone))
    if any(value.quantity for value in values):
        values = [value for value in values if value.quantity]
    if [table.headers[value.column].lower() for value in values] == ["m"]:
        values = []
    return values, [at for at in free if is_life_table and keys[at] in _LIFE_TABLE]


_Measure = tuple[Quantity, ExposureKind | None]


def _groups(
    layout: Layout, meanings: Mapping[str, Sex]
) -> Iterator[tuple[IntArray, Sex | None, str | None, _Measure | None]]:
    """The rows of each sex, region and measure."""
    table, placed = layout
    none: tuple[IntArray, list[None]] = np.zeros(len(table), np.int64), [None]
    by_sex, sexes = labels.sexes(table, placed["sex"], meanings) if "sex" in placed else none
    by_region, regions = table.coded(placed["region"]) if "region" in placed else none
    by_measure, measures = table.coded(placed["measure"]) if "measure" in placed else none
    if "region" in placed and len(regions) > 1:
        table.refuse(placed["region"], table.blank(placed["region"]), "Fill in every row.")
    if "measure" in placed:
        # One label throughout is only a caption, and contents can say what it means.
        unknown = ~table.where(placed["measure"], measure_of) & (len(measures) > 1)
        name, known = table.address(placed["measure"]), [label for label in measures if label and measure_of(label)]
        remedy = "Choose those of deaths, exposure, population, rate or q with rows, or give their cells."
        table.refuse(placed["measure"], unknown, remedy, "rows", ({name: label} for label in known))
    codes = (by_region * len(sexes) + by_sex) * len(measures) + by_measure
    order = np.argsort(codes, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        measure = measures[by_measure[rows[0]]]
        yield rows, sexes[by_sex[rows[0]]], regions[by_region[rows[0]]], measure_of(measure or "")
