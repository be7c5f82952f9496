"""A book's likeness on national populations, for a contract on an index."""

from collections.abc import Mapping

import numpy as np

from longevity.domain.base.arrays import AnyArray, FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.ranges import MAX_AGE, at_least
from longevity.domain.base.texts import require_short
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.portfolio import populations_of

# These belong to a person, and not to a benefit.
_PERSONAL = ("policy_id", "rating", "spouse_rating", "count", "simulated", "chance_weight")


@recorded
def model_points(book: AnnuityBook, follows: Mapping[str, str] | None = None, *, width: int = 5) -> AnnuityBook:
    """The book's benefits, with each band of `width` years of age at one whole age: its mean by amounts.

    `follows` maps the book's populations to national ones. Ratings and ids are left out. So are pensions that stop at
    an age, such as children's, which have next to no longevity risk.
    """
    checked(book, AnnuityBook, "book")
    names: Mapping[str, str] = checked(follows or {}, Mapping[str, str], "follows")
    at_least(width, 1, "width")
    for population in populations_of([book]) if names else ():
        if population not in names:
            raise InputError(f"In follows: {unknown('population', population, names)}", ("follows",))
    is_for_life = np.isnan(book.column("end_age")) & (book.amounts > 0)
    if not is_for_life.any():
        raise InputError("The book has no pension for life, so it has no model points.", ("book",))

    columns = {name: values[is_for_life] for name, values in book.columns.items() if name not in _PERSONAL}
    amounts = columns.pop("annual_amount") * book.column("count")[is_for_life]
    _, band = distinct(columns["population"], columns["age"] // width, book.statuses[is_for_life])
    for name in columns.keys() & {"age", "spouse_age", "years_retired"}:
        columns[name] = _whole_means(columns[name], amounts, band)
    for name in columns.keys() & {"population", "spouse_population"}:
        columns[name] = _renamed(columns[name], names)

    firsts, point = distinct(*columns.values())
    merged = {name: values[firsts] for name, values in columns.items()} | {"annual_amount": np.bincount(point, amounts)}
    return book.replace(columns=merged, labels=None, individual_deaths=False, ratings_weights=None, cautions=())


def _whole_means(years: FloatArray, amounts: FloatArray, band: AnyArray) -> FloatArray:
    """A blank stays one."""
    is_given = ~np.isnan(years)
    totals, weights = (np.bincount(band, np.where(is_given, values, 0)) for values in (amounts * years, amounts))
    means = np.round(totals[band] / np.where(is_given, weights[band], np.nan))
    return np.asarray(np.minimum(means, MAX_AGE - 1))


def _renamed(populations: AnyArray, names: Mapping[str, str]) -> AnyArray:
    written, codes = np.unique(populations, return_inverse=True)
    renamed = [names.get(name, name) for name in written.tolist()]
    require_short(renamed, codes.size)
    return np.asarray(np.array(renamed)[codes])
