"""What a price of risk amounts to: the Sharpe ratio that it implies, and where its loading comes from."""

import math
from collections.abc import Iterator

import numpy as np

from longevity.analytics.valuation.risk import Figure
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.measure import Wang
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation

_NOTABLE_FACTOR = 2


def sharpe_ratio(real_world: FloatArray, priced: FloatArray) -> Figure:
    """`(mean - price) / standard deviation`: the expected gain of a holder who pays the price, for each unit of risk.

    Both are present values on the same random numbers. It is for the whole term, and not for a year.
    """
    sigma = real_world.std()
    if not np.ptp(real_world):
        return Figure(math.nan, np.full(real_world.size, math.nan))
    gains = real_world - priced
    ratio = float(gains.mean() / sigma)
    z = (real_world - real_world.mean()) / sigma
    return Figure(ratio, gains / sigma - ratio * z * z / 2)


def loading_from_other_indices(contract: Instrument, scenarios: ScenarioSet) -> Iterator[str]:
    """One lambda for all moves an index by `lambda x the sum of its correlations`, with unrelated ones too."""
    for model, _ in models_of(scenarios):
        yield from _loading_in(model, contract)


def _loading_in(scenarios: Simulation, contract: Instrument) -> Iterator[str]:
    measure = scenarios.measure
    if not isinstance(measure, Wang) or not isinstance(measure.price_of_risk, float):
        return
    if scenarios.dependence.trend and scenarios.dependence.trend.level_signs.any():
        return
    dynamics = scenarios.dependence.period
    populations = populations_of([contract])
    is_own = np.isin(dynamics.names, list(scenarios.indices_of(populations)))
    on_own_alone = Wang(tuple(measure.price_of_risk * is_own)).shift(dynamics)[0, is_own]
    on_all = measure.shift(dynamics)[0, is_own]
    if on_own_alone.any() and np.abs(on_all).max() > _NOTABLE_FACTOR * np.abs(on_own_alone).max():
        others = [name for name, own in zip(dynamics.names, is_own, strict=True) if not own]
        yield (
            f"{measure.label} prices every index of the model, so through their correlations {listing(others)} make "
            f"the loading on {listing(populations)} {np.abs(on_all).max() / np.abs(on_own_alone).max():.1f} times what "
            "it would be without them. To avoid that, give a price of risk for each index, and 0 for those."
        )
