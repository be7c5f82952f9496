"""The fall in the value of contracts when a shock is laid over every path."""

from collections.abc import Iterator, Sequence

import numpy as np

from longevity.analytics.projection.rate_sources import Adjusted
from longevity.analytics.valuation.outcomes import outcomes_on_rates
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.hedging.shock import Shock
from longevity.domain.instruments.books_held import book_units, with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.outcomes import Outcomes

# A stress is a difference on the same paths, which few paths settle, unless a contract has an option.
_STRESSED_BLOCKS = 2


class Stresses:
    def __init__(self, contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve) -> None:
        self._contracts = [with_expected_deaths(contract) for contract in contracts]
        self._scenarios = scenarios
        self._curve = curve
        self._spans = scenarios.spans()
        if not any(contract.has_option for contract in contracts):
            self._spans = self._spans[:_STRESSED_BLOCKS]
        refits = scenarios.refit_of_paths
        self._clusters = None if refits is None else refits[: self._spans[-1][1]]
        # By single contract and shock, since the hedged position holds the unhedged one.
        self._values: dict[tuple[Instrument, Shock | None], FloatArray] = {}

    def losses(self, shock: Shock, *, losing_books_only: bool = False) -> Outcomes:
        """Each contract's value less its value under the shock, by path."""
        owed = book_units(self._contracts[0]) if losing_books_only else {}
        gaining_books = [book for book, units in owed.items() if units * self._loss(book, shock).mean() < 0]
        rows = []
        for contract in self._contracts:
            loss = np.sum([units * self._loss(part, shock) for part, units in contract.single_contracts()], axis=0)
            for book in gaining_books:
                loss -= book_units(contract).get(book, 0.0) * self._loss(book, shock)
            rows.append(loss)
        return Outcomes(np.array(rows)[:, None], self._clusters)

    def _loss(self, contract: Instrument, shock: Shock) -> FloatArray:
        return self._present_values(contract, None) - self._present_values(contract, shock)

    def _present_values(self, contract: Instrument, shock: Shock | None) -> FloatArray:
        if (contract, shock) not in self._values:
            outcomes = outcomes_on_rates([contract], lambda: self._rates(shock), self._curve)
            self._values[contract, shock] = outcomes.present_values[0]
        return self._values[contract, shock]

    def _rates(self, shock: Shock | None) -> Iterator[RateSource]:
        for start, stop in self._spans:
            block = self._scenarios.block(start, stop)
            yield block if shock is None else _shocked(block, shock)


def _shocked(rates: RateSource, shock: Shock) -> RateSource:
    def adjustment(population: str, ages: IntArray, years_ahead: int, q: FloatArray) -> FloatArray:
        return q * shock.factors(population, ages, years_ahead)[:, None]

    return Adjusted(rates, adjustment)
