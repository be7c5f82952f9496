"""Value a position again at a later date, with the members that it then has."""

from collections.abc import Iterator

import numpy as np

from longevity.analytics.appraisal.members import have_ids
from longevity.analytics.hedging.positions import valuation_of
from longevity.analytics.valuation.valuer import value
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.dates import months_between
from longevity.domain.base.errors import InputError
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import books_in
from longevity.domain.instruments.instrument import Instrument, Position
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation


@recorded
def revalue(
    subject: Hedge | Valuation, members: Book, scenarios: ScenarioSet, curve: YieldCurve | None = None
) -> Valuation:
    """The same contracts, on the terms that they were struck on, with `members` in place of the book that is owed.

    A swap on some of the members keeps those whose `policy_id` it had. A contract that has matured is left out. The
    curve defaults to the earlier one.
    """
    earlier = valuation_of(subject, "subject")
    checked(members, Book, "members")
    months = months_between(earlier.scenarios.date, checked(scenarios, ScenarioSet, "scenarios").date)
    if months < 0:
        raise InputError(f"The scenarios must be valued at {earlier.scenarios.date} or later.", ("scenarios",))
    owed = [part for part, units in earlier.instrument.single_contracts() if isinstance(part, Book) and units > 0]
    if len(owed) != 1:
        raise InputError(
            f"The position owes {len(owed)} books. Put the later portfolio together yourself, and value it."
        )
    if members.date is None:
        members = members.replace(valuation_date=scenarios.date)

    def carried(contract: Instrument) -> Instrument:
        if isinstance(contract, Portfolio):
            return contract.replace(positions=tuple(still_running(contract.positions)))
        if isinstance(contract, LongevitySwap) and books_in([contract]):
            covered = contract.floats_on
            survivors = _among(members, covered, owed[0]) if isinstance(covered, Book) else carried(covered)
            floating = survivors if contract.term is None else contract.underlying.replace(original=survivors)
            return contract.replace(underlying=floating)
        if isinstance(contract, Book):
            return members if contract == owed[0] else _among(members, contract, owed[0])
        return contract

    def still_running(positions: tuple[Position, ...]) -> Iterator[Position]:
        for position in positions:
            if 12 * position.instrument.payment_times()[-1] > months + 1e-6 or position.instrument == owed[0]:
                yield position.replace(instrument=carried(position.instrument))

    return value(carried(earlier.instrument), scenarios, curve or earlier.curve)


def _among(members: Book, covered: Book, whole: Book) -> Book:
    """Those of the later members whom a book of the earlier ones had."""
    if covered == whole and not have_ids([members, covered]):
        return members
    if not have_ids([members, covered]):
        raise InputError("A swap covers some of the members, and only ids can say which. Give both books policy_id.")
    is_covered = np.isin(members.column("policy_id"), covered.column("policy_id"))
    # A spouse's pension under a new id may be one that the swap covers, and nothing in the books can tell.
    is_new = ~np.isin(members.column("policy_id"), whole.column("policy_id"))
    has_spouses = covered.policies_with_spouse.size > 0
    if has_spouses and (is_new & (members.statuses == "dependant")).any():
        raise InputError(
            "The swap covers spouses, and the later book has dependants under new ids. Give each the id of the member "
            "whose spouse they were."
        )
    if not is_covered.any():
        raise InputError("None of the members whom the swap covers is in the later book. Check its policy_id.")
    return members if is_covered.all() else members.with_rows(is_covered)
