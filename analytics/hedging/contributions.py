"""Each position's part in a portfolio's risk."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.analytics.valuation.risk import standard_error, value_at_risk
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.naming import by_name
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Position
from longevity.domain.results.pooling import Contributions
from longevity.domain.results.valuation import Valuation


class _Allocation(NamedTuple):
    """One risk measure by position. `influences` is position x path."""

    measure: str
    level: float
    amounts: FloatArray
    influences: FloatArray


@recorded
def contributions(subject: Valuation | Hedge) -> Contributions:
    """Split each risk measure of a portfolio's valuation, or of a hedged one, among its positions.

    A contribution is the position's size times the measure's slope in it (Tasche, 2008). For the VaR that is the
    position's mean on paths where the portfolio is at its VaR, by a straight line through the paths nearby.
    """
    checked(subject, Valuation | Hedge, "subject")
    valuation = subject.hedged if isinstance(subject, Hedge) else subject
    holdings = valuation.instrument.holdings()
    if not holdings:
        raise InputError(f"The {valuation.instrument.label} has no positions. Value a portfolio.", ("subject",))
    names = by_name(holdings, Position, "positions", lambda position: position.label)
    parts = np.array(
        [position.quantity * unit.present_values for position, unit in zip(holdings, valuation.parts, strict=True)]
    )
    rows = []
    for measure, level, amounts, influences in _shares(parts, valuation.present_values, valuation.risk.levels):
        cancels_out = abs(amounts.sum()) <= 1e-12 * np.abs(amounts).sum()
        rows += [
            {
                "position": name,
                "measure": measure,
                "level": level,
                "contribution": amount,
                "standard_error": standard_error(influence, valuation.scenarios.refit_of_paths),
                "share": math.nan if cancels_out else amount / amounts.sum(),
            }
            for name, amount, influence in zip(names, amounts, influences, strict=True)
        ]
    return Contributions(Contributions.tabulate(rows), valuation)


def _shares(parts: FloatArray, total: FloatArray, levels: tuple[float, ...]) -> Iterator[_Allocation]:
    """`parts` is position x path, and `total` their sum."""
    means = parts.mean(axis=1)
    centred = parts - means[:, None]
    yield _Allocation("mean", math.nan, means, centred)
    yield _of_standard_deviation(centred, total)
    for level in levels:
        at_var = _of_value_at_risk(parts, total, level)
        for tail in (at_var, _of_cte(parts, total, at_var)):
            yield tail
            yield _Allocation(f"{tail.measure}_from_mean", level, means - tail.amounts, centred - tail.influences)


def _of_standard_deviation(centred: FloatArray, total: FloatArray) -> _Allocation:
    """`Cov(position, total) / sigma(total)`."""
    paths = total.size
    deviations = total - total.mean()
    sigma = deviations.std() if np.ptp(total) else 0.0
    z = deviations / sigma if sigma else np.zeros(paths)
    amounts = centred @ z / paths
    influences = centred * z - np.outer(amounts, z * z / 2)
    return _Allocation("standard_deviation", math.nan, amounts * math.sqrt(paths / max(paths - 1, 1)), influences)


def _of_value_at_risk(parts: FloatArray, total: FloatArray, level: float) -> _Allocation:
    """`E[position | total = VaR]`, from a regression of each position on the total over the paths near the VaR."""
    quantile, quantile_influence = value_at_risk(total, level)
    rank = (1 - level) * (total.size - 1)
    reach = max(2.0, min(rank / 2, total.size**0.8 / 8))
    near = np.argsort(total, kind="stable")[max(0, math.floor(rank - reach)) : math.ceil(rank + reach) + 1]

    gaps = total[near] - total[near].mean()
    slope_weights = gaps / (gaps @ gaps) if np.ptp(total[near]) else 0 * gaps
    slopes = (parts[:, near] - parts[:, near[:1]]) @ slope_weights
    gap_at_var = quantile - total[near].mean()
    amounts = parts[:, near].mean(axis=1) + slopes * gap_at_var

    residuals = parts[:, near] - amounts[:, None] - np.outer(slopes, total[near] - quantile)
    weights = 1 / near.size + gap_at_var * slope_weights
    influences = np.outer(slopes, quantile_influence)
    influences[:, near] += total.size * weights * residuals
    return _Allocation("value_at_risk", level, amounts, influences)


def _of_cte(parts: FloatArray, total: FloatArray, at_var: _Allocation) -> _Allocation:
    """`E[position | total <= VaR]`."""
    weights = _tail_weights(total, at_var.level)
    influences = (parts - at_var.amounts[:, None]) * weights * total.size
    return _Allocation("cte", at_var.level, parts @ weights, influences)


def _tail_weights(total: FloatArray, level: float) -> FloatArray:
    """They sum to one. The paths on the edge of the tail share what the worse ones leave."""
    share = round(1 - level, 12)
    edge = np.quantile(total, share, method="inverted_cdf")
    weights = (total < edge) / (share * total.size)
    return np.asarray(weights + (total == edge) * (1 - weights.sum()) / (total == edge).sum())
