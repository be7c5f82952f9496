"""Whether the choice turns on an uncertainty of the scheme's level that was stated, and not measured."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from longevity.domain.hedging.appraisal import DOING_NOTHING, Appraisal
from longevity.reporting.paper.case import shown_name
from longevity.reporting.paper.options import rows_of

# As multiples of the stated uncertainty, outwards from it to the ends of what is plausible.
_SMALLER, _LARGER = np.linspace(1, 1 / 3, 201), np.linspace(1, 1.5, 151)


class LevelTest(NamedTuple):
    """`doubt` is empty if the choice holds."""

    text: str
    doubt: str


def variances_left(appraisal: Appraisal) -> dict[str, dict[str, float]]:
    """By option, from the best, and by source. A small source can be estimated below zero, and counts as none."""
    variances: dict[str, dict[str, float]] = {name: {} for name in appraisal.ranking}
    for row in appraisal.risk_left.rows.to_dict("records"):
        variances[row["option"]][row["source"]] = max(row["variance"], 0)
    return variances


def _level_share(by_source: Mapping[str, float]) -> float:
    total = sum(by_source.values())
    return by_source.get("level", 0) / total if total else 0


def net_values_by_level(appraisal: Appraisal) -> Callable[[float], dict[str, float]]:
    """A scheme's worth less cost of each option, at a multiple of the level's uncertainty.

    It is approximate: the level's variance goes with the square of the multiple, each VaR with its standard deviation,
    and positions and costs stay as they are.
    """
    rows, price = rows_of(appraisal), appraisal.settings.price_of_var
    shares = {name: _level_share(left) for name, left in variances_left(appraisal).items()}

    def net_values(times: float) -> dict[str, float]:
        loss = {name: row["value_at_risk"] * math.sqrt(1 + shares[name] * (times**2 - 1)) for name, row in rows.items()}
        return {name: price * (loss[DOING_NOTHING] - loss[name]) - row["cost"] for name, row in rows.items()}

    return net_values


def level_test(appraisal: Appraisal) -> LevelTest | None:
    """None if the uncertainty comes from records, or if no option's worth depends on it."""
    risk, settings = next(iter(appraisal.scenarios.values())).scheme_risk, appraisal.settings
    share = _level_share(variances_left(appraisal)[DOING_NOTHING])
    is_on_a_stress = settings.holder == "insurer" and settings.capital == "standard_formula"
    if risk is None or risk.level_source == "records" or not share or is_on_a_stress:
        return None
    sizes = sorted(set(risk.columns["uncertainty"].tolist()) - {0})

    def size(times: float) -> str:
        return " or ".join(dict.fromkeys(f"{100 * times * one:.2g}%" for one in (sizes[0], sizes[-1])))

    text = (
        f"Level: the scheme's mortality is taken as uncertain by {size(1)}. That is stated, not measured, and gives "
        f"{share:.0%} of the variance."
    )
    if settings.holder == "insurer":
        return LevelTest(f"{text} Run it again with another figure.", "the level's stated uncertainty is not tested")
    turns = _turns(appraisal, size)
    if not turns:
        return LevelTest(f"{text} By a rough scaling, the choice holds from {size(1 / 3)} to {size(1.5)}.", "")
    return LevelTest(
        f"{text} By a rough scaling, {turns}. Run it again to confirm.", "it turns on the level's stated uncertainty"
    )


def _turns(appraisal: Appraisal, size: Callable[[float], str]) -> str:
    """The new best option is not named: the scaling is too rough to rank two that are close."""
    best, net_values = appraisal.best, net_values_by_level(appraisal)
    beaten, wasted = [], []
    for side, multiples in (("below", _SMALLER), ("above", _LARGER)):
        values = {float(times): net_values(times) for times in multiples}
        beaten += [f"{side} about {size(at)}" for at, net in values.items() if max(net.values()) > net[best]][:1]
        wasted += [f"{side} about {size(at)}" for at, net in values.items() if net[best] < 0][:1]
    if not beaten:
        return ""
    if best == DOING_NOTHING:
        return f"a hedge is worth its price {' or '.join(beaten)}"
    if wasted == beaten:
        return f"{shown_name(best)} is not worth its price {' or '.join(wasted)}"
    nor = f", nor worth its price {' or '.join(wasted)}" * bool(wasted)
    return f"{shown_name(best)} is not the best {' or '.join(beaten)}{nor}"
