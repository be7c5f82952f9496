"""Say which column of a table is which: by the user's mapping first, and then by common names."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.persistence.files.placing import column_at
from longevity.persistence.files.table import Table
from longevity.persistence.files.words import key


class ColumnNames:
    """`columns` maps a meaning to the file's header, and `recognise` a header to its usual meaning."""

    def __init__(
        self,
        columns: Mapping[str, str] | None,
        meanings: Collection[str],
        recognise: Callable[[str], str | None],
        ignore: Iterable[str] = (),
    ) -> None:
        self.given: Mapping[str, str] = checked({} if columns is None else columns, Mapping[str, str], "columns")
        self.ignore: tuple[str, ...] = checked(ignore, tuple[str, ...], "ignore")
        self._recognise = recognise
        for meaning in self.given:
            if meaning not in meanings:
                raise InputError(
                    f"{unknown('column', meaning, meanings)} In columns, each of these is set to the file's header.",
                    ("columns", meaning),
                )

    def meanings_in(self, headers: Iterable[str]) -> set[str]:
        """For telling a header from a title, so it does not mind what `placed` would refuse."""
        cells = list(headers)
        mapped = {key(header): meaning for meaning, header in self.given.items()}
        found = {meaning for cell in cells if (meaning := mapped.get(key(cell)) or self._recognise(cell))}
        # A column that is given by its letter, or by a cell of another row, may be under any header of a table.
        elsewhere = set(self.given) - found if found and sum(map(bool, cells)) > 1 else set()
        return found | elsewhere

    def among(self, table: Table, tables: Sequence[Table]) -> "ColumnNames":
        """For one of several tables: without the mapped headers that only the others have."""
        narrowed = copy.copy(self)
        narrowed.given = {
            name: header
            for name, header in self.given.items()
            if has_column(table, header) or not any(has_column(other, header) for other in tables)
        }
        return narrowed

    def mapped(self, table: Table) -> dict[str, int]:
        return {meaning: position_of(table, header, "columns", meaning) for meaning, header in self.given.items()}

    def ignored(self, table: Table) -> set[int]:
        return {position_of(table, header, "ignore") for header in self.ignore}

    def placed(self, table: Table) -> dict[str, int]:
        """The position of each meaning's column."""
        found = self.mapped(table)
        taken = {*found.values(), *self.ignored(table)}
        if table.sheet.placing.numbering and table.headers[-1] == table.sheet.placing.numbering[0]:
            found[table.headers[-1]] = len(table.headers) - 1
        stated = set(found)
        for at, header in enumerate(table.headers):
            meaning = None if at in taken else self._recognise(header)
            if meaning is not None and meaning not in stated and found.setdefault(meaning, at) != at:
                raise InputError(
                    f"{table} has two columns that both mean {meaning}: {table.name(found[meaning])!r} and "
                    f"{header!r}. Choose one with columns, by its header or its letter.",
                    ("columns",),
                    remedies=[{"columns": {meaning: table.address(one)}} for one in (found[meaning], at)],
                )
        return found


def _matches(table: Table, header: str) -> list[int]:
    """By its name, or else by any cell of the header, or by the cells joined, or else by its letter."""
    columns = range(len(table.headers))
    names = [[table.name(at)] for at in columns]
    cells = [[*table.stack(at), " ".join(table.stack(at))] for at in columns]
    for written in (str, key):
        for spellings in (names, cells):
            if found := [at for at in columns if written(header) in map(written, spellings[at])]:
                return found
    position = column_at(header)
    at = -1 if position is None else position - table.sheet.placing.cells.first_column
    return [at] if at in columns else []


def has_column(table: Table, header: str) -> bool:
    return bool(_matches(table, header))


def position_of(table: Table, header: str, option: str, meaning: str | None = None) -> int:
    found = _matches(table, header)
    if not found:
        names = [table.name(at) for at in range(len(table.headers))]
        raise InputError(f"{table}: {unknown('column', header, names)}", (option,))
    if len(found) > 1:
        addresses = [table.address(at) for at in found]
        raise InputError(
            f"{table} has several columns called {header!r}. Give one of {listing(map(repr, addresses))}.",
            (option,),
            remedies=[{option: {meaning: address}} for address in addresses if meaning],
        )
    return found[0]
