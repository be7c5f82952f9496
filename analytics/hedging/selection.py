"""Choose which candidates to hold, when their number is limited."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from longevity.analytics.hedging.sizing import Selection, SizingProblem
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing

# The most selections that are all tried: for a quadratic programme, and for a linear one.
_MOST_SETS = 5000
_MOST_SETS_FOR_CTE = 120
_LEAST_GAIN = 1e-12


def best_selection(
    problem: SizingProblem, most: int, names: Sequence[str]
) -> tuple[FloatArray | None, tuple[str, ...]]:
    """The sizes of the best `most` candidates, with a warning if the search could not try every selection."""
    search = _Search(problem)
    if len(search.forced) > most:
        raise InputError(
            f"The bounds insist on {listing(names[at] for at in search.forced)}. "
            f"Allow {len(search.forced)} instruments or more.",
            ("max_instruments",),
        )
    places = min(most - len(search.forced), len(search.optional))
    most_sets = _MOST_SETS if problem.cte_level is None else _MOST_SETS_FOR_CTE
    if math.comb(len(search.optional), places) <= most_sets:
        return search.solve(search.among_all(places)), ()
    caution = (
        f"There are too many ways to choose {most} of {len(names)} instruments to try them all. No single "
        "exchange improves the set that was found, but a better one may exist."
    )
    return search.solve(search.by_exchanges(places)), (caution,)


class _Search:
    def __init__(self, problem: SizingProblem) -> None:
        self._problem = problem
        self.solve = functools.cache(problem.solve)
        self.forced: Selection = tuple(np.flatnonzero(problem.forced_sizes).tolist())
        self.optional = [candidate for candidate in problem.candidates if candidate not in self.forced]

    def among_all(self, places: int) -> Selection:
        return self._best_of((*self.forced, *others) for others in itertools.combinations(self.optional, places))

    def by_exchanges(self, places: int) -> Selection:
        """Fill the places one at a time, and then exchange one candidate for another while that lowers the risk."""
        chosen = self.forced
        for _ in range(places):
            chosen = self._best_of([(*chosen, new) for new in self.optional if new not in chosen])
        while True:
            exchanges = sorted(itertools.product(set(chosen) - set(self.forced), set(self.optional) - set(chosen)))
            better = self._best_of([(*(set(chosen) - {old}), new) for old, new in exchanges])
            if not self._risk(better) < self._risk(chosen) - _LEAST_GAIN:
                return chosen
            chosen = better

    def _risk(self, selection: Selection) -> float:
        return self._problem.risk(self.solve(selection))

    def _least_possible_risk(self, selection: Selection) -> float:
        """Without its limits a selection does at least as well, so most need not be solved with them."""
        if self._problem.cte_level is not None:
            return -math.inf
        return self._problem.risk(self._problem.without_limits(selection))

    def _best_of(self, selections: Iterable[Selection]) -> Selection:
        in_order = [tuple(sorted(selection)) for selection in selections]
        floors = {selection: self._least_possible_risk(selection) for selection in in_order}
        best, least_risk = in_order[0], math.inf
        for selection in sorted(in_order, key=floors.__getitem__):
            if floors[selection] < least_risk and self._risk(selection) < least_risk - _LEAST_GAIN:
                best, least_risk = selection, self._risk(selection)
        return best
