"""Choose notionals under bounds, a budget, a limit on offsetting positions, and one on their number."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.hedging.programmes import Region, least_squares, least_tail, tail_mean
from longevity.domain.arrays import FloatArray
from longevity.domain.errors import InputError, listing
from longevity.domain.hedging.objectives import MinimumCTE
from longevity.domain.hedging.settings import HedgeSettings

# The most sets of instruments that are all tried: for a quadratic programme, and for a linear one.
_MOST_SETS, _MOST_SETS_FOR_CTE = 5000, 120
_TINY = 1e-9
Chosen = tuple[int, ...]


class Calibration(NamedTuple):
    notionals: FloatArray
    cautions: tuple[str, ...]


def calibrate(
    values: FloatArray, names: Sequence[str], costs: FloatArray, settings: HedgeSettings, aim: FloatArray | None = None
) -> Calibration:
    """`values` is contract x period x path, the liability first. With an `aim`, track those notionals instead."""
    problem = _Problem(values, costs, settings.ranges(names), settings, aim)
    sizes, cautions = _best_set(problem, names) if settings.max_instruments else (problem.solve(problem.every), ())
    if sizes is None:
        raise InputError("No notionals meet the bounds and the budget together. Widen one of them.", ("budget",))
    sizes = np.where(np.abs(sizes) < _TINY, 0.0, sizes)
    notionals = np.clip(sizes * problem.units, *settings.ranges(names).T)
    return Calibration(notionals, (*cautions, *problem.cautions(sizes, names)))


class _Problem:
    """In *sizes*: a position of size one has the same standard deviation as the liability."""

    def __init__(
        self, values: FloatArray, costs: FloatArray, ranges: FloatArray, settings: HedgeSettings, aim: FloatArray | None
    ) -> None:
        centred = values - values.mean(axis=2, keepdims=True)
        spreads = np.sqrt(np.square(centred).mean(axis=2).sum(axis=1))
        centred /= spreads[:, None, None]
        flat = centred.reshape(len(values), -1)
        gram = flat @ flat.T / values.shape[2]
        self.settings, self.units, self.every = settings, spreads[0] / spreads[1:], tuple(range(len(costs)))
        self._gram, self._directions = gram[1:, 1:], np.where(gram[0, 1:] > 0, -1.0, 1.0)
        self._aim = None if aim is None else aim / self.units
        self._slope = gram[0, 1:] if self._aim is None else -self._gram @ self._aim
        self._costs, self._budget = costs * self.units / spreads[0], (settings.budget or 0) / spreads[0]
        self.level = settings.objective.level if isinstance(settings.objective, MinimumCTE) else None
        paying = centred[1:].any(axis=(0, 2))
        self._base, self._payoffs = centred[0, paying], centred[1:, paying]
        # What the user's bounds insist on is never refused as offsetting.
        given = ranges / self.units[:, None]
        self.forced = np.clip(0, *given.T)
        self._largest = 2 + settings.max_offset + np.abs(self.forced).sum()
        self._most_offset = settings.max_offset + self._offset(self.forced)
        self._ranges = np.clip(given, -self._largest, self._largest)

    def _offset(self, sizes: FloatArray) -> float:
        return float(np.maximum(-self._directions * sizes, 0).sum())

    def _region(self, chosen: list[int]) -> Region:
        count, ranges = len(chosen), self._ranges[chosen]
        rows, limits = np.zeros((0, count)), np.zeros(0)
        if self.settings.budget is not None:
            scale = np.abs(self._costs).max() or 1.0
            rows, limits = self._costs[None, chosen] / scale, np.array([self._budget / scale])
        if math.isinf(self._most_offset):
            return Region(ranges, rows, limits)
        # A helper variable for each position is at least the size that it is held the wrong way round.
        against = np.hstack([np.diag(-self._directions[chosen]), -np.eye(count)])
        return Region(
            np.vstack([ranges, np.tile([0, np.inf], (count, 1))]),
            np.vstack([np.hstack([rows, 0 * rows]), against, np.repeat([0.0, 1.0], count)]),
            np.concatenate([limits, np.zeros(count), [self._most_offset]]),
        )

    def unlimited(self, chosen: Chosen) -> FloatArray:
        sizes, at = np.zeros(len(self.every)), list(chosen)
        if self._aim is not None and chosen == self.every:
            return np.array(self._aim)
        sizes[at] = np.linalg.lstsq(self._gram[np.ix_(at, at)], -self._slope[at], rcond=1e-13)[0]
        return sizes

    def solve(self, chosen: Chosen) -> FloatArray | None:
        """The best sizes of the chosen instruments, with none of the others, or None if none meet the limits."""
        sizes, at = self.unlimited(chosen), list(chosen)
        region = self._region(at)
        point = np.append(sizes[at], np.maximum(-self._directions * sizes, 0)[at])[: len(region.ranges)]
        if not region.holds(point):
            start = np.append(self.forced[at], np.maximum(-self._directions * self.forced, 0)[at])[: point.size]
            feasible = start if region.holds(start) else region.lowest(region.rows[0])
            if feasible is None:
                return None
            sizes[at] = least_squares(self._gram[np.ix_(at, at)], self._slope[at], region, feasible)
        if self.level is not None:
            sizes[at] = least_tail(self._base, self._payoffs[at], self.level, region, sizes[at])
        return sizes

    def risk(self, sizes: FloatArray | None) -> float:
        """Up to a constant."""
        if sizes is None:
            return math.inf
        if self.level is None:
            return float(sizes @ (self._gram @ sizes + 2 * self._slope))
        return -tail_mean(self._base + np.tensordot(sizes, self._payoffs, 1), self.level)

    def cautions(self, sizes: FloatArray, names: Sequence[str]) -> list[str]:
        held, found = np.flatnonzero(sizes).tolist(), []
        if held and np.linalg.matrix_rank(self._gram[np.ix_(held, held)], rtol=1e-13) < len(held):
            found.append(
                f"Among {listing(names[at] for at in held)}, one instrument repeats a mix of the others, so other "
                "notionals would hedge as well. Remove the repeat."
            )
        against = listing(names[at] for at in held if self._directions[at] * sizes[at] < 0)
        offset, largest = self._offset(sizes) - self._offset(self.forced), np.abs(sizes).max()
        if offset > max(self.settings.max_offset - 1e-6, 1e-6) or largest > self._largest - 1e-6:
            found.append(
                f"The best fit would hold large positions that offset one another ({against or listing(names)}), "
                "which tend to fail under any other model. They were held to max_offset. Use fewer instruments, or "
                "ones that differ more."
            )
        elif offset > 3:
            found.append(
                f"The positions in {against} carry {offset:,.0f} times the liability's risk and only offset others. "
                "The hedge may fail under any other model. Lower max_offset."
            )
        return found


def _best_set(problem: _Problem, names: Sequence[str]) -> tuple[FloatArray | None, tuple[str, ...]]:
    most = problem.settings.max_instruments or 0
    forced = tuple(np.flatnonzero(problem.forced).tolist())
    optional = [at for at in problem.every if at not in forced]
    if len(forced) > most:
        raise InputError(
            f"The bounds insist on {listing(names[at] for at in forced)}. Allow {len(forced)} instruments or more.",
            ("max_instruments",),
        )
    solve, places = functools.cache(problem.solve), min(most - len(forced), len(optional))

    def best(sets: Sequence[Chosen]) -> Chosen:
        # A set without its limits does at least as well, so most need not be solved with them.
        sets = [tuple(sorted(chosen)) for chosen in sets]
        floors = {one: problem.risk(problem.unlimited(one)) if problem.level is None else -math.inf for one in sets}
        least, winner = math.inf, sets[0]
        for chosen in sorted(sets, key=floors.__getitem__):
            if floors[chosen] < least and (risk := problem.risk(solve(chosen))) < least - 1e-12:
                least, winner = risk, chosen
        return winner

    if math.comb(len(optional), places) <= (_MOST_SETS if problem.level is None else _MOST_SETS_FOR_CTE):
        return solve(best([(*forced, *more) for more in itertools.combinations(optional, places)])), ()
    chosen = forced
    for _ in range(places):
        chosen = best([(*chosen, new) for new in optional if new not in chosen])
    while True:
        exchanges = itertools.product(set(chosen) - set(forced), set(optional) - set(chosen))
        better = best([(*(at for at in chosen if at != old), new) for old, new in sorted(exchanges)])
        if not problem.risk(solve(better)) < problem.risk(solve(chosen)) - 1e-12:
            return solve(chosen), (
                f"There are too many ways to choose {most} of {len(names)} instruments to try them all. No single "
                "exchange improves the set that was found, but a better one may exist.",
            )
        chosen = better
