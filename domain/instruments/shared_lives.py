"""Which books have lives in common, and which look as if they were meant to."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.lives import life_numbers
from longevity.domain.instruments.membership import REPEATS_IDS, doubtful_repeats

_ONE_CHOICE = "Choose the simulated lives once, for the whole book, and narrow that with where."
_VARIANCE_MISSED = 0.2


def groups_sharing_lives(books: Iterable[Book]) -> list[list[Book]]:
    """No life is in two groups, so their deaths are independent given the rates. The order of the books is kept."""
    every_book = list(books)
    if len(every_book) < 2:
        return [[book] for book in every_book]
    numbers = life_numbers([book.lives for book in every_book])
    groups: list[list[int]] = []
    for new in range(len(every_book)):
        linked = [group for group in groups if any(np.isin(numbers[new], numbers[old]).any() for old in group)]
        merged = sorted([new, *(old for group in linked for old in group)])
        groups = sorted([merged, *(group for group in groups if group not in linked)])
    return [[every_book[at] for at in group] for group in groups]


def doubtful_lives(contract: Instrument) -> Iterator[str]:
    """Warnings for wherever the chance in the contract's deaths counts."""
    held = [
        (book, quantity * units)
        for part, quantity in contract.single_contracts()
        for book, units in book_units(part).items()
    ]
    owed = list(dict.fromkeys(book for book, units in held if units > 0))
    received = list(dict.fromkeys(book for book, units in held if units < 0 and book not in owed))
    for book in received:
        yield from _not_among(book, [other for other in owed if type(other) is type(book)])
    for book, other in itertools.combinations(owed, 2):
        yield from _owed_twice(book, other)
    for book in (*owed, *received):
        yield from _unannounced_repeats(book)


def _not_among(swapped: Book, owed: list[Book]) -> Iterator[str]:
    if not owed:
        return
    own_numbers, *owed_numbers = life_numbers([book.lives for book in (swapped, *owed)])
    owed_populations = np.concatenate([np.unique(book.lives.populations) for book in owed])
    is_missing = ~np.isin(own_numbers, np.concatenate(owed_numbers))
    is_missing &= np.isin(swapped.lives.populations, owed_populations)
    if not is_missing.any():
        return
    missing_ids = swapped.lives.ids[is_missing]
    if (missing_ids == "").any() or not any((book.lives.ids != "").any() for book in owed):
        remedy = "If they are the same people, give both books the column policy_id."
    else:
        examples = listing(dict.fromkeys(missing_ids.tolist()), most=3)
        remedy = f"If they are the same people, make their ids, populations and ages agree: see {examples}."
    yield (
        f"{np.unique(own_numbers[is_missing]).size:,} of the {np.unique(own_numbers).size:,} lives in the swapped "
        f"{swapped.label} are not found in a book that is owed. They die independently of its members, so the swap "
        f"adds their sampling risk and removes none. {remedy}"
    )


def _owed_twice(book: Book, other: Book) -> Iterator[str]:
    """Two schemes that each number their members from 1 look like this."""
    if type(book) is not type(other) or "policy_id" not in book.columns or "policy_id" not in other.columns:
        return
    own_numbers, other_numbers = life_numbers([book.lives, other.lives])
    shared = np.intersect1d(own_numbers, other_numbers).size
    if shared:
        yield (
            f"Two books that are owed have {shared:,} lives in common, by id, population and age, and each dies in "
            "both at once. If they are different people, give each book ids of its own."
        )


def _unannounced_repeats(book: Book) -> Iterator[str]:
    """A reader says so itself. A book that release 0.1.0 resized does not, and its copies have one id."""
    if "policy_id" not in book.columns or any(REPEATS_IDS in text for text in book.cautions):
        return
    [numbers] = life_numbers([book.lives])
    holders = np.unique(numbers[: book.policies]).size
    if holders < book.policies and doubtful_repeats(book.columns, book.specs).any():
        yield (
            f"The {book.policies:,} policies of the {book.label} are held by {holders:,} lives, since rows with the "
            "same id, population and age die together. If they are different people, give each its own id."
        )


def partly_simulated_lives(contract: Instrument) -> Iterator[str]:
    for group in groups_sharing_lives(book_units(contract)):
        if len({book.individual_deaths for book in group}) > 1:
            yield (
                "Two books have lives in common, and only one has individual_deaths. In this valuation those lives "
                "die by chance in one book and as expected in the other. Set individual_deaths on both, or on neither."
                + (f" {_ONE_CHOICE}" if any("simulated" in book.columns for book in group) else "")
            )
        elif any("simulated" in book.columns for book in group):
            yield from _unlike_choices(group)
            yield from _too_few_chosen(max(group, key=lambda book: book.amounts.sum()))


def _unlike_choices(books: list[Book]) -> Iterator[str]:
    numbers = life_numbers([book.lives for book in books])
    lives = np.concatenate([own[: book.policies] for own, book in zip(numbers, books, strict=True)])
    weights = np.concatenate([_chosen(book) * book.column("chance_weight") for book in books])
    if distinct(lives, weights)[0].size > np.unique(lives).size:
        yield f"Two books share lives and simulate different ones, so their deaths do not offset. {_ONE_CHOICE}"


def _chosen(book: Book) -> FloatArray:
    return book.columns.get("simulated", book.column("count"))


def _too_few_chosen(book: Book) -> Iterator[str]:
    """Lives that were chosen for a whole book may not stand for a small part of it."""
    first_rows, member_of_row = book.holders
    squares = np.square(np.bincount(member_of_row, book.amounts / book.column("count")))
    carried = squares @ (_chosen(book) * np.square(book.column("chance_weight")))[first_rows]
    whole = squares @ book.column("count")[first_rows]
    if abs(carried - whole) > _VARIANCE_MISSED * whole:
        yield (
            f"The simulated lives of the {book.label} carry about {carried / whole:.0%} of its sampling variance, "
            "since they were chosen for a larger book. To value this part by itself, choose its simulated lives again."
        )
