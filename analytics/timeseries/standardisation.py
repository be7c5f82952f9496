"""Age-standardised death rates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from longevity.analytics.mortality.populations import require_populations
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.mortality.surface import MortalitySurface

# The WHO world standard population, in per cent, for the ages 0-4, 5-9, ... 95-99 and 100 and over.
_WHO_SHARES = (
    *(8.86, 8.69, 8.6, 8.47, 8.22, 7.93, 7.61, 7.15, 6.59, 6.04, 5.37),
    *(4.55, 3.72, 2.96, 2.21, 1.52, 0.91, 0.44, 0.15, 0.04, 0.005),
)
WHO_WEIGHTS = dict(zip(range(0, 101, 5), _WHO_SHARES, strict=True))


@recorded
def standardised_rates(*surfaces: MortalitySurface, weights: Mapping[int, float] | None = None) -> YearlySeries:
    """For each population and year, the weighted mean of the death rates of age groups.

    `weights` maps each group's first age to its weight, and the last group is open. The default is the WHO's world
    standard. The weights of the ages that a surface covers are scaled to sum to one.
    """
    pairs = checked(
        list(dict(WHO_WEIGHTS if weights is None else weights).items()), tuple[tuple[int, float], ...], "weights"
    )
    if not pairs or not all(0 <= share < np.inf for _, share in pairs):
        raise InputError("Give a weight of zero or more for the first age of each group.", ("weights",))
    starts, shares = (np.array(column) for column in zip(*sorted(pairs), strict=True))
    require_populations(surfaces, 1, "Standardising")
    if len({(surface.ages[0], surface.last_age) for surface in surfaces}) > 1:
        raise InputError("The populations cover different ages, so their rates would not compare. Select the same.")
    columns = {surface.name: pd.Series(_standardise(surface, starts, shares), surface.years) for surface in surfaces}
    return YearlySeries.from_frame(pd.DataFrame(columns), surfaces)


def _standardise(surface: MortalitySurface, starts: IntArray, shares: FloatArray) -> FloatArray:
    groups = np.searchsorted(starts, surface.ages, side="right") - 1
    ends, widths = np.append(starts[1:], np.inf), surface.widths
    closed = np.isfinite(widths)
    if groups[0] < 0 or (surface.ages + widths > ends[groups])[closed].any():
        raise InputError(
            f"Each age group of {surface.name!r} must lie inside one group of the weights, which start at "
            f"{listing(starts)}. Select or group the ages to suit, or give other weights.",
            ("weights",),
        )
    # An open group stands for every weight above it, and a group covered in part gets that part of its weight.
    covered = np.clip(np.minimum(ends, surface.ages[-1] + widths[-1]) - np.maximum(starts, surface.ages[0]), 0, None)
    part = np.append(covered[:-1] / np.diff(starts), covered[-1] > 0)
    used, rows = np.unique(groups, return_index=True)
    weights = np.add.reduceat(shares * part, used)
    if not weights.any():
        raise InputError(f"The weights are zero at every age of {surface.name!r}.", ("weights",))
    if surface.has_counts:
        deaths, exposures = surface.counts()
    else:
        exposures = np.broadcast_to(np.where(closed, widths, 1)[:, None], surface.rate_values.shape)
        deaths = surface.rate_values * exposures
    with np.errstate(invalid="ignore", divide="ignore"):
        rates = (np.add.reduceat(deaths, rows) / np.add.reduceat(exposures, rows))[weights > 0]
    if not np.isfinite(rates).all():
        group, year = np.argwhere(~np.isfinite(rates))[0]
        raise InputError(
            f"{surface.name!r} has no rate for the group from age {starts[used[weights > 0][group]]} in "
            f"{surface.years[year]}. Select other years, or lower ages."
        )
    return np.asarray(weights[weights > 0] @ rates / weights.sum())
