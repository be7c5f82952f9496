"""Gather what an actuary checks first in a valuation."""

from longevity.analytics.valuation.life_expectancies import life_expectancies
from longevity.analytics.valuation.policy_values import value_breakdown
from longevity.analytics.valuation.sensitivities import sensitivities
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary


@recorded
def summarise(valuation: Valuation) -> ValuationSummary:
    """Life expectancies at 65, the duration, the value by status, population and age, and the usual sensitivities.

    They are to a year's more life, 10% lighter mortality, a long-term rate 0.25% higher, and a basis point.
    """
    checked(valuation, Valuation, "valuation")
    with one_blas_thread():
        return ValuationSummary(
            valuation=valuation,
            life_expectancies=life_expectancies(valuation.instrument, valuation.scenarios),
            breakdown=value_breakdown(valuation),
            sensitivities=sensitivities(valuation),
        )
