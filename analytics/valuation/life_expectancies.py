"""Life expectancies at 65 in the tables that a contract reads."""

import functools
from collections.abc import Callable

import numpy as np

from longevity.analytics.projection.bases import basis_projection
from longevity.analytics.projection.simulation import extended
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.mortality.life_table import cohort_expectation, period_expectation
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import population_of, table_name
from longevity.domain.projection.blend import with_each_model
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation_summary import LifeExpectancies

PENSION_AGE = 65
_YEARS_AHEAD = (0, 20)
Expectation = Callable[[RateSource, str, int, int], FloatArray]


def life_expectancies(contract: Instrument, scenarios: ScenarioSet) -> LifeExpectancies:
    rows = []
    for table, best_estimate in best_estimates(contract, scenarios).items():
        age = reference_age(best_estimate, table)
        for years_ahead in _YEARS_AHEAD:
            period, cohort = (
                _mean(expectation, best_estimate, table, age, years_ahead)
                for expectation in (period_expectation, cohort_expectation)
            )
            rows.append(
                {"population": table, "age": age, "years_ahead": years_ahead, "period": period, "cohort": cohort}
            )
    return LifeExpectancies(LifeExpectancies.tabulate(rows))


def reference_age(scenarios: ScenarioSet, table: str) -> int:
    """65, or the first age of a table that starts later."""
    return max(PENSION_AGE, scenarios.youngest_ages[table])


def best_estimates(contract: Instrument, scenarios: ScenarioSet) -> dict[str, ScenarioSet]:
    """For each table in payment that the contract reads: its basis, or else the scenarios, long enough for a life."""
    horizon = MAX_AGE - PENSION_AGE + max(_YEARS_AHEAD)
    read = sorted({need.population for need in contract.needs_among(scenarios.youngest_ages)})

    @functools.cache
    def national() -> ScenarioSet:
        return with_each_model(scenarios, functools.partial(extended, horizon=horizon))

    found = {}
    for table in read:
        if table != table_name(population_of(table), "deferred"):
            basis = scenarios.basis_of(table)
            found[table] = national() if basis is None else basis_projection(basis, scenarios.date, horizon=horizon)
    return found


def _mean(expectation: Expectation, scenarios: ScenarioSet, table: str, age: int, years_ahead: int) -> float:
    return float(np.mean(scenarios.by_path(lambda block: expectation(block, table, age, years_ahead))))
