"""The fall in the value of contracts when a shock is laid over every path."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from longevity.analytics.projection.rate_sources import Adjusted
from longevity.analytics.valuation.discounting import present_values
from longevity.analytics.valuation.valuer import Valuer
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.hedging.shock import Shock
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units, books_in, with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.life_insurance_book import LifeInsuranceBook
from longevity.domain.instruments.lives import life_numbers
from longevity.domain.instruments.reading import name_of
from longevity.domain.instruments.sums_of_parts import risky_parts
from longevity.domain.instruments.tail_hedge import TailHedge
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.projection.known_values import known
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.outcomes import Outcomes

# Delegated Regulation (EU) 2015/35, Articles 138, 137 and 136.
LONGEVITY_STRESS = Shock(level=-0.2)
MORTALITY_STRESS = Shock(level=0.15)
CORRELATION = -0.25
# A stress is a difference on the same paths, which few paths settle. An option that seldom pays needs them all, but
# a stress carries a tail hedge's index far into its layer on most paths.
_STRESSED_BLOCKS = 2


class Stresses:
    def __init__(self, contracts: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve) -> None:
        self._contracts = [with_expected_deaths(contract) for contract in contracts]
        self._books = [book for book in books_in(contracts) if not book.individual_deaths]
        self._scenarios = scenarios
        self._curve = curve
        self._spans = scenarios.spans()
        parts = [part for contract in contracts for part, _ in risky_parts(contract)]
        if not any(part.has_option and not isinstance(part, TailHedge) for part in parts):
            self._spans = self._spans[:_STRESSED_BLOCKS]
        self._columns = self._spans[-1][1]
        refits = scenarios.refit_of_paths
        self._clusters = None if refits is None else refits[: self._spans[-1][1]]
        # By single contract and shock, since the hedged position holds the unhedged one.
        self._values: dict[tuple[Instrument, Shock | None], FloatArray] = {}

    def losses(self, shock: Shock) -> Outcomes:
        """Each contract's value less its value under the shock, by path."""
        return self._losses_of([_netted(risky_parts(contract)) for contract in self._contracts], shock)

    def standard_formula_losses(self, shock: Shock) -> Outcomes:
        """The same, with the shock only on policies whose provisions it raises (Articles 137(2) and 138(2)).

        A swap follows its policies, and so pays only for those. A contract on an index always takes the shock.
        """
        unshocked = {book: self._policies_that_gain(book, shock) for book in books_in(self._contracts)}
        positions = []
        for contract in self._contracts:
            held = [(unshocked[book], units) for book, units in book_units(contract).items()]
            spared = [(gaining, -units) for gaining, units in held if gaining is not None]
            positions.append(_netted([*risky_parts(contract), *spared]))
        return self._losses_of(positions, shock)

    def _policies_that_gain(self, book: Book, shock: Shock) -> Book | None:
        """As a book of their own. The rows of one life count as one policy, as the articles allow."""
        if isinstance(book, LifeInsuranceBook):
            change_by_row = self._provisions(book, shock) - self._provisions(book, None)
            [lives] = life_numbers([book.lives])
            rise = np.bincount(lives, change_by_row)[lives]
        else:
            # No annuity pays less because a life is longer.
            rise = np.full(book.policies, -shock.level)
        gains = rise > 0 if self._is_asset(book) else rise < 0
        if not gains.any():
            return None
        return book if gains.all() else book.with_rows(gains)

    def _is_asset(self, book: Book) -> bool:
        """Whether the unhedged position receives the book's benefits, with no like book owed for them to offset."""
        held = book_units(self._contracts[0])
        owes_the_like = any(units > 0 and type(other) is type(book) for other, units in held.items())
        return held.get(book, 0.0) < 0 and not owes_the_like

    def _provisions(self, book: LifeInsuranceBook, shock: Shock | None) -> FloatArray:
        by_block = [rates.size * book.provisions(rates, self._curve) for rates in self._rates(shock)]
        return np.asarray(np.sum(by_block, axis=0) / self._spans[-1][1])

    def _losses_of(self, positions: Sequence[Mapping[Instrument, float]], shock: Shock) -> Outcomes:
        """Each position is the units that it holds of single contracts."""
        losses = np.zeros((len(positions), 1, self._columns))
        for row, position in zip(losses, positions, strict=True):
            for part, units in position.items():
                row += units * (self._present_values(part, None) - self._present_values(part, shock))
        return Outcomes(losses, self._clusters)

    def _present_values(self, contract: Instrument, shock: Shock | None) -> FloatArray:
        if (contract, shock) not in self._values:
            if shock is None and (contract in self._books or isinstance(contract, TailHedge)):
                # The run-off needs the same values, on every path.
                values = Valuer(self._scenarios, self._curve).present_values(contract)[: self._spans[-1][1]]
            else:
                values = known(
                    lambda: (*name_of("stress", contract, self._scenarios), shock, self._curve, len(self._spans)),
                    lambda: present_values(contract, self._rates(shock), self._curve),
                )
            self._values[contract, shock] = values
        return self._values[contract, shock]

    def _rates(self, shock: Shock | None) -> Iterator[RateSource]:
        for start, stop in self._spans:
            block = self._scenarios.block(start, stop)
            yield block if shock is None else _shocked(block, shock)


def _netted(parts: Iterable[tuple[Instrument, float]]) -> dict[Instrument, float]:
    """Without what cancels, such as an annuity book that a mortality stress spares."""
    units_of: dict[Instrument, float] = {}
    for part, units in parts:
        units_of[part] = units_of.get(part, 0.0) + units
    return {part: units for part, units in units_of.items() if units}


def _shocked(rates: RateSource, shock: Shock) -> RateSource:
    def adjustment(population: str, ages: IntArray, years_ahead: float, q: FloatArray) -> FloatArray:
        return q * shock.factors(population, ages, years_ahead)[:, None]

    return Adjusted(rates, adjustment)
