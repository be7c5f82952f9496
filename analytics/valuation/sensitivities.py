"""The effect on a valuation of the usual changes of assumption."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from longevity.analytics.projection.rate_sources import Adjusted, Adjustment
from longevity.analytics.valuation.discounting import present_values
from longevity.analytics.valuation.life_expectancies import PENSION_AGE, best_estimates, reference_age
from longevity.analytics.valuation.risk import standard_error
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.cores import on_threads
from longevity.domain.base.errors import holding_warnings
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.annuity_book import AnnuityBook
from longevity.domain.instruments.books_held import book_units, with_expected_deaths, with_parts_changed
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.life_table import expectation_of_life
from longevity.domain.mortality.long_term_rate import (
    USUAL_PERIOD_YEARS,
    USUAL_TAPER,
    LongTermRate,
    share_remaining,
    tapered,
)
from longevity.domain.mortality.rate_source import DerivedRates, RateSource
from longevity.domain.mortality.status import population_of, table_name
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import Sensitivities

_LIGHTER = 0.1
_LONG_TERM_RISE = 0.0025
_BASIS_POINT = 1e-4
# A change is a difference on the same paths, which few paths settle, unless a contract has an option.
_BLOCKS = 2

Change = Callable[[RateSource], RateSource]


def sensitivities(valuation: Valuation) -> Sensitivities:
    scenarios, curve = valuation.scenarios, valuation.curve
    contract = with_expected_deaths(valuation.instrument)
    spans = scenarios.spans() if contract.has_option else scenarios.spans()[:_BLOCKS]
    refits = scenarios.refit_of_paths
    clusters = None if refits is None else refits[: spans[-1][1]]

    def values_under(change: Change) -> FloatArray:
        return present_values(contract, (change(scenarios.block(*span)) for span in spans), curve)

    mean = valuation.risk.mean.value
    has_a_price = contract.is_funded and mean != 0

    def row(assumption: str, description: str, change: float, error: float) -> dict[str, Any]:
        share = change / mean if has_a_price else math.nan
        return {
            "assumption": assumption,
            "description": description,
            "change": change,
            "standard_error": error,
            "share": share,
        }

    changes: dict[str, tuple[str, Change]] = {
        "life_expectancy": (f"A year's more life at {PENSION_AGE}", _a_years_more_life(valuation)),
        "mortality": (f"{_LIGHTER:.0%} lighter mortality", _adjusting(lambda _, __, ___, q: (1 - _LIGHTER) * q)),
        "long_term_rate": _higher_long_term_rate(valuation),
    }
    as_valued, *changed = on_threads(values_under, [lambda block: block, *(change for _, change in changes.values())])
    rows = []
    for (assumption, (description, _)), values in zip(changes.items(), changed, strict=True):
        by_path = values - as_valued
        rows.append(row(assumption, description, float(by_path.mean()), standard_error(by_path, clusters)))

    lower_curve = curve.replace(spot_rates=curve.spot_rates - _BASIS_POINT)
    on_lower_curve = lower_curve.discount(valuation.payment_times) - valuation.discount_factors
    effect = float(on_lower_curve @ valuation.expected_cash_flows)
    rows.append(row("interest_rate", "Spot rates a basis point lower", effect, math.nan))

    if any(isinstance(book, AnnuityBook) and book.indices for book in book_units(contract)):
        inflated = with_parts_changed(contract, _with_higher_inflation)
        by_path = present_values(inflated, (scenarios.block(*span) for span in spans), curve) - as_valued
        rows.append(
            row("inflation", "Inflation a basis point higher", float(by_path.mean()), standard_error(by_path, clusters))
        )
    return Sensitivities(Sensitivities.tabulate(rows))


def _with_higher_inflation(contract: Instrument) -> Instrument:
    if not isinstance(contract, AnnuityBook) or contract.inflation is None:
        return contract
    return contract.replace(inflation={name: own.shifted(_BASIS_POINT) for name, own in contract.inflation.items()})


def _adjusting(adjustment: Adjustment) -> Change:
    return lambda block: Adjusted(block, adjustment)


class _Scaled(DerivedRates):
    """Forces times a factor for each table, which is age x year from the first that has not ended. The last stays."""

    def __init__(self, source: RateSource, factors: Mapping[str, FloatArray]) -> None:
        super().__init__(source)
        self._source, self._factors = source, factors

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._scaled(self._source.rates(population, first_age, last_age, year), population, first_age, year)

    def published_rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        rates = self._source.published_rates(population, first_age, last_age, year)
        return self._scaled(rates, population, first_age, year)

    def _scaled(self, rates: FloatArray, table: str, first_age: int, year: int) -> FloatArray:
        if year <= self.valuation_year or table not in self._factors:
            return rates
        factors = self._factors[table]
        column = min(year - self.valuation_year, factors.shape[1]) - 1
        return np.asarray(rates * factors[first_age : first_age + len(rates), [column]])


def _a_years_more_life(valuation: Valuation) -> Change:
    """Each table's forces fall by the one factor that adds a year to its cohort life expectancy at 65."""
    factors = {}
    for table, best_estimate in best_estimates(valuation.instrument, valuation.scenarios).items():
        factors[table] = np.full((MAX_AGE + 1, 1), _factor_for_a_year(best_estimate, table))
        factors[table_name(table, "deferred")] = factors[table]
    return lambda block: _Scaled(block, factors)


def _factor_for_a_year(scenarios: ScenarioSet, table: str) -> float:
    from scipy.optimize import brentq

    block = scenarios.block(*scenarios.spans()[0])
    ages = range(reference_age(scenarios, table), MAX_AGE)
    forces = np.array([block.forces(table, age, age, elapsed)[0].copy() for elapsed, age in enumerate(ages)])
    wanted = expectation_of_life(forces).mean() + 1

    def shortfall(factor: float) -> float:
        return float(expectation_of_life(factor * forces).mean() - wanted)

    # Without any mortality, life to 120 could still be less than a year longer.
    return brentq(shortfall, 0, 1, xtol=1e-12) if shortfall(0) > 0 else 0.0


def _higher_long_term_rate(valuation: Valuation) -> tuple[str, Change]:
    """A basis with a `LongTermRate` is made again. Any other population converges to the extra rate from now."""
    scenarios = valuation.scenarios
    years = np.arange(scenarios.valuation_year + 1, scenarios.year_span[1] + 1)
    populations = populations_of([valuation.instrument])
    remade = {}
    for table, youngest in scenarios.youngest_ages.items():
        basis = scenarios.basis_of(table)
        if population_of(table) in populations and basis and isinstance(basis.improvement, LongTermRate):
            remade[table] = np.ones((MAX_AGE + 1, years.size))
            remade[table][youngest:] = _with_higher_rate(basis).forces(table, years) / basis.forces(table, years)

    def converging(population: str, ages: IntArray, years_ahead: float, q: FloatArray) -> FloatArray:
        if population in remade:
            return q
        elapsed = np.arange(years_ahead, 0, -1)
        years_at_full_rate = (1 - share_remaining(elapsed, USUAL_PERIOD_YEARS)).sum()
        return np.asarray(q * (1 - _LONG_TERM_RISE * tapered(ages, USUAL_TAPER)[:, None]) ** years_at_full_rate)

    description = f"A long-term rate of improvement {_LONG_TERM_RISE:.2%} higher"
    if any(population not in remade for population in populations):
        description += f", reached in {USUAL_PERIOD_YEARS} years"
    return description, lambda block: Adjusted(_Scaled(block, remade), converging)


@functools.lru_cache(4)
def _with_higher_rate(basis: MortalityBasis) -> MortalityBasis:
    changes: dict[str, Any] = {}
    if isinstance(basis.improvement, LongTermRate):
        changes["improvement"] = basis.improvement.replace(rate=basis.improvement.rate + _LONG_TERM_RISE)
    for key in ("before_retirement", "dependants"):
        if isinstance(getattr(basis, key), MortalityBasis):
            changes[key] = _with_higher_rate(getattr(basis, key))
    with holding_warnings():
        return basis.replace(**changes)
