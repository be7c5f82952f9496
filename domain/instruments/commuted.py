"""Payments for a term, and then one for the value of all that are still to come."""

import dataclasses
from collections.abc import Collection
from typing import Self

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import at_least
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.commutation import Commutation, Reprojected
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.fixings import Fixings, SinceStart
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.instruments.legs import Discounted
from longevity.domain.instruments.rolled_forward import running_since
from longevity.domain.instruments.sums_of_parts import values_on
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet


class Commuted(DatedContract, kind="commuted"):
    """What a swap with a term floats on: `original` for `term` years, and then the value of the rest.

    That is the value to those who are alive then, on the rates and the curve of the `commutation`.
    """

    original: Instrument
    term: int
    commutation: Commutation | None = None
    fixings: Fixings | None = dataclasses.field(default=None, kw_only=True)

    def _check(self) -> None:
        at_least(self.term, 1, "term")
        if self.original.has_option or self.original.cover_ends < np.inf:
            raise InputError(f"The {self.original.label} cannot be settled early. Give a book or a survivor bond.")
        if any(book.individual_deaths for book in book_units(self.original)):
            raise InputError(
                "A term needs a book that dies at its expected rates. Leave out individual_deaths and simulated_lives: "
                "a hedge counts the chance in its deaths without them.",
                ("term",),
            )

    @property
    def label(self) -> str:
        return f"{self.original.label} for {self.term} years"

    @property
    def is_owed(self) -> bool:
        return self.original.is_owed

    @property
    def cover_ends(self) -> float:
        return (12 * self.term - self.months_in_force) / 12

    def underlyings(self) -> list[tuple[Instrument, float]]:
        return [(self.original, 1.0)]

    def needs(self) -> tuple[Need, ...]:
        return self.original.needs()

    def needs_among(self, tables: Collection[str]) -> tuple[Need, ...]:
        return self.original.needs_among(tables)

    def undated(self) -> Self:
        return super().undated().replace(commutation=None, fixings=None)

    def as_at(self, scenarios: ScenarioSet) -> Self:
        date, original, fixings = self._date_in_force(scenarios), self.original, None
        if date is not None and self.start_date is not None:
            original = running_since(original, self.start_date)
        agreed = self.commutation
        if agreed is not None and agreed.first_year <= scenarios.data_year:
            fixings = Fixings.of(scenarios, agreed.follows.values(), agreed.first_year)
        dated = self.replace(original=original, valuation_date=date, fixings=fixings)
        if dated.cover_ends <= 0:
            raise InputError(f"The swap on the {self.label} has been settled by {date}. Leave it out.")
        return dated.replace(original=original.as_at(scenarios))

    def struck(self, scenarios: ScenarioSet, curve: YieldCurve | None = None) -> Self:
        contract = self.as_at(scenarios)
        if contract.commutation is not None:
            return contract
        contract._require_new("settlement")
        commutation = Commutation.of(contract.original, self.term, scenarios, curve)
        return contract.replace(commutation=commutation).started(scenarios.date)

    def payment_times(self) -> FloatArray:
        return np.unique(np.minimum(self.original.payment_times(), self.cover_ends))

    def block_cash_flows(self, block: RateSource) -> FloatArray:
        return self.block_values(block, np.eye(self.payment_times().size), with_totals=False).values

    def block_values(self, block: RateSource, factors: FloatArray, *, with_totals: bool) -> Discounted:
        if self.commutation is None:
            raise self.not_struck("settlement")
        times, discount = self.original.payment_times(), self.commutation.curve.discount
        paid_as = np.searchsorted(self.payment_times(), np.minimum(times, self.cover_ends))
        to_settlement = discount(np.maximum(times + self.months_in_force / 12, self.term)) / discount([self.term])

        published = block if self.valuation_date is None else SinceStart(block, self.valuation_date, self.fixings)
        rates = Reprojected(block, self.commutation, published)
        found = values_on(self.original, rates, factors[:, paid_as] * to_settlement, with_totals=with_totals)
        return Discounted(found.values, np.bincount(paid_as, to_settlement * found.total_cash_flows).astype(float))

    def _summary(self) -> str:
        return self.label
