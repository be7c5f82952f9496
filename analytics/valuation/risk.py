"""Risk measures of simulated values, with Monte Carlo standard errors from their influence functions."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning, warn
from longevity.domain.results.risk import ROUNDING, Estimate, RiskProfile

USUAL_LEVELS = (0.95, 0.995)
FEWEST_IN_TAIL = 10


class Figure(NamedTuple):
    """A figure from simulation. To first order, its error is the mean over the paths of `influence`, once centred."""

    value: float
    influence: FloatArray

    def standard_error(self, clusters: IntArray | None) -> float:
        return standard_error(self.influence, clusters)


def risk_profile(values: ArrayLike, levels: Iterable[float] | None = None) -> RiskProfile:
    """Measure any independent simulated outcomes, signed so that higher is better.

    `levels` defaults to those of 0.95 and 0.995 that leave ten outcomes or more in the tail.
    """
    outcomes: FloatArray = checked(values, FloatArray, "values")
    if outcomes.ndim != 1 or not outcomes.size or not np.isfinite(outcomes).all():
        raise InputError("values must be one finite number for each path.", ("values",))
    chosen = tail_levels(levels, outcomes.size)
    warn(thin_tails(chosen, outcomes.size), ModelWarning)
    return measure_risk(outcomes, chosen, None)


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
    """A warning for each level that leaves too few paths beyond it."""
    cautions = []
    for level in levels:
        paths_needed = math.ceil(round(FEWEST_IN_TAIL / (1 - level), 6))
        if paths < paths_needed:
            cautions.append(
                f"Fewer than {FEWEST_IN_TAIL} of the {paths:,} paths lie beyond the {100 * level:g}% level, so its "
                f"VaR, its CTE and their standard errors are unreliable. Simulate {paths_needed:,} paths or more."
            )
    return tuple(cautions)


def standard_error(influence: FloatArray, clusters: IntArray | None) -> float:
    """Of the mean of `influence`. Paths that share a bootstrap refit are not independent, and count as one cluster."""
    centred = influence - influence.mean()
    sums = centred if clusters is None else np.bincount(clusters - clusters.min(), centred)
    if sums.size < 2:
        return math.nan
    return math.sqrt(np.square(sums).sum() * sums.size / (sums.size - 1)) / influence.size


def measure_risk(values: FloatArray, levels: tuple[float, ...], clusters: IntArray | None) -> RiskProfile:
    def estimates(figures: dict[str, Figure], level: float | None) -> list[Estimate]:
        return [Estimate(name, level, one.value, one.standard_error(clusters)) for name, one in figures.items()]

    found = estimates(_moments(values), None)
    for level in levels:
        found += estimates(tail_figures(values, level), level)
    return RiskProfile(tuple(found))


def deviations(values: FloatArray) -> FloatArray:
    """From the mean over the last axis. They are zero where they are nothing but rounding, which has no shape."""
    mean = values.mean(axis=-1, keepdims=True)
    centred = values - mean
    is_riskless = np.sqrt(np.square(centred).mean(axis=-1, keepdims=True)) <= ROUNDING * np.abs(mean)
    return np.where(is_riskless, 0.0, centred)


def _moments(values: FloatArray) -> dict[str, Figure]:
    """With `z = (value - mean) / sigma`, skewness is the mean of z³ and kurtosis that of z⁴."""
    paths = values.size
    mean = float(values.mean())
    centred = deviations(values)
    sigma = math.sqrt(np.square(centred).mean())
    z = centred / sigma if sigma else np.full_like(values, np.nan)
    z2 = z * z
    skewness = float((z2 * z).mean())
    kurtosis = float((z2 * z2).mean())
    sample_sigma = sigma * math.sqrt(paths / (paths - 1)) if paths > 1 else math.nan
    return {
        "mean": Figure(mean, centred),
        "standard_deviation": Figure(sample_sigma, sigma * z2 / 2 if sigma else centred),
        "skewness": Figure(skewness, z2 * z - 3 * z - 1.5 * skewness * z2),
        "kurtosis": Figure(kurtosis, z2 * z2 - 4 * skewness * z - 2 * kurtosis * z2),
    }


def tail_figures(values: FloatArray, level: float) -> dict[str, Figure]:
    """The VaR and the CTE, each also as its distance below the mean."""
    mean = float(values.mean())
    if not (centred := deviations(values)).any():
        certain, no_risk = Figure(mean, centred), Figure(0.0, centred)
        return {"value_at_risk": certain, "value_at_risk_from_mean": no_risk, "cte": certain, "cte_from_mean": no_risk}
    figures = {}
    for name, figure in (("value_at_risk", value_at_risk(values, level)), ("cte", _cte(values, level))):
        figures[name] = figure
        figures[f"{name}_from_mean"] = Figure(mean - figure.value, values - figure.influence)
    return figures


def value_at_risk(values: FloatArray, level: float) -> Figure:
    """The quantile at `1 - level`. A path at or below it lowers it by one over the density there."""
    share = round(1 - level, 12)
    # The density comes from the spacing of the quantiles around it.
    reach = min(share, 2 * math.sqrt(share * level / values.size))
    below, quantile, above = np.quantile(values, [share - reach, share, share + reach]).tolist()
    return Figure(quantile, (values <= quantile) * -(above - below) / (2 * reach))


def _cte(values: FloatArray, level: float) -> Figure:
    """`edge + mean(min(value - edge, 0)) / (1 - level)`, as in Rockafellar and Uryasev (2002).

    This form weighs the path on the edge of the tail, so the tail is exactly `1 - level` of the whole.
    """
    share = round(1 - level, 12)
    edge = float(np.quantile(values, share, method="inverted_cdf"))
    shortfalls = np.minimum(values - edge, 0) / share
    return Figure(edge + float(shortfalls.mean()), shortfalls)
