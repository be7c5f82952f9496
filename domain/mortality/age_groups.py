"""From the death rates of age groups to those of single ages, and back.

A group's rate is the mean of its ages' rates, weighted by their exposures. At old ages most of the exposure is at the
start of the group, so its rate is that of a younger age than the middle one.
"""

from collections.abc import Callable

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray

# Below this age mortality is no smooth curve, and a group hardly loses any lives. Its rate is that of its middle.
YOUNGEST_WEIGHTED_AGE = 30
# A bound for a small population's noisy exposures, in logarithms for each year of age.
_MOST_GROWTH = 0.15
_ROUNDS = 12


class AgeGroups:
    """Closed groups, with each single age's share of its group's exposure. Rates and exposures are typical ones."""

    def __init__(self, first_ages: IntArray, widths: IntArray, rates: FloatArray, exposures: FloatArray | None) -> None:
        self.middles = first_ages + (widths - 1) / 2
        self.ages = np.arange(first_ages[0], first_ages[-1] + widths[-1])
        self._is_weighted = (widths > 1) & (first_ages >= YOUNGEST_WEIGHTED_AGE)
        self._group_of_age = np.repeat(np.arange(first_ages.size), widths)
        # The exposure depends a little on the rates at the middles, which depend on the exposure.
        self._shares = self._exposure_shares(rates, exposures)
        for _ in range(2):
            self._shares = self._exposure_shares(rates * np.exp(self._shifts_for(rates)), exposures)

    def _exposure_shares(self, rates: FloatArray, exposures: FloatArray | None) -> FloatArray:
        """Group x single age. Exposure falls as lives die, and is tilted to join up with the neighbouring groups'."""
        in_group = self._group_of_age == np.arange(self.middles.size)[:, None]
        known = rates > 0
        exposure = np.ones(self.ages.size)
        if known.sum() > 1:
            by_age = np.minimum(np.exp(_on_lines(self.ages, self.middles[known], np.log(rates[known]))), 1)
            exposure = np.exp(by_age / 2 - np.cumsum(by_age))
        if known.sum() > 1 and exposures is not None:
            over_stationary = np.log(exposures[known] / (in_group @ exposure)[known])
            slopes = np.clip(np.gradient(over_stationary, self.middles[known]), -_MOST_GROWTH, _MOST_GROWTH)
            from_middle = self.ages - self.middles[self._group_of_age]
            exposure *= np.exp(np.interp(self.ages, self.middles[known], slopes) * from_middle)
        at_middle = np.abs(self.ages - self.middles[:, None]) < 1
        weights = np.where(self._is_weighted[:, None], in_group * exposure, at_middle)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def grouped(self, rates: FloatArray) -> FloatArray:
        """The groups' rates, from those of `ages` on the last axis: NaN for a group with an age that has none."""
        is_known = np.isfinite(rates)
        means = np.where(is_known, rates, 0) @ self._shares.T
        return np.asarray(np.where(~is_known @ (self._shares.T > 0), np.nan, means))

    def shifts_to_match(self, misfit: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """What to add to log m at the groups' middles so that single ages, once grouped, give the groups' rates back.

        `misfit` gives, for some shifts, the logarithm of each group's rate over that of its single ages. A group next
        to one without deaths has no line to lie on, and is not shifted.
        """
        shifts = np.zeros(self.middles.size)
        for _ in range(_ROUNDS):
            with np.errstate(all="ignore"):
                too_low = misfit(shifts)
            shifts += np.where(self._is_weighted & np.isfinite(too_low), too_low, 0)
        return shifts

    def spread(self, group_rates: FloatArray) -> FloatArray:
        """Rates at `ages` that are log-linear between the groups' middles, and that give `group_rates` back."""
        return self._between_middles(group_rates * np.exp(self._shifts_for(group_rates)))

    def _shifts_for(self, group_rates: FloatArray) -> FloatArray:
        def misfit(shifts: FloatArray) -> FloatArray:
            single_ages = self._between_middles(group_rates * np.exp(shifts))
            return np.log(group_rates / self.grouped(np.where(single_ages > 0, single_ages, np.nan)))

        return self.shifts_to_match(misfit)

    def _between_middles(self, rates: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.exp(_on_lines(self.ages, self.middles, np.log(rates)))


def _on_lines(ages: IntArray, knots: FloatArray, values: FloatArray) -> FloatArray:
    """Straight lines between the knots, with the outermost carried on."""
    left = np.clip(np.searchsorted(knots, ages, side="right") - 1, 0, knots.size - 2)
    share = (ages - knots[left]) / (knots[left + 1] - knots[left])
    return np.asarray((1 - share) * values[left] + share * values[left + 1])
