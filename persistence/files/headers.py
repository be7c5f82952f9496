"""Say which column of a table is which: by the user's mapping first, and then by common names."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, unknown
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
        mapped = {key(header): meaning for meaning, header in self.given.items()}
        return {found for header in headers if (found := mapped.get(key(header)) or self._recognise(header))}

    def among(self, table: Table, tables: Sequence[Table]) -> "ColumnNames":
        """For one of several tables: without the mapped headers that only the others have."""
        own, anywhere = set(map(key, table.headers)), {key(header) for one in tables for header in one.headers}
        narrowed = copy.copy(self)
        narrowed.given = {name: header for name, header in self.given.items() if key(header) not in anywhere - own}
        return narrowed

    def mapped(self, table: Table) -> dict[str, int]:
        return {meaning: position_of(table, header, "columns") for meaning, header in self.given.items()}

    def ignored(self, table: Table) -> set[int]:
        return {position_of(table, header, "ignore") for header in self.ignore}

    def placed(self, table: Table) -> dict[str, int]:
        """The position of each meaning's column."""
        found = self.mapped(table)
        taken = {*found.values(), *self.ignored(table)}
        for at, header in enumerate(table.headers):
            meaning = None if at in taken else self._recognise(header)
            if meaning is not None and meaning not in self.given and found.setdefault(meaning, at) != at:
                raise InputError(
                    f"{table} has two columns that both mean {meaning}: {table.name(found[meaning])!r} and "
                    f"{header!r}. Choose one with columns, or rename the other.",
                    ("columns",),
                )
        return found


def position_of(table: Table, header: str, option: str) -> int:
    names = [table.name(at) for at in range(len(table.headers))]
    found = [at for at, name in enumerate(names) if name == header]
    found = found or [at for at, name in enumerate(names) if key(name) == key(header)]
    if not found:
        raise InputError(f"{table}: {unknown('column', header, names)}", (option,))
    if len(found) > 1:
        raise InputError(f"{table} has several columns called {header!r}. Rename all but one.")
    return found[0]
