"""The books inside a contract, whether it holds them, swaps them or measures their profit."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument, Position

_Contract = TypeVar("_Contract", bound=Instrument)


def book_units(contract: Instrument, after: float = 0.0) -> dict[Book, float]:
    """The units of each book's cash flows that are in the contract's. They carry the chance in its members' deaths.

    With `after`, they are the units that still carry it that many years on.
    """
    if isinstance(contract, Book):
        return {contract: 1.0}
    units: dict[Book, float] = {}
    for underlying, quantity in contract.underlyings() if contract.cover_ends > after else ():
        for book, units_in_one in book_units(underlying, after).items():
            units[book] = units.get(book, 0.0) + quantity * units_in_one
    return units


def periods_of_cover(contracts: Iterable[Instrument]) -> list[tuple[float, float]]:
    """From and until, in years. Within each, every contract follows the same units of each book."""

    def ends_in(contract: Instrument) -> set[float]:
        inner = [ends_in(underlying) for underlying, _ in contract.underlyings()]
        return set.union({contract.cover_ends}, *inner) if contract.has_policies else set()

    return list(itertools.pairwise(sorted(set.union({0.0, math.inf}, *map(ends_in, contracts)))))


def books_in(contracts: Iterable[Instrument]) -> list[Book]:
    """Each once, in the order of their first appearance."""
    return list(dict.fromkeys(book for contract in contracts for book in book_units(contract)))


def with_parts_changed(contract: _Contract, change: Callable[[Instrument], Instrument]) -> _Contract:
    """The contract after `change` has been applied to it and to every contract in it, the innermost first."""

    def rebuilt(item: Any) -> Any:
        if isinstance(item, tuple):
            items = tuple(map(rebuilt, item))
            return item if all(new is old for new, old in zip(items, item, strict=True)) else items
        if not isinstance(item, Instrument | Position):
            return item
        fields = {name: rebuilt(value) for name, value in item.field_values().items()}
        if any(value is not getattr(item, name) for name, value in fields.items()):
            item = item.replace(**fields)
        return change(item) if isinstance(item, Instrument) else item

    changed: _Contract = rebuilt(contract)
    return changed


def with_expected_deaths(contract: _Contract) -> _Contract:
    """The contract with no book that simulates individual deaths."""

    def expected(part: Instrument) -> Instrument:
        return part.with_expected_deaths() if isinstance(part, Book) else part

    return with_parts_changed(contract, expected)
