"""Each position's part in a portfolio's risk."""

import math
from collections.abc import Iterator

import numpy as np

from longevity.analytics.naming import by_name
from longevity.analytics.risk import standard_error, tail_figures
from longevity.domain.analyses.pooling import Contributions
from longevity.domain.arrays import FloatArray
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.errors import InputError
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.instruments.instrument import Position
from longevity.domain.valuation import Valuation

# A measure, its level, each position's contribution, and position x path influences.
_Shares = tuple[str, float, FloatArray, FloatArray]


@recorded
def contributions(subject: Valuation | Hedge) -> Contributions:
    """Split each risk measure of a portfolio's valuation, or of a hedged one, among its positions.

    A contribution is the position's size times the measure's slope in it (Tasche, 2008). For the VaR that is the
    position's mean on paths where the portfolio is at its VaR, by a straight line through the paths nearby.
    """
    checked(subject, Valuation | Hedge, "subject")
    valuation = subject.hedged if isinstance(subject, Hedge) else subject
    if not (holdings := valuation.instrument.holdings()):
        raise InputError(f"The {valuation.instrument.label} has no positions. Value a portfolio.", ("subject",))
    names = by_name(holdings, Position, "positions", lambda held: held.label)
    parts = np.array(
        [held.quantity * part.present_values for held, part in zip(holdings, valuation.parts, strict=True)]
    )
    rows, clusters = [], valuation.scenarios.refit_of_paths
    for measure, level, amounts, influences in _shares(parts, valuation.present_values, valuation.risk.levels):
        whole = amounts.sum() if abs(amounts.sum()) > 1e-12 * np.abs(amounts).sum() else math.nan
        rows += [
            (name, measure, level, amount, standard_error(influence, clusters), amount / whole)
            for name, amount, influence in zip(names, amounts, influences, strict=True)
        ]
    return Contributions(Contributions.tabulate(rows), valuation)


def _shares(parts: FloatArray, total: FloatArray, levels: tuple[float, ...]) -> Iterator[_Shares]:
    means, paths = parts.mean(axis=1), total.size
    centred, swing = parts - means[:, None], total - total.mean()
    yield "mean", math.nan, means, centred
    z = swing / spread if np.ptp(total) and (spread := swing.std()) else np.zeros(paths)
    amounts = centred @ z / paths
    yield (
        "standard_deviation",
        math.nan,
        amounts * math.sqrt(paths / max(paths - 1, 1)),
        centred * z - np.outer(amounts, z * z / 2),
    )
    for level in levels:
        at_var, var_influence = _at_value_at_risk(parts, total, level)
        weights = _tail_weights(total, level)
        tails = {
            "value_at_risk": (at_var, var_influence),
            "cte": (parts @ weights, (parts - at_var[:, None]) * weights * paths),
        }
        for name, (found, influence) in tails.items():
            yield name, level, found, influence
            yield f"{name}_from_mean", level, means - found, centred - influence


def _at_value_at_risk(parts: FloatArray, total: FloatArray, level: float) -> tuple[FloatArray, FloatArray]:
    _, _, quantile, pull = next(tail_figures(total, level))
    centre = (1 - level) * (total.size - 1)
    reach = max(2.0, min(centre / 2, total.size**0.8 / 8))
    near = np.argsort(total, kind="stable")[max(0, math.floor(centre - reach)) : math.ceil(centre + reach) + 1]
    gaps = total[near] - total[near].mean()
    tilt = gaps / (gaps @ gaps) if np.ptp(total[near]) else 0 * gaps
    weights, slopes = (
        1 / near.size + (quantile - total[near].mean()) * tilt,
        (parts[:, near] - parts[:, near[:1]]) @ tilt,
    )
    amounts = parts[:, near].mean(axis=1) + slopes * (quantile - total[near].mean())
    influence = np.outer(slopes, pull)
    influence[:, near] += (
        total.size * weights * (parts[:, near] - amounts[:, None] - np.outer(slopes, total[near] - quantile))
    )
    return amounts, influence


def _tail_weights(total: FloatArray, level: float) -> FloatArray:
    """They sum to one. The paths on the edge of the tail share what the worse ones leave."""
    share = round(1 - level, 12)
    edge = np.quantile(total, share, method="inverted_cdf")
    weights = (total < edge) / (share * total.size)
    return np.asarray(weights + (total == edge) * (1 - weights.sum()) / (total == edge).sum())
