"""The rates that were published, at every single age."""

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.closure import HIGHEST_BASE_RATE, Kannisto
from longevity.domain.mortality.surface import MortalitySurface


def observed_rates(surface: MortalitySurface, year: int, closure: Kannisto | None = None) -> FloatArray:
    """m at the ages 0 to 120, or NaN where the data has none. A `closure` supplies the ages above the data's."""
    rates = np.full(MAX_AGE + 1, np.nan)
    if year not in surface.years:
        return rates
    youngest = int(surface.ages[0])
    in_data = surface.at_single_ages(year)[: MAX_AGE + 1 - youngest]
    above = youngest + in_data.size
    rates[youngest:above] = in_data

    if closure is not None and above <= MAX_AGE:
        base_rates = np.minimum(in_data[-closure.fit_ages :], HIGHEST_BASE_RATE)
        if (base_rates > 0).all():
            ages = np.arange(MAX_AGE + 1.0)
            base_ages = ages[above - base_rates.size : above]
            rates[above:] = closure.extend(base_ages, base_rates[:, None], ages[above:], surface.name)[:, 0]
    return rates
