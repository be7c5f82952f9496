"""The risk margin, by the cost of capital."""

import datetime
from collections.abc import Iterator
from typing import Literal

import numpy as np

from longevity.analytics.capital.future_capital import capital_by_year
from longevity.analytics.hedging.positions import Reviewed
from longevity.analytics.hedging.tables import judged_scenarios
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import ModelWarning
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import CostOfCapital
from longevity.domain.hedging.risk_margin import REGIMES, CapitalMethod, Regime, RiskMargin
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.valuation import Valuation

_NEW_EU_RULES = datetime.date(2027, 1, 30)


@recorded
def risk_margin(
    subject: Hedge | Valuation,
    regime: Literal["solvency_ii", "solvency_ii_2027", "solvency_uk"] | CostOfCapital | None = None,
    *,
    capital: Literal["standard_formula", "one_year_var"] = "standard_formula",
    scenarios: ScenarioSet | None = None,
) -> RiskMargin:
    """`rate x sum over t of max(taper^t, floor) x SCR(t) x v(t + 1)`, before and after the hedge.

    The regime defaults to the EU's at the valuation date. `SCR(t)` is the standard formula's capital for longevity and
    mortality, with the stresses from `t` on, or the 99.5% VaR of what the year after `t` reveals.
    """
    position = Reviewed.of(checked(subject, Hedge | Valuation, "subject"))
    method = checked(capital, CapitalMethod, "capital")
    needs_no_paths = method == "standard_formula" and scenarios is None
    model = position.scenarios if needs_no_paths else judged_scenarios(subject, scenarios)
    name, cost = regime_of(regime, model.date)
    with one_blas_thread():
        unhedged, hedged = capital_by_year([position.unhedged, position.hedged], position, model, method)
    years = np.arange(unhedged.size)
    columns = {
        "year": years,
        "unhedged_capital": unhedged,
        "hedged_capital": hedged,
        "cost_of_capital": cost.rates(years),
        "discount_factor": position.curve.discount(years + 1),
    }
    result = RiskMargin(columns, subject, model, regime=name, capital=method, cautions=tuple(not_the_real_world(model)))
    return result.announced(ModelWarning)


def regime_of(given: Regime | CostOfCapital | None, date: datetime.date) -> tuple[str, CostOfCapital]:
    """Its name, and its rates."""
    regime = checked(given, Regime | CostOfCapital | None, "regime")
    if isinstance(regime, CostOfCapital):
        return "own", regime
    name = regime or ("solvency_ii" if date < _NEW_EU_RULES else "solvency_ii_2027")
    return name, REGIMES[name]


def not_the_real_world(scenarios: ScenarioSet) -> Iterator[str]:
    if scenarios.measure != RealWorld():
        yield f"These are {scenarios.measure.label} paths. Capital is measured on real-world ones: give those."
