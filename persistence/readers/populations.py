"""Give the labels in a file, such as M and F, the names of a study's populations."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, choose, listing, unknown
from longevity.domain.base.source_file import SourceFile
from longevity.persistence.files.rows import Sheet
from longevity.persistence.files.table import Table
from longevity.persistence.readers.sexes import require_same_sex, sex_named, sex_of

PopulationNames = str | Mapping[str, str]


class Labelled(Protocol):
    """A column of figures. `label` is the sex or population that its file gives it."""

    @property
    def label(self) -> str | None: ...

    @property
    def table(self) -> Table: ...

    @property
    def figure(self) -> int: ...


def checked_names(population: PopulationNames | None) -> PopulationNames | None:
    names: PopulationNames | None = checked(population, str | Mapping[str, str] | None, "population")
    return names


def renamed(label: str, names: Mapping[str, str]) -> str | None:
    """A label matches as it is written, or else in any letter case, or else as any spelling of its sex."""
    for form in (str, str.casefold, sex_of):
        for written, name in names.items():
            if form(label) is not None and form(written) == form(label):
                return name
    return None


def rows_by_label(table: Table, column: int, is_sex: bool) -> dict[str, Table]:
    """The rows of each label in a column of sexes or populations."""
    table.refuse(column, table.blank(column), "Fill in every row.")
    table.require_short(column)
    codes, written = table.coded(column)
    names = np.array([(sex_of(label) if is_sex else None) or label for label in written])[codes]
    return {name: table.only(names == name) for name in dict.fromkeys(names.tolist())}


def named_columns(columns: Sequence[Labelled], population: PopulationNames | None, what: str) -> dict[str, int]:
    """The position of each population's column. `what` is what the columns hold."""
    owner = listing(dict.fromkeys(str(column.table) for column in columns))
    places = [column.table.sheet.name or _stem(column.table.sheet) for column in columns]
    labels = [column.label or place for column, place in zip(columns, places, strict=True)]
    if len(set(labels)) < len(labels):
        labels = [
            f"{place} {label}" if places.count(place) > 1 else place
            for label, place in zip(labels, places, strict=True)
        ]
    if len(set(labels)) < len(labels):
        alike = [column for column, label in zip(columns, labels, strict=True) if labels.count(label) > 1]
        addresses = [column.table.address(column.figure) for column in alike]
        message = f"{owner} has several columns of {what} for the same lives: {listing(map(repr, addresses))}."
        raise choose("columns", ({what: address} for address in addresses), f"{message} Choose one with columns.")
    example = f'population={{"{labels[0]}": "men"}}'
    if isinstance(population, str):
        wanted = sex_named(population)
        own = [at for at, column in enumerate(columns) if wanted and sex_of(column.label or "") == wanted]
        if len(columns) > 1 and len(own) != 1:
            message = f"{owner} holds {listing(labels)}. Name each that you want, as in {example}."
            raise choose(
                "population", ({label: population} for label in labels if sex_named(label) in (None, wanted)), message
            )
        at = own[0] if own else 0
        require_same_sex(population, columns[at].label, columns[at].table)
        return {population: at}
    if population is None:
        if labels != [column.label for column in columns]:
            remedy = (
                'population="men"' if len(columns) == 1 else f"the name of each of {listing(labels)}, as in {example}"
            )
            message = f"{owner} does not say which population each table is for. Give {remedy}."
            raise choose("population", [{label: label for label in labels}], message)
        return {label: at for at, label in enumerate(labels)}
    named: dict[str, int] = {}
    for written, name in population.items():
        matches = [at for at, label in enumerate(labels) if renamed(label, {written: name})]
        matches = matches or [at for at, place in enumerate(places) if renamed(place, {written: name})]
        if len(matches) != 1:
            raise InputError(f"{owner}: {unknown('label', written, labels)}", ("population", written))
        require_same_sex(name, columns[matches[0]].label, columns[matches[0]].table)
        if named.setdefault(name, matches[0]) != matches[0]:
            raise InputError(f"Two tables are given for {name!r}. Keep one.", ("population", written))
    if not named:
        raise InputError(f"population is empty. Name each table that you want, as in {example}.", ("population",))
    return named


def _stem(sheet: Sheet) -> str:
    return sheet.file.path.stem if sheet.file else "frame"


def sources_of(chosen: Mapping[str, Labelled]) -> tuple[SourceFile, ...] | None:
    return tuple(dict.fromkeys(source for column in chosen.values() for source in column.table.sources)) or None


def titles_of(chosen: Mapping[str, Labelled]) -> tuple[str, ...] | None:
    """None unless each was published under a name."""
    titles = tuple(dict.fromkeys(column.table.published_as for column in chosen.values()))
    return titles if all(titles) else None


def table_cautions(chosen: Mapping[str, Labelled], population: PopulationNames | None) -> list[str]:
    """Those of each population's table, and one for a name from the file that depends on a guessed code page."""
    cautions: list[str] = []
    for name, column in chosen.items():
        cautions += column.table.cautions
        if not population:
            cautions += column.table.doubting([name])
    return cautions
