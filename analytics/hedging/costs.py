"""What a hedge costs: its price, less what it is expected to pay in the real world."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.risk import standard_error
from longevity.analytics.valuation import Valuer
from longevity.domain.arrays import FloatArray
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.risk import Estimate


class Costs(NamedTuple):
    """`units` is the cost of one of each instrument. The rest is instrument x path, for the standard error."""

    units: FloatArray
    real: Valuer
    real_values: FloatArray
    priced: Valuer
    priced_values: FloatArray

    def of(self, notionals: FloatArray) -> Estimate:
        real, priced = notionals @ self.real_values, notionals @ self.priced_values
        one, other = self.real.scenarios, self.priced.scenarios
        if (one.seed, one.paths) == (other.seed, other.paths):
            error = standard_error(priced - real, one.refit_of_paths)
        else:
            error = math.hypot(standard_error(real, one.refit_of_paths), standard_error(priced, other.refit_of_paths))
        return Estimate("cost", None, float(notionals @ self.units), error)


def costs_of(given: Sequence[Instrument], struck: Sequence[Instrument], real: Valuer, priced: Valuer) -> Costs:
    """A funded contract is bought for its value on the pricing paths. A forward or a swap costs nothing to enter."""
    units, real_values, priced_values = [], [], []
    for wanted, contract in zip(given, struck, strict=True):
        values, price, simulated = real.value(contract).present_values, 0.0, np.zeros(priced.scenarios.paths)
        for (before, _), (part, quantity) in zip(wanted.single_contracts(), contract.single_contracts(), strict=True):
            if part.is_funded or part != before:
                on_pricing = quantity * priced.value(part).present_values
                price, simulated = price + on_pricing.mean() * part.is_funded, simulated + on_pricing
        cost = price - values.mean()
        # A contract that was struck fair on these very paths is left with rounding alone.
        units.append(cost if abs(cost) > 1e-10 * np.abs(values).mean() else 0.0)
        real_values.append(values)
        priced_values.append(simulated)
    return Costs(np.array(units), real, np.array(real_values), priced, np.array(priced_values))
