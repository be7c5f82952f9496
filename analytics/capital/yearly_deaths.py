"""How much a book's own deaths tell, and how much they cost, in each future year."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet

_PATHS = 64
# A year in which nobody is left tells nothing.
_FEWEST_DEATHS = 1e-3


class YearlyDeaths(NamedTuple):
    """By year, for each member's chance `q` of dying in it and their amount `b`.

    `effective` is `sum(q b)² / sum(q b²)`. `variance_shares` says when the chance in the book's value is revealed, as
    if each amount were a level annuity or a sum assured: in proportion to `sum(q (b x what a death changes)²)`.
    """

    effective: FloatArray
    variance_shares: FloatArray

    @classmethod
    def of(cls, book: Book, scenarios: ScenarioSet, curve: YieldCurve, years: int) -> "YearlyDeaths":
        block = scenarios.block(0, min(scenarios.paths, _PATHS))
        flows = book.flows_by_policy(block.status_tables)
        times = np.arange(1, max(years, book.horizon) + 1)
        by_year = [alive.mean(axis=1) for alive in flows.cohorts.survival(block, 12 * times, flows.assumption)]
        alive = np.array(by_year)
        dying = -np.diff(alive, axis=0, prepend=1)

        first_rows, member_of_row = book.holders
        counts, cohorts = book.column("count")[first_rows], flows.cohorts.below[first_rows]
        amounts = np.bincount(member_of_row, book.amounts) / counts
        sums, squares = (np.bincount(cohorts, counts * amounts**power, alive.shape[1]) for power in (1, 2))
        effective = np.square(dying @ sums) / np.maximum(dying @ squares, np.finfo(float).tiny)

        discount = curve.replace(extrapolation="flat_forward").discount(times)[:, None]
        at_stake = discount
        if isinstance(book, AnnuityBook):
            at_stake = np.cumsum((discount * alive)[::-1], axis=0)[::-1] / np.maximum(alive, np.finfo(float).tiny)
        variances = (dying * at_stake**2) @ squares
        return cls(np.maximum(effective, _FEWEST_DEATHS)[:years], (variances / (variances.sum() or 1))[:years])


def schemes_book(contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve) -> Book | None:
    """The book whose deaths say most of the scheme's level, if the scheme has risks of its own."""
    risk = scenarios.scheme_risk
    own = {name for name in risk.populations if risk.counted(name)} if risk else set()
    books = [book for book in books_in(contracts) if own & set(populations_of([book]))]
    return max(books, key=lambda book: YearlyDeaths.of(book, scenarios, curve, 1).effective[0], default=None)
