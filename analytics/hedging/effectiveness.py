"""The share of each risk measure that a hedge removes, with standard errors."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from longevity.analytics.hedging.outcomes import Outcomes
from longevity.analytics.risk import standard_error, tail_figures
from longevity.domain.arrays import FloatArray, IntArray


class Figure(NamedTuple):
    """A figure from simulation, with each path's influence on it."""

    value: float
    influence: FloatArray


class Reduction(NamedTuple):
    measure: str
    level: float
    unhedged: Figure
    hedged: Figure

    def share(self, clusters: IntArray | None) -> tuple[float, float]:
        """The share removed, and its standard error."""
        if not self.unhedged.value > 0:
            return math.nan, math.nan
        left = self.hedged.value / self.unhedged.value
        influence = (self.hedged.influence - left * self.unhedged.influence) / self.unhedged.value
        return 1 - left, standard_error(influence, clusters)


def variance_of(values: FloatArray) -> Figure:
    """Summed over periods, which are the rows."""
    squares = np.square(values - values.mean(axis=1, keepdims=True)).sum(axis=0)
    return Figure(float(squares.mean()), squares)


def tails_of(values: FloatArray, level: float) -> dict[str, Figure]:
    """The VaR and the CTE, as distances below the mean."""
    found = {name: Figure(value, pull) for name, _, value, pull in tail_figures(values, level)}
    return {name: found[f"{name}_from_mean"] for name in ("value_at_risk", "cte")}


def reductions(outcomes: Outcomes, notionals: FloatArray, levels: Iterable[float]) -> Iterator[Reduction]:
    """Of the present value, which must be the one period."""
    before, after = outcomes.values[0], outcomes.hedged(notionals)
    yield Reduction("variance", math.nan, variance_of(before), variance_of(after))
    for level in levels:
        unhedged, hedged = tails_of(before[0], level), tails_of(after[0], level)
        yield from (Reduction(name, level, unhedged[name], hedged[name]) for name in unhedged)
