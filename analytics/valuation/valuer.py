"""Value a contract on a scenario set, and measure its risk."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from longevity.analytics.projection.outdated import outdated_scenarios
from longevity.analytics.valuation.basis_gap import off_the_basis
from longevity.analytics.valuation.bond_bases import differing_bases
from longevity.analytics.valuation.discounting import discount_factors, discounted
from longevity.analytics.valuation.doubtful_ages import doubtful_ages
from longevity.analytics.valuation.doubtful_dates import doubtful_dates
from longevity.analytics.valuation.rating import level_and_ratings_apart
from longevity.analytics.valuation.risk import measure_risk, tail_levels, thin_tails
from longevity.domain.base.arrays import FloatArray, seal
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.books_held import book_units
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.shared_lives import doubtful_lives, partly_simulated_lives
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation


@recorded
def value(
    instrument: Instrument, scenarios: ScenarioSet, curve: YieldCurve, *, levels: Iterable[float] | None = None
) -> Valuation:
    """The present value to the holder on each path, and its risk measures.

    `levels` are those of the VaR and the CTE. They default to those of 0.95 and 0.995 that leave ten paths
    or more in the tail.
    """
    valuer = Valuer(scenarios, curve, levels)
    contract = checked(instrument, Instrument, "instrument").ready_for(scenarios, curve)
    return valuer.value(contract).announced(ModelWarning)


class Valuer:
    """Values contracts that are ready for its scenarios, each only once."""

    def __init__(self, scenarios: ScenarioSet, curve: YieldCurve, levels: Iterable[float] | None = ()) -> None:
        self.scenarios: ScenarioSet = checked(scenarios, ScenarioSet, "scenarios")
        self.curve: YieldCurve = checked(curve, YieldCurve, "curve")
        self.levels = tail_levels(levels, scenarios.paths)
        self._done: list[Valuation] = []

    def value(self, contract: Instrument) -> Valuation:
        # Not a dict: a hash would read every policy of a book that is valued only once.
        for done in self._done:
            if done.instrument is contract or (type(done.instrument) is type(contract) and done.instrument == contract):
                return done
        self._done.append(self._valuation_of(contract))
        return self._done[-1]

    def present_values(self, contract: Instrument) -> FloatArray:
        """By path. It leaves out the rest of a valuation, unless that has been made."""
        for done in self._done:
            if done.instrument is contract:
                return done.present_values
        values = discounted(contract, self.scenarios, discount_factors(contract, self.curve)).values[0]
        if not np.isfinite(values).all():
            raise InputError(f"The value of the {contract.label} overflows. Check its amounts.")
        return np.asarray(values)

    def _valuation_of(self, contract: Instrument) -> Valuation:
        parts = tuple(self.value(position.instrument) for position in contract.holdings())
        present_values, expected_cash_flows = self._summed(contract, parts) if parts else self._discounted(contract)
        if not np.isfinite(present_values).all():
            raise InputError(f"The value of the {contract.label} overflows. Check its amounts.")
        return Valuation(
            instrument=contract,
            scenarios=self.scenarios,
            curve=self.curve,
            present_values=seal(present_values),
            payment_times=contract.payment_times(),
            discount_factors=self.curve.discount(contract.payment_times()),
            expected_cash_flows=expected_cash_flows,
            risk=measure_risk(present_values, self.levels, self.scenarios.refit_of_paths),
            parts=parts,
            cautions=tuple(
                dict.fromkeys([*self._cautions(contract), *self._off_the_basis(contract, expected_cash_flows, parts)])
            ),
        )

    def _discounted(self, contract: Instrument) -> tuple[FloatArray, FloatArray]:
        """A single contract's present values, and its expected cash flows."""
        found = discounted(contract, self.scenarios, discount_factors(contract, self.curve), with_totals=True)
        return found.values[0].copy(), found.total_cash_flows / self.scenarios.paths

    def _summed(self, portfolio: Instrument, parts: Sequence[Valuation]) -> tuple[FloatArray, FloatArray]:
        """The same for a portfolio: the sum over its positions of the quantity times one unit's."""
        times = portfolio.payment_times()
        present_values = np.zeros(self.scenarios.paths)
        expected_cash_flows = np.zeros(times.size)
        for position, part in zip(portfolio.holdings(), parts, strict=True):
            present_values += position.quantity * part.present_values
            rows = np.searchsorted(times, part.payment_times)
            expected_cash_flows[rows] += position.quantity * part.expected_cash_flows
        return present_values, expected_cash_flows

    def _off_the_basis(self, contract: Instrument, cash_flows: FloatArray, parts: Sequence[Valuation]) -> Iterator[str]:
        if isinstance(contract, Book):
            yield from off_the_basis(contract, self.scenarios, self.curve, cash_flows)
        for part in parts:
            yield from self._off_the_basis(part.instrument, part.expected_cash_flows, part.parts)

    def _cautions(self, contract: Instrument) -> Iterator[str]:
        yield from thin_tails(self.levels, self.scenarios.paths)
        yield from outdated_scenarios(self.scenarios)
        yield from doubtful_ages(contract, self.scenarios)
        yield from doubtful_dates(contract, self.scenarios, self.curve)
        yield from differing_bases(contract, self.scenarios)
        yield from level_and_ratings_apart(contract, self.scenarios)
        if any(book.individual_deaths for book in book_units(contract)):
            yield from doubtful_lives(contract)
            yield from partly_simulated_lives(contract)
