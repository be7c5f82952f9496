"""Warn where the models of a blend measure one longevity bond from different base rates."""

from collections.abc import Iterator

import numpy as np

from longevity.domain.base.dates import year_and_months
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.longevity_bond import LongevityBond
from longevity.domain.projection.blend import Blend, models_of
from longevity.domain.projection.scenario_set import ScenarioSet

# In the index, a yearly improvement. A usual layer is five times as wide.
_NOTABLE_GAP = 0.001


def differing_bases(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    for part, _ in contract.single_contracts():
        # After the end of the data, the base is itself a published rate.
        if (
            isinstance(part, LongevityBond)
            and isinstance(scenarios, Blend)
            and _starts_from_the_models(part, scenarios)
        ):
            gap = np.ptp([_part_of_the_base(part, model) for model, _ in models_of(scenarios)])
            if gap > _NOTABLE_GAP:
                yield (
                    f"Each model of the blend measures the {part.label} from its own base rates, which moves the index "
                    f"by {gap:.2%} a year between them. A real contract has one base. Project every model by "
                    "StochasticTrend, under which it is the observed rates."
                )


def _starts_from_the_models(bond: LongevityBond, scenarios: ScenarioSet) -> bool:
    return year_and_months(bond.start_date or scenarios.date)[0] == scenarios.data_year


def _part_of_the_base(bond: LongevityBond, model: ScenarioSet) -> float:
    """To first order, the index is the weighted mean of `log m(x, T) / term`, less the same at maturity."""
    start, total = model.estimated_start(), 0.0
    for population, first_age, last_age, _ in bond.needs():
        base = start.published_rates(population, first_age, last_age, model.data_year)
        total += bond.weights[population] * np.log(base).mean() / bond.term
    return total
