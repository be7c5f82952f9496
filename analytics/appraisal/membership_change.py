"""What the members' deaths between two dates did to a value."""

from collections.abc import Collection, Iterator

import numpy as np

from longevity.analytics.appraisal.members import ages_moved_by, have_ids, share_found
from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units, books_in
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.sums_of_parts import mean_cash_flows
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation

# In years. An age from a date of birth moves by the time that has passed, to within a few days.
_AGEING_TOLERANCE = 0.1


def still_due(contract: Instrument, flows: FloatArray, months: int, scenarios: ScenarioSet) -> FloatArray:
    """The expected `flows` that are still to pay after so many months. One in advance is due on that very day."""
    months_of_flows = np.round(12 * contract.payment_times(), 6)
    return np.where(
        months_of_flows == months,
        _in_advance(contract, scenarios) if months else flows,
        flows * (months_of_flows > months),
    )


def _in_advance(contract: Instrument, scenarios: ScenarioSet) -> FloatArray:
    """The part of the expected flows that is paid at the start of its period."""
    times = contract.payment_times()
    flows = np.zeros(times.size)
    if isinstance(contract, Book):
        if book := _paid_in_advance(contract.with_expected_deaths()):
            flows[np.searchsorted(times, book.payment_times())] = mean_cash_flows(book, scenarios)
        return flows
    if not contract.underlyings():
        return mean_cash_flows(contract, scenarios) if times[0] == 0 else flows
    for part, units in contract.underlyings():
        is_its_own = np.isin(part.payment_times(), times)
        flows[np.searchsorted(times, part.payment_times()[is_its_own])] += (
            units * _in_advance(part, scenarios)[is_its_own]
        )
    pays_in_advance = any(part.payment_times()[0] == 0 for part, _ in contract.underlyings())
    return flows + contract.certain_flows() if pays_in_advance else flows


def _paid_in_advance(book: Book) -> Book | None:
    """Pensions in advance, or the premiums of life cover without its claims."""
    if isinstance(book, AnnuityBook):
        is_in_advance = book.column("timing") == "advance"
        return book.with_rows(is_in_advance) if is_in_advance.any() else None
    premiums = {**book.columns, "sum_assured": np.zeros(book.policies)}
    return book.replace(columns=premiums) if book.column("annual_premium").any() else None


class _NoDeathsFor(DerivedRates):
    """Everyone lives through the first `months`. A year of life that they end in has its share of its force left."""

    def __init__(self, source: RateSource, months: int) -> None:
        super().__init__(source)
        # Its years are years of life, so that a period can start and end in any month.
        self.months_into_year = 0
        self._source, self._months = source, months

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        elapsed = year - self.valuation_year - 1
        share_left = np.clip(elapsed + 1 - self._months / 12, 0, 1)
        return np.asarray(share_left * self._source.forces(population, first_age, last_age, elapsed))


class Deaths:
    """A member who is in no later book has died, unless `leavers` has their id."""

    def __init__(self, earlier: Valuation, later: Instrument, months: int, leavers: Collection[str]) -> None:
        self._earlier, self._later, self._months, self._leavers = earlier, later, months, list(leavers)
        self._before, self._after = books_in([earlier.instrument]), books_in([later])
        known = {str(one) for book in self._before for one in book.column("policy_id")} if leavers else set()
        if strangers := [one for one in leavers if one not in known]:
            raise InputError(f"The earlier book has no policy_id {listing(strangers)}. Check leavers.", ("leavers",))
        self._is_traced = bool(months and self._before and self._after) and have_ids([*self._before, *self._after])
        self._is_traced = self._is_traced and any(share_found(book, self._after).any() for book in self._before)

    def change(self, scenarios_later: ScenarioSet, later: Instrument) -> float:
        """The survivors' value, with that of the new dependants, less what was expected for all of them.

        `scenarios_later` are the earlier ones at the later date, and `later` the later position at the earlier
        inflation.
        """
        if not self._is_traced:
            return 0.0
        change = sum(
            units * self._of_one_book(book)
            for book, units in book_units(self._earlier.instrument, self._months / 12).items()
            if units
        )
        for book, units in book_units(later).items():
            is_new_dependant = (book.statuses == "dependant") & (share_found(book, self._before) == 0)
            if units and is_new_dependant.any():
                dependants = book.with_expected_deaths().with_rows(is_new_dependant)
                discount = self._earlier.curve.discount(dependants.payment_times())
                change += units * float(discount @ mean_cash_flows(dependants, scenarios_later))
        return change

    def _of_one_book(self, book: Book) -> float:
        book = book.with_expected_deaths()
        share_alive = np.where(np.isin(book.column("policy_id"), self._leavers), 1, share_found(book, self._after))
        expected = self._value_later(book, sure_to_live=False)
        alive: BoolArray = share_alive > 0
        if not alive.any():
            return -expected
        counts = np.round(share_alive * book.column("count"))
        survivors = book.with_rows(alive)
        if "count" in book.columns:
            survivors = survivors.replace(columns={**survivors.columns, "count": counts[alive]})
        return self._value_later(survivors, sure_to_live=True) - expected

    def _value_later(self, book: Book, *, sure_to_live: bool) -> float:
        scenarios, months = self._earlier.scenarios, self._months
        changed = (lambda block: _NoDeathsFor(block, months)) if sure_to_live else None
        times = book.payment_times()
        flows = mean_cash_flows(book, scenarios, changed) * (np.round(12 * times, 6) > months)
        total = float(self._earlier.curve.discount(np.maximum(times - months / 12, 0)) @ flows)
        if part := _paid_in_advance(book):
            total += float(
                mean_cash_flows(part, scenarios, changed)[np.round(12 * part.payment_times()) == months].sum()
            )
        return total

    def cautions(self) -> Iterator[str]:
        if not (self._months and self._before and self._after):
            return
        if not self._is_traced:
            yield (
                "The two books have no policy_id in common, so deaths cannot be told from other changes in membership, "
                "and are counted with those. Give both the members' ids."
            )
            return
        if not all(isinstance(book, AnnuityBook) for book in self._before):
            yield (
                "For life cover, the step for deaths is only the change in the reserve. Claims beyond those that were "
                "expected have been paid in cash, and are in neither valuation."
            )
        moved = np.concatenate([ages_moved_by(book, self._after) for book in self._before])
        if abs(np.nanmedian(moved) - self._months / 12) > _AGEING_TOLERANCE:
            yield (
                f"{self._months} months have passed, but the members are {np.nanmedian(moved):.2g} years older. That "
                "is counted among the other changes in membership. Check the later book's ages."
            )
