"""What a store keeps of a book, or of members' records, in place of the members."""

import numpy as np
import pandas as pd

from longevity.domain.base.records import Entity
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.spells import Label
from longevity.domain.privacy.small_groups import as_columns, joined, with_small_groups_mixed


def holds_members(entity: Entity) -> bool:
    return isinstance(entity, Book | Experience) and entity.aggregate_of is None


def is_aggregate(entity: Entity) -> bool:
    return isinstance(entity, Book | Experience) and entity.aggregate_of is not None


def aggregate_book(book: Book, original_id: str) -> Book:
    """A row for each status and population, with its policies, their mean whole age and their mean amounts.

    Bands of age of its own, set against those of a valuation's breakdown, could differ by one member.
    """
    counts = book.column("count")
    amounts = [name for name in book.columns if book.specs[name].is_amount]
    rows = pd.DataFrame(
        {
            "status": book.statuses.astype(object),
            "population": book.column("population").astype(object),
            "people": book.people_by_row,
            "count": counts,
            **{name: counts * book.column(name) for name in ("age", *amounts)},
        }
    )
    totals = with_small_groups_mixed(rows).groupby(["status", "population"], as_index=False).sum()
    means = {name: (totals[name] / totals["count"]).to_numpy() for name in ("age", *amounts)}
    return book.replace(
        columns={
            "population": totals["population"].to_numpy(np.str_),
            **means,
            "age": np.floor(means["age"]),
            "count": totals["count"].to_numpy(),
        },
        populations_in_aggregate=tuple(populations_of([book])),
        labels={"status": totals["status"].to_numpy(np.str_)},
        aggregate_of=original_id,
    )


def aggregate_records(members: Experience, original_id: str) -> Experience:
    """Deaths and exposure by lives alone. Ages are joined, under the first, until they have five years of exposure."""
    rows = members.rows
    rows["band"] = rows.groupby(["population", "year"])["exposure"].transform(lambda own: joined(own.to_numpy()))
    cells = rows.groupby(["population", "year", "band"], sort=False, as_index=False).agg(
        age=("age", "min"), exposure=("exposure", "sum"), deaths=("deaths", "sum")
    )
    nobody = members.spells.take(np.zeros(0, np.int64))
    populations = Label(np.array(members.populations), np.zeros(0, np.int64))
    return members.replace(
        columns=as_columns(members, cells.assign(amount_exposure=np.nan, amount_deaths=np.nan)),
        spells=nobody.replace(annual_amount=None, labels={"population": populations}),
        people_in_aggregate=members.people,
        aggregate_of=original_id,
    )
