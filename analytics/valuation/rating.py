"""Give a book the ratings that were fitted to its scheme's deaths."""

import numpy as np
import pandas as pd

from longevity.analytics.mortality.bands import as_numbers, banded
from longevity.domain.base.arrays import AnyArray, TextArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.mortality.rating_factors import RatingFactors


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
    return book.replace(columns={**book.columns, "rating": rating})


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
