"""Value a position again at a later date, with the members that it then has."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from longevity.analytics.appraisal.members import have_ids, unindexed_fixed_legs
from longevity.analytics.hedging.positions import valuation_of
from longevity.analytics.valuation.valuer import value
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import months_between
from longevity.domain.base.errors import InputError, ModelWarning, warn
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation

# A pension that has risen by more than this in a year has been changed, and not just increased.
_LARGEST_INCREASE = 0.15


@recorded
def revalue(
    subject: Hedge | Valuation,
    members: Book,
    scenarios: ScenarioSet,
    curve: YieldCurve | None = None,
    *,
    covered: Book | None = None,
) -> Valuation:
    """The same contracts, on the terms that they were struck on, with `members` in place of the book that is owed.

    A swap follows `covered`: by default, the members whose `policy_id` it had, where that leaves no doubt. A contract
    that has matured is left out. The curve defaults to the earlier one.
    """
    earlier = valuation_of(subject, "subject")
    months = months_between(earlier.scenarios.date, checked(scenarios, ScenarioSet, "scenarios").date)
    if months < 0:
        raise InputError(f"The scenarios must be valued at {earlier.scenarios.date} or later.", ("scenarios",))
    whole = _owed_in(earlier.instrument)
    members = _dated(checked(members, Book, "members"), scenarios)
    swapped = books_in(part for part, _ in earlier.instrument.single_contracts() if isinstance(part, LongevitySwap))
    if checked(covered, Book | None, "covered") is not None and len(swapped) != 1:
        raise InputError(f"covered is for one book that is swapped, and there are {len(swapped)}.", ("covered",))

    def carried(contract: Instrument) -> Instrument:
        if isinstance(contract, Portfolio):
            return contract.replace(positions=tuple(still_running(contract.positions)))
        if isinstance(contract, LongevitySwap) and isinstance(book := contract.floats_on, Book):
            survivors = _among(members, book, whole, months) if covered is None else _dated(covered, scenarios)
            floating = survivors if contract.term is None else contract.underlying.replace(original=survivors)
            return contract.replace(underlying=floating)
        if contract != whole and contract.has_policies:
            raise InputError(f"The {contract.label} cannot be carried on. Put the later portfolio together yourself.")
        return members if contract == whole else contract

    def still_running(positions: tuple[Position, ...]) -> Iterator[Position]:
        for position in positions:
            if round(12 * position.instrument.payment_times()[-1], 6) > months or position.instrument == whole:
                yield position.replace(instrument=carried(position.instrument))

    later = value(carried(earlier.instrument), scenarios, curve or earlier.curve)
    doubts = tuple(unindexed_fixed_legs(earlier.instrument, later.instrument))
    warn(doubts, ModelWarning)
    return later.replace(cautions=(*later.cautions, *doubts))


def _owed_in(position: Instrument) -> Book:
    owed = [part for part, units in position.single_contracts() if isinstance(part, Book) and units > 0]
    if len(owed) != 1:
        raise InputError(f"The position owes {len(owed)} books. Put the later portfolio together yourself.")
    return owed[0]


def _dated(book: Book, scenarios: ScenarioSet) -> Book:
    """A swap in force takes a book without a date for the one at its start."""
    return book if book.date else book.replace(valuation_date=scenarios.date)


def _among(members: Book, swapped: Book, whole: Book, months: int) -> Book:
    """Those of the later members whom the swap had. The fixed leg stays, so any more cover would come free."""
    doubt = _doubt_on_cover(members, swapped, whole, months)
    if doubt:
        raise InputError(
            f"{doubt}, so what the swap now covers is in doubt. Give that book as covered, such as "
            "covered=members.where(...).",
            ("covered",),
        )
    is_covered = np.isin(members.column("policy_id"), swapped.column("policy_id"))
    return members if is_covered.all() else members.with_rows(is_covered)


def _doubt_on_cover(members: Book, swapped: Book, whole: Book, months: int) -> str | None:
    if not have_ids([members, swapped, whole]):
        return "A book has no policy_id"
    covered = _by_id(swapped)
    before, after = (_by_id(book).reindex(covered.index) for book in (whole, members))
    if not np.allclose(covered, before):
        return "The swap has only part of some members' pensions"
    if after["amount"].isna().all():
        return "None of the swap's members is in the later book"
    most = before["amount"] * (1 + _LARGEST_INCREASE) ** np.ceil(months / 12)
    if (after["people"] > before["people"]).any() or (after["amount"] > most).any():
        return "Some of the swap's members have more people or far larger pensions than before"
    is_new = ~np.isin(members.column("policy_id"), whole.column("policy_id"))
    may_have_widows = swapped.policies_with_spouse.size > 0 and after["amount"].isna().any()
    if may_have_widows and (is_new & (members.statuses == "dependant")).any():
        return "A dependant under a new id may be the spouse of one of the swap's members"
    return None


def _by_id(book: Book) -> pd.DataFrame:
    rows = pd.DataFrame({"amount": book.amounts, "people": book.column("count")}, book.column("policy_id"))
    return rows.groupby(level=0).agg({"amount": "sum", "people": "max"})
