"""Warn where a curve is of another date than the scenarios, or where a contract in force rests on an assumption."""

from collections.abc import Iterator

import numpy as np

from longevity.domain.base.dates import months_between
from longevity.domain.base.errors import listing
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.index_contract import IndexContract
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.longevity_bond import LongevityBond
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.instruments.rolled_forward import RolledForward
from longevity.domain.instruments.swaps import LongevitySwap
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet


def doubtful_dates(contract: Instrument, scenarios: ScenarioSet, curve: YieldCurve) -> Iterator[str]:
    if curve.valuation_date is not None and months_between(curve.valuation_date, scenarios.date):
        yield (
            f"The curve is of {curve.valuation_date}, and the scenarios are valued at {scenarios.date}. Its rates were "
            "used as if they were of that date. Give the curve of the valuation date, or the scenarios the curve's."
        )
    for book in book_units(contract):
        for index, inflation in (book.inflation or {}).items() if isinstance(book, AnnuityBook) else ():
            date = inflation.rate.valuation_date if isinstance(inflation.rate, YieldCurve) else None
            if date is not None and months_between(date, scenarios.date):
                yield (
                    f"The curve of {index} is of {date}, and the scenarios are valued at {scenarios.date}. Its rates "
                    "were used as if they were of that date. Give the curve of the valuation date."
                )
    yield from _in_force(contract, scenarios)


def _in_force(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    for underlying, _ in contract.underlyings():
        yield from _in_force(underlying, scenarios)
    if isinstance(contract, LongevitySwap) and contract.months_in_force:
        yield from _unmatched_payments(contract)
        yield from _out_of_step(contract)
    if isinstance(contract, RolledForward):
        yield (
            f"The swap's {contract.label} is taken to have died at its populations' rates up to {scenarios.date}. A "
            "real swap pays for those who did survive. Give it those as its underlying, with that valuation_date."
        )
    elif isinstance(contract, IndexContract) and contract.fixings:
        yield from _assumed_fixings(contract, scenarios)


def _unmatched_payments(swap: LongevitySwap) -> Iterator[str]:
    """The fixed leg has one amount for a date, and does not say how much of it is for the time before."""
    book = swap.floats_on
    if not isinstance(book, AnnuityBook) or book.payment_times()[0] > 0:
        return
    if book.fractional_ages == "woolhouse" or np.unique(book.column("timing")).size > 1:
        yield (
            f"Any fixed payment of the {swap.label} on the valuation date counts as due in full, though the book pays "
            "only part of a period then. Value it with uniform deaths, and one timing, or adjust that amount."
        )


def _out_of_step(swap: LongevitySwap) -> Iterator[str]:
    """A book counts its payments and increases from its own date, and the fixed leg from the swap's start.

    For a member who has retired since, the fixed leg counts them from that retirement.
    """
    book = swap.floats_on
    if not isinstance(book, AnnuityBook):
        return
    in_payment = book.statuses != "deferred"
    months_retired = np.round(12 * book.years_since_retirement)
    has_retired_since = (months_retired > 0) & (months_retired < swap.months_in_force)
    months_paid = np.where(has_retired_since, months_retired, swap.months_in_force)
    is_mid_period = months_paid * book.column("frequency") % 12 != 0
    if (in_payment & is_mid_period & np.isnan(book.column("next_payment")) & (book.column("deferment") == 0)).any():
        yield (
            f"The {swap.label} is valued between two payment dates, and its book pays as if a new period began "
            "today. Give the book next_payment: the years until each pension is next paid."
        )
    rises = (book.column("escalation") != 0) | (book.column("escalation_index") != "")
    if (in_payment & (months_paid % 12 != 0) & rises & np.isnan(book.column("next_increase"))).any():
        yield (
            f"The {swap.label} is valued between two increases, and its book's pensions next rise a year "
            "from today. Give the book next_increase: the years until they do."
        )


def _assumed_fixings(contract: IndexContract, scenarios: ScenarioSet) -> Iterator[str]:
    on_a_basis = [name for name in populations_of([contract]) if scenarios.basis_of(name)]
    if on_a_basis:
        yield (
            f"The {contract.label} has run since {contract.start_date or scenarios.date}, and a basis has no observed "
            f"rates for {listing(on_a_basis)}. The basis's own were used. Value it on scenarios from national data."
        )
    if isinstance(contract, LongevityBond) and any(not model.dependence.trend for model, _ in models_of(scenarios)):
        yield (
            f"The {contract.label} is measured from the observed rates at its start. If its layer was set on a model's "
            "fitted rates, the index has moved by the gap between the two."
        )
