"""Extend a projection below its fitted ages, so that it covers young members and spouses."""

from collections.abc import Sequence

import numpy as np

from longevity.analytics.projection.jump_off import StartingPoint
from longevity.domain.base.arrays import FloatArray
from longevity.domain.mortality.surface import MortalitySurface

_RECENT_YEARS = 10
# Without data, log m falls by this for each year of age, as far as the age at which accidents take over.
_GOMPERTZ_SLOPE = 0.085
_FLAT_BELOW = 20
# That line counts as this many deaths at each age, so that it fills in where the data is thin.
_WEIGHT_OF_THE_LINE = 2.0


def with_younger_ages(start: StartingPoint, data: Sequence[MortalitySurface]) -> StartingPoint:
    """Each younger age has a fixed ratio to the youngest fitted one, and otherwise that age's loadings."""
    laws, base_rates = dict(start.laws), dict(start.base_rates)
    for surface in data:
        law, rates = laws[surface.name], base_rates[surface.name]
        first_fitted = int(law.ages[0])
        log_ratios = _log_ratios(surface, first_fitted)
        coefficients = np.repeat(law.coefficients[:, :1], first_fitted, axis=1)
        coefficients[:, :, 0] += log_ratios
        laws[surface.name] = law.replace(
            ages=(*range(first_fitted), *law.ages),
            coefficients=np.concatenate([coefficients, law.coefficients], axis=1),
        )
        base_rates[surface.name] = np.hstack([rates[:, :1] * np.exp(log_ratios), rates])
    return StartingPoint(laws, base_rates)


def _log_ratios(surface: MortalitySurface, first_fitted: int) -> FloatArray:
    """For each age below `first_fitted`, its log m less that age's: as recently observed, or else on the line."""
    line = _GOMPERTZ_SLOPE * (np.maximum(np.arange(first_fitted + 1), _FLAT_BELOW) - max(first_fitted, _FLAT_BELOW))
    groups = np.flatnonzero(surface.ages <= first_fitted)
    if groups.size < 2:
        return np.asarray(line[:-1])
    known = np.isfinite(surface.rate_values[groups, -_RECENT_YEARS:])
    deaths, exposures = (np.where(known, grid[groups, -_RECENT_YEARS:], 0).sum(axis=1) for grid in surface.counts())
    middles = surface.mid_ages[groups]
    on_line = np.exp(_GOMPERTZ_SLOPE * (np.maximum(middles, _FLAT_BELOW) - max(first_fitted, _FLAT_BELOW)))
    expected = exposures * on_line * (deaths[-1] + 0.5) / (exposures[-1] * on_line[-1] or np.inf)
    off_line = np.log((deaths + _WEIGHT_OF_THE_LINE) / (expected + _WEIGHT_OF_THE_LINE))
    return np.asarray((line + np.interp(np.arange(first_fitted + 1), middles, off_line - off_line[-1]))[:-1])
