"""Risk measures of simulated values, with Monte Carlo standard errors from their influence functions."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.coercion import checked
from longevity.domain.errors import InputError, ModelWarning, warn
from longevity.domain.risk import Estimate, RiskProfile

USUAL_LEVELS = (0.95, 0.995)
FEWEST_IN_TAIL = 10


def risk_profile(values: ArrayLike, levels: Iterable[float] | None = None) -> RiskProfile:
    """Measure any independent simulated outcomes, signed so that higher is better.

    `levels` defaults to those of 0.95 and 0.995 that leave ten outcomes or more in the tail.
    """
    outcomes: FloatArray = checked(values, FloatArray, "values")
    if outcomes.ndim != 1 or not outcomes.size or not np.isfinite(outcomes).all():
        raise InputError("values must be one finite number for each path.", ("values",))
    chosen = tail_levels(levels, outcomes.size)
    warn(thin_tails(chosen, outcomes.size), ModelWarning)
    return measure(outcomes, chosen, None)


def tail_levels(levels: Iterable[float] | None, paths: int) -> tuple[float, ...]:
    if levels is None:
        return tuple(level for level in USUAL_LEVELS if not thin_tails([level], paths))
    chosen: tuple[float, ...] = checked(levels, tuple[float, ...], "levels")
    for level in chosen:
        if not 0.5 <= level < 1:
            raise InputError(
                f"The level {level:g} is not from 0.5 up to 1. Give 0.995 for the worst 0.5% of paths.", ("levels",)
            )
    return tuple(sorted(set(chosen)))


def thin_tails(levels: Iterable[float], paths: int) -> tuple[str, ...]:
    return tuple(
        f"Fewer than {FEWEST_IN_TAIL} of the {paths:,} paths lie beyond the {100 * level:g}% level, so its VaR, "
        f"its CTE and their standard errors are unreliable. Simulate {needed:,} paths or more."
        for level in levels
        if paths < (needed := math.ceil(round(FEWEST_IN_TAIL / (1 - level), 6)))
    )


def standard_error(influence: FloatArray, clusters: IntArray | None) -> float:
    """Paths that share a bootstrap refit are not independent, and count as one cluster."""
    centred = influence - influence.mean()
    sums = centred if clusters is None else np.bincount(clusters - clusters.min(), centred)
    if sums.size < 2:
        return math.nan
    return math.sqrt(np.square(sums).sum() * sums.size / (sums.size - 1)) / influence.size


def measure(values: FloatArray, levels: tuple[float, ...], clusters: IntArray | None) -> RiskProfile:
    figures = [*_moments(values), *(figure for level in levels for figure in tail_figures(values, level))]
    return RiskProfile(
        tuple(Estimate(name, level, value, standard_error(pull, clusters)) for name, level, value, pull in figures)
    )


_Figure = tuple[str, float | None, float, FloatArray]


def _moments(values: FloatArray) -> Iterator[_Figure]:
    mean = float(values.mean())
    centred = values - mean if np.ptp(values) else np.zeros_like(values)
    spread = math.sqrt(np.square(centred).mean())
    z = centred / spread if spread else np.full_like(values, np.nan)
    square = z * z
    skewness, kurtosis = float((square * z).mean()), float((square * square).mean())
    deviation = spread * math.sqrt(values.size / (values.size - 1)) if values.size > 1 else math.nan
    yield "mean", None, mean, centred
    yield "standard_deviation", None, deviation, spread * square / 2 if spread else centred
    yield "skewness", None, skewness, square * z - 3 * z - 1.5 * skewness * square
    yield "kurtosis", None, kurtosis, square * square - 4 * skewness * z - 2 * kurtosis * square


def tail_figures(values: FloatArray, level: float) -> Iterator[_Figure]:
    """The name, level, value and influence function of each tail measure."""
    share, mean = round(1 - level, 12), float(values.mean())
    # The density at the quantile comes from the spacing of the quantiles around it.
    reach = min(share, 2 * math.sqrt(share * level / values.size))
    below, quantile, above = np.quantile(values, [share - reach, share, share + reach]).tolist()
    quantile_pull = (values <= quantile) * -(above - below) / (2 * reach)
    # Rockafellar and Uryasev's form weighs the path on the edge, so the tail is exactly `share` of the whole.
    edge = float(np.quantile(values, share, method="inverted_cdf"))
    tail_pull = np.minimum(values - edge, 0) / share
    for name, figure, pull in (
        ("value_at_risk", quantile, quantile_pull),
        ("cte", edge + float(tail_pull.mean()), tail_pull),
    ):
        yield name, level, figure, pull
        yield f"{name}_from_mean", level, mean - figure, values - pull
