"""Find one date's members among another's, and the inflation that their pensions follow."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.markets.inflation import Inflation


def have_ids(books: Sequence[Book]) -> bool:
    return all((book.column("policy_id") != "").all() for book in books)


def _people(book: Book) -> pd.MultiIndex:
    """A widow may have her husband's id, so a person is an id in a population."""
    return pd.MultiIndex.from_arrays([book.column("policy_id"), book.column("population")])


def share_found(book: Book, among: Sequence[Book]) -> FloatArray:
    """By row, the share of its people who are in any of those books. Only a model point can be there in part."""
    counts = [pd.Series(other.column("count"), _people(other)) for other in among]
    found = pd.concat(counts).groupby(level=[0, 1]).max().reindex(_people(book), fill_value=0.0)
    return np.asarray(np.minimum(found.to_numpy() / book.column("count"), 1))


def ages_moved_by(book: Book, later: Sequence[Book]) -> FloatArray:
    """By row, how much older its member is in those books, or NaN."""
    ages = pd.concat([pd.Series(other.column("age"), _people(other)) for other in later]).groupby(level=[0, 1]).max()
    return np.asarray(ages.reindex(_people(book)).to_numpy() - book.column("age"))


def inflation_in(position: Instrument) -> dict[str, Inflation]:
    books = [book for book in books_in([position]) if isinstance(book, AnnuityBook)]
    return {index: inflation for book in reversed(books) for index, inflation in (book.inflation or {}).items()}


def unindexed_fixed_legs(earlier: Instrument, later: Instrument) -> Iterator[str]:
    before = inflation_in(earlier)
    for swap, _ in later.single_contracts():
        now = inflation_in(swap) if isinstance(swap, LongevitySwap) else {}
        if changed := [index for index, inflation in now.items() if before.get(index, inflation) != inflation]:
            yield (
                f"{listing(changed)} has changed, and the {swap.label} has its fixed leg in money, so it hedges "
                "inflation too. If the real swap's fixed leg follows the index, that gain or loss is not yours."
            )
