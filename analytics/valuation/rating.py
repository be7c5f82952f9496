"""Give a book the ratings that were fitted to its scheme's deaths."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, TextArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning, listing, warn
from longevity.domain.base.figures import rounded
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.mortality.bands import as_numbers, banded
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.mortality.scheme_level import LevelAdjustment
from longevity.domain.projection.scenario_set import ScenarioSet

_ENOUGH_PENSIONERS, _WIDEST_SCALE = 100, 1.25


@recorded
def rate_book(book: AnnuityBook, ratings: RatingFactors) -> AnnuityBook:
    """The book with each member's `rating`. Spouses get none.

    The ratings are relative to the scheme's level, so value the book at that level: on the experience's
    `adjusted_basis`, or on the scenarios that `add_scheme` makes with it.
    """
    checked(book, AnnuityBook, "book")
    checked(ratings, RatingFactors, "ratings")
    if (book.column("rating") != 1).any():
        raise InputError("The book has ratings already, which these would count twice. Read it without them.")
    rating = _looked_up("population", book.column("population"), pd.Series(ratings.base))
    for factor, relativities in ratings.relativities().items():
        rating = rating * _looked_up(factor, _bands_of(book, factor, ratings), relativities)
    doubts = tuple(_pensions_on_another_scale(book, ratings))
    warn(doubts, ModelWarning)
    return book.replace(
        columns={**book.columns, "rating": rating},
        ratings_weights=ratings.experience.settings.weights,
        cautions=(*book.cautions, *ratings.cautions, *doubts),
    )


def _pensions_on_another_scale(book: AnnuityBook, ratings: RatingFactors) -> Iterator[str]:
    ratings.experience.members.require_spells()
    spells = ratings.experience.members.spells
    first_rows, member_of_row = book.holders
    counts = book.column("count")[first_rows] * (book.statuses[first_rows] != "deferred")
    if "annual_amount" not in ratings.bands or spells.annual_amount is None or counts.sum() < _ENOUGH_PENSIONERS:
        return
    in_book = _typical(np.bincount(member_of_row, book.column("annual_amount")), counts)
    in_records = _typical(spells.annual_amount, spells.exit - spells.entry)
    if abs(np.log(in_book / in_records)) > np.log(_WIDEST_SCALE):
        yield (
            f"A typical pension is {rounded(in_book)} in the book, and {rounded(in_records)} in the records. Unless "
            "the book is an untypical part of the scheme, its members are in the wrong bands. Put both in the money of "
            "one date, and both by the year."
        )


def _typical(pensions: AnyArray, weights: AnyArray) -> float:
    """The geometric mean, which a few large pensions hardly move."""
    return float(np.exp(np.average(np.log(pensions[pensions > 0]), weights=weights[pensions > 0])))


def level_and_ratings_apart(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    """Warnings where a book's ratings and its basis's level leave something out between them, or count it twice."""
    for book in book_units(contract):
        for population in populations_of([book]) if isinstance(book, AnnuityBook) else ():
            basis = scenarios.basis_of(population)
            yield from _apart(book, basis.adjustment if basis else None)


def _apart(book: Book, level: LevelAdjustment | None) -> Iterator[str]:
    rated_by = book.ratings_weights if isinstance(book, AnnuityBook) else None
    if rated_by and level is None:
        yield (
            "The book's ratings are relative to the scheme's level, and these rates lack it. Value it on the "
            "experience's adjusted_basis, or give add_scheme that experience."
        )
    elif rated_by and level and level.weights not in (None, rated_by):
        yield (
            f"The book's ratings go with a level by {rated_by}, and this one is by {level.weights}, so the effect of "
            "large pensions is missed or counted twice. Take both from one experience."
        )
    elif level and level.amounts_over_lives and "rating" not in book.columns:
        yield (
            f"The level was measured by lives. By amounts, which the liability follows, mortality is "
            f'{level.amounts_over_lives:.0%} of that. Give weights="amounts", or rate the book.'
        )


def _bands_of(book: AnnuityBook, factor: str, ratings: RatingFactors) -> TextArray:
    if factor == "annual_amount":
        # A member's tranches are one pension.
        _, member_of_row = book.holders
        values: AnyArray = np.bincount(member_of_row, book.column("annual_amount"))[member_of_row]
    elif factor == "status":
        values = book.statuses
    elif factor in (book.labels or {}):
        values = (book.labels or {})[factor]
    else:
        raise InputError(f'The ratings are by {factor}, which the book lacks. Read it with keep=["{factor}"].')
    if factor not in ratings.bands:
        return values
    bands = banded(as_numbers(factor, values) if values.dtype.kind == "U" else values, ratings.bands[factor])
    return bands.names[bands.codes]


def _looked_up(factor: str, bands: TextArray, figures: pd.Series) -> AnyArray:
    found = figures.reindex(bands).to_numpy(float)
    if np.isnan(found).any():
        missing = map(repr, np.unique(bands[np.isnan(found)]).tolist())
        raise InputError(
            f"The book has the {factor} {listing(missing)}, and the ratings are for {listing(map(repr, figures.index))}"
            ". Make the two agree, or leave those members out with where."
        )
    return found
