"""The checks that an actuary runs on membership data before valuing it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from longevity.domain.base.arrays import AnyArray, BoolArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import DataWarning, listing
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.annuity_doubts import has_ended
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.distinct import distinct
from longevity.domain.mortality.status import STATUSES
from longevity.domain.results.book_checks import BookChecks, DataChecks, MembershipTotals

_ALL = "all"
_OLDEST_LIKELY, _OLDEST_DEFERRED, _YOUNGEST_WORKER, _YOUNGEST_PENSIONER = 108, 75, 16, 45
_WIDEST_AGE_GAP = 30
# Younger dependants are more likely to be students than widows.
_YOUNGEST_WIDOW = 30
_LARGEST_OVER_MEAN = 50
# So many people with one date of birth, and so many times the usual number, have a stand-in for an unknown one.
_MANY_BIRTHS, _TIMES_THE_USUAL = 10, 10

Check = tuple[str, str, BoolArray]


@recorded
def check_book(book: Book) -> BookChecks:
    """Counts, amounts and mean ages by status and population, and checks for duplicates and unlikely ages and dates."""
    checked(book, Book, "book")
    checks = [*_duplicates(book), *_unlikely_lives(book)]
    if isinstance(book, AnnuityBook):
        checks += _unlikely_pensions(book)
    rows = [
        (name, description, fails.sum(), book.amounts[fails].sum(), listing(np.flatnonzero(fails)[:5].tolist()))
        for name, description, fails in checks
    ]
    failed = [f"{description.lower()} ({fails.sum():,})" for _, description, fails in checks if fails.any()]
    owner = f"The {book.label}" + (f" of {book.source.name}" if book.source else "")
    cautions = [f"{owner} has policies to look into, which are valued as they are: {'; '.join(failed)}."]
    return BookChecks(
        book=book,
        totals=MembershipTotals(MembershipTotals.tabulate(_totals(book))),
        checks=DataChecks(DataChecks.tabulate(rows)),
        cautions=tuple(cautions) if failed else (),
    ).announced(DataWarning)


def _totals(book: Book) -> Iterator[dict[str, Any]]:
    statuses, populations, lives = book.statuses, book.column("population"), book.holders[1]
    groups = [
        (status, population, (statuses == status) & (populations == population))
        for status in dict.fromkeys([*STATUSES, *np.unique(statuses).tolist()])
        for population in np.unique(populations).tolist()
    ]
    for status, population, rows in (*groups, (_ALL, _ALL, np.full(book.policies, True))):
        if not rows.any():
            continue
        ages, amounts = book.column("age")[rows], book.amounts[rows]
        one_row_each, _ = distinct(lives[rows])
        counts = book.column("count")[rows][one_row_each]
        yield {
            "status": status,
            "population": population,
            "policies": rows.sum(),
            "people": counts.sum(),
            "amount": amounts.sum(),
            "mean_age": np.average(ages[one_row_each], weights=counts),
            "weighted_age": np.average(ages, weights=amounts) if amounts.any() else np.nan,
            "youngest": np.floor(ages.min()),
            "oldest": np.floor(ages.max()),
        }


def _repeats(*columns: AnyArray) -> BoolArray:
    """Each row after the first of its kind."""
    firsts, kinds = distinct(*columns)
    return np.asarray(firsts[kinds] != np.arange(kinds.size))


def _has_dates_of_birth(book: Book) -> bool:
    """Ages in years or months are shared by many, and tell nothing."""
    months = 12 * book.column("age")
    return bool((np.abs(months - np.round(months)) > 0.01).mean() > 0.5)


def _duplicates(book: Book) -> Iterator[Check]:
    ids, ages, populations = (book.column(name) for name in ("policy_id", "age", "population"))
    has_id = ids != ""
    yield "copies", "A copy of an earlier row, id and all", has_id & _repeats(*book.columns.values())
    is_other_life = _repeats(ids) & ~_repeats(ids, populations, ages)
    yield "conflicting_ids", "An earlier row's id, with another age or population", has_id & is_other_life
    is_alike = _repeats(populations, ages, book.amounts) & ~(has_id & _repeats(ids))
    yield "lookalikes", "Another member's date of birth, population and amount", is_alike & _has_dates_of_birth(book)


def _unlikely_lives(book: Book) -> Iterator[Check]:
    ages, amounts = book.column("age"), book.amounts / book.column("count")
    yield "very_old", f"Older than {_OLDEST_LIKELY}", ages > _OLDEST_LIKELY

    one_row_each, _ = book.holders
    _, birthday_of_row = distinct(ages)
    births = np.bincount(birthday_of_row[one_row_each], minlength=birthday_of_row.max() + 1)
    is_common = births > max(_MANY_BIRTHS, _TIMES_THE_USUAL * np.median(births))
    yield (
        "common_birthday",
        "A date of birth that too many share",
        is_common[birthday_of_row] & _has_dates_of_birth(book),
    )
    yield "no_amount", "An amount of zero", amounts == 0
    yield (
        "very_large",
        f"Over {_LARGEST_OVER_MEAN} times the mean amount",
        amounts > _LARGEST_OVER_MEAN * amounts.mean(),
    )


def _unlikely_pensions(book: AnnuityBook) -> Iterator[Check]:
    ages, statuses, given = book.column("age"), book.statuses, book.column("status")
    is_deferred = statuses == "deferred"
    yield (
        "young_pensioner",
        f"A pensioner under {_YOUNGEST_PENSIONER}",
        (given == "pensioner") & (ages < _YOUNGEST_PENSIONER),
    )
    is_out_of_range = (ages < _YOUNGEST_WORKER) | (ages > _OLDEST_DEFERRED)
    yield (
        "deferred_age",
        f"Deferred, and under {_YOUNGEST_WORKER} or over {_OLDEST_DEFERRED}",
        is_deferred & is_out_of_range,
    )

    years_retired = book.column("years_retired")
    is_overdue = is_deferred & (np.fmax(years_retired, ages - book.column("retirement_age")) > 1) & ~(years_retired < 0)
    yield "overdue", "Deferred, and over a year past retirement", is_overdue
    is_impossible = ((statuses == "pensioner") & (years_retired < 0)) | (ages - years_retired < _YOUNGEST_WORKER)
    description = f"A pensioner who is still to retire, or retirement before {_YOUNGEST_WORKER}"
    yield "retirement_date", description, is_impossible & (statuses != "dependant")

    has_no_end = np.isnan(book.column("end_age")) & np.isnan(book.column("term"))
    is_child = (statuses == "dependant") & (ages < _YOUNGEST_WIDOW)
    yield "child_for_life", f"A dependant under {_YOUNGEST_WIDOW} who is paid for life", is_child & has_no_end
    yield "ended", "Past its end, or ending before it starts", has_ended(book.column)
    is_far_apart = (np.abs(book.column("spouse_age") - ages) > _WIDEST_AGE_GAP) & (book.column("reversion") > 0)
    yield "spouse_age", f"A spouse over {_WIDEST_AGE_GAP} years older or younger", is_far_apart
