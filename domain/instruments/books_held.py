"""The books inside a contract, whether it holds them, swaps them or measures their profit."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument, Position

_Contract = TypeVar("_Contract", bound=Instrument)


def book_units(contract: Instrument) -> dict[Book, float]:
    """The units of each book's cash flows that are in the contract's. They carry the chance in its members' deaths."""
    if isinstance(contract, Book):
        return {contract: 1.0}
    units: dict[Book, float] = {}
    for underlying, quantity in contract.underlyings():
        for book, units_in_one in book_units(underlying).items():
            units[book] = units.get(book, 0.0) + quantity * units_in_one
    return units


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
