"""A member's status, and the name of the table that a population has for it."""

from collections.abc import Iterable
from typing import Literal

Status = Literal["pensioner", "deferred", "dependant"]
STATUSES: tuple[Status, ...] = ("pensioner", "deferred", "dependant")


def table_name(population: str, status: str) -> str:
    """A population's own name stands for its pensioners, and for everyone who has no table of their own."""
    return population if status == "pensioner" else f"{population} ({status})"


def population_of(table: str) -> str:
    for status in STATUSES[1:]:
        table = table.removesuffix(f" ({status})")
    return table


def status_tables_in(names: Iterable[str]) -> frozenset[str]:
    return frozenset(name for name in names if name != population_of(name))
