"""A hedge as an optimisation, under bounds, a budget and a limit on offsetting positions.

It works in *sizes*: a position of size one has the same standard deviation as the liability. With `R` the candidates'
correlations and `r` theirs with the liability, sizes `x` leave the share `1 + 2 r'x + x'R x` of the variance.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from longevity.analytics.hedging.programmes import Region, least_squares, least_tail, tail_mean
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing
from longevity.domain.hedging.objectives import MinimumCTE
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.results.outcomes import Outcomes

# The numbers of the candidates that may be held.
Selection = tuple[int, ...]
# Offsetting positions with this many times the liability's risk get a warning, even if max_offset allows them.
_LARGE_OFFSET = 3


class SizingProblem:
    def __init__(
        self, outcomes: Outcomes, costs: FloatArray, bounds: FloatArray, settings: HedgeSettings, aim: FloatArray | None
    ) -> None:
        self._settings = settings
        self.candidates: Selection = tuple(range(len(costs)))
        self.cte_level = settings.objective.level if isinstance(settings.objective, MinimumCTE) else None

        standardised, sigmas = _standardised(outcomes.values)
        rows = standardised.reshape(len(sigmas), -1)
        correlations = rows @ rows.T / outcomes.values.shape[2]
        with_liability = correlations[0, 1:]
        self.notional_per_size = sigmas[0] / sigmas[1:]
        self._correlations = correlations[1:, 1:]
        # 1 for a candidate that hedges when it is bought, and -1 for one that hedges when it is sold.
        self._hedging_side = np.where(with_liability > 0, -1.0, 1.0)
        self._aim = None if aim is None else aim / self.notional_per_size
        self._slope = with_liability if self._aim is None else -self._correlations @ self._aim

        self._costs = costs * self.notional_per_size / sigmas[0]
        self._budget = None if settings.budget is None else settings.budget / sigmas[0]
        periods_with_payments = standardised[1:].any(axis=(0, 2))
        self._liability = standardised[0, periods_with_payments]
        self._payoffs = standardised[1:, periods_with_payments]

        # What the user's bounds insist on is never refused as offsetting.
        size_bounds = bounds / self.notional_per_size[:, None]
        self.forced_sizes = np.clip(0, *size_bounds.T)
        self._largest_size = 2 + settings.max_offset + np.abs(self.forced_sizes).sum()
        self._most_offset = settings.max_offset + self._offsets(self.forced_sizes).sum()
        self._bounds = np.clip(size_bounds, -self._largest_size, self._largest_size)

    def _offsets(self, sizes: FloatArray) -> FloatArray:
        """How much of each position is held the wrong way round, so that alone it would add risk."""
        return np.asarray(np.maximum(-self._hedging_side * sizes, 0))

    def without_limits(self, selection: Selection) -> FloatArray:
        """The regression `x = -R⁻¹ r`, or the aim itself."""
        if self._aim is not None and selection == self.candidates:
            return np.array(self._aim)
        chosen = list(selection)
        sizes = np.zeros(len(self.candidates))
        correlations = self._correlations[np.ix_(chosen, chosen)]
        sizes[chosen] = np.linalg.lstsq(correlations, -self._slope[chosen], rcond=1e-13)[0]
        return sizes

    def solve(self, selection: Selection) -> FloatArray | None:
        """The best sizes of the selected candidates, with none of the others, or None if none meet the limits."""
        chosen = list(selection)
        sizes = self.without_limits(selection)
        region = self._region(chosen)
        if not region.holds(self._point(sizes, chosen)):
            forced = self._point(self.forced_sizes, chosen)
            # If the least that the bounds allow is over the budget, start from the cheapest point.
            start = forced if region.holds(forced) else region.lowest(region.rows[0])
            if start is None:
                return None
            correlations = self._correlations[np.ix_(chosen, chosen)]
            sizes[chosen] = least_squares(correlations, self._slope[chosen], region, start)
        if self.cte_level is not None:
            sizes[chosen] = least_tail(self._liability, self._payoffs[chosen], self.cte_level, region, sizes[chosen])
        return sizes

    def _point(self, sizes: FloatArray, chosen: list[int]) -> FloatArray:
        """The sizes as the programme's variables: with their offsets after them, if those are limited."""
        if math.isinf(self._most_offset):
            return sizes[chosen]
        return np.append(sizes[chosen], self._offsets(sizes)[chosen])

    def _region(self, chosen: list[int]) -> Region:
        count = len(chosen)
        budget_rows, budget_limits = np.zeros((0, count)), np.zeros(0)
        if self._budget is not None:
            scale = np.abs(self._costs).max() or 1.0
            budget_rows, budget_limits = self._costs[None, chosen] / scale, np.array([self._budget / scale])
        if math.isinf(self._most_offset):
            return Region(self._bounds[chosen], budget_rows, budget_limits)
        # A helper variable for each position is at least its offset, and their sum is limited.
        helper_rows = np.hstack([np.diag(-self._hedging_side[chosen]), -np.eye(count)])
        sum_of_helpers = np.repeat([0.0, 1.0], count)
        return Region(
            ranges=np.vstack([self._bounds[chosen], np.tile([0, np.inf], (count, 1))]),
            rows=np.vstack([np.hstack([budget_rows, 0 * budget_rows]), helper_rows, sum_of_helpers]),
            limits=np.concatenate([budget_limits, np.zeros(count), [self._most_offset]]),
        )

    def risk(self, sizes: FloatArray | None) -> float:
        """The objective, up to a constant."""
        if sizes is None:
            return math.inf
        if self.cte_level is None:
            return float(sizes @ (self._correlations @ sizes + 2 * self._slope))
        return -tail_mean(self._liability + np.tensordot(sizes, self._payoffs, 1), self.cte_level)

    def cautions(self, sizes: FloatArray, names: Sequence[str]) -> Iterator[str]:
        held = np.flatnonzero(sizes).tolist()
        if held and np.linalg.matrix_rank(self._correlations[np.ix_(held, held)], rtol=1e-13) < len(held):
            yield (
                f"Among {listing(names[at] for at in held)}, one instrument repeats a mix of the others, so other "
                "notionals would hedge as well. Remove the repeat."
            )
        offsetting = listing(names[at] for at in np.flatnonzero(self._offsets(sizes)).tolist())
        chosen_offset = self._offsets(sizes).sum() - self._offsets(self.forced_sizes).sum()
        is_at_offset_limit = chosen_offset > max(self._settings.max_offset - 1e-6, 1e-6)
        is_at_size_limit = np.abs(sizes).max() > self._largest_size - 1e-6
        if is_at_offset_limit or is_at_size_limit:
            yield (
                f"The best fit would hold large positions that offset one another ({offsetting or listing(names)}), "
                "which tend to fail under any other model. They were held to max_offset. Use fewer instruments, or "
                "ones that differ more."
            )
        elif chosen_offset > _LARGE_OFFSET:
            yield (
                f"The positions in {offsetting} carry {chosen_offset:,.0f} times the liability's risk and only offset "
                "others. The hedge may fail under any other model. Lower max_offset."
            )


def _standardised(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each contract's values less their mean and over their standard deviation, and those standard deviations."""
    centred = values - values.mean(axis=2, keepdims=True)
    sigmas = np.sqrt(np.square(centred).mean(axis=2).sum(axis=1))
    centred /= sigmas[:, None, None]
    return centred, sigmas
