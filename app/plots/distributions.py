"""Histograms of present values, with the VaR and the CTE marked."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from longevity.domain.results.valuation import Valuation
from longevity.plots import style
from longevity.plots.findings.values import is_liability
from longevity.plots.labels import Entry, amount_ticks, describe, legend, percent_ticks
from longevity.plots.words import cash, in_money, level_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The last valuation is the one that matters most, and any before it stands behind in grey.
_BEHIND = {"facecolor": style.PALE, "edgecolor": "#8d969f"}
_IN_FRONT = {"facecolor": (style.BLUE, 0.62), "edgecolor": style.BLUE}


def histograms(
    ax: "Axes", title: str, valuations: Mapping[str, Valuation], level: float | None, *, as_liability: bool
) -> None:
    """One valuation or two, on the same bins. `level` defaults to the highest that was measured."""
    sign = -1 if as_liability and is_liability(next(iter(valuations.values()))) else 1
    what, worse = ("Present value of the liability", "higher") if sign < 0 else ("Present value to the holder", "lower")
    describe(ax, title, in_money(what, f"; {worse} is worse"), "Share of paths")
    values = sign * np.concatenate([one.present_values for one in valuations.values()])
    bins = int(np.clip(np.sqrt(values.size), 11, 101)) | 1
    # A certain value has no range of its own to divide.
    slack = 0.0 if np.ptp(values) > 1e-9 * np.abs(values).max() else 0.01 * (abs(values[0]) or 1)
    edges = np.linspace(values.min() - slack, values.max() + slack, bins + 1)
    entries: list[Entry] = []
    for (name, valuation), look in zip(valuations.items(), (_BEHIND, _IN_FRONT)[-len(valuations) :], strict=True):
        shares, risk = (
            np.histogram(sign * valuation.present_values, edges)[0] / valuation.scenarios.paths,
            valuation.risk,
        )
        shape = ax.stairs(shares, edges, fill=True, linewidth=0.8, label=name, **look)
        spread = f", s.d. {cash(risk.standard_deviation.value)}" * (valuation.scenarios.paths > 1)
        entries.append((shape, f"{name}: mean {cash(sign * risk.mean.value)}{spread}"))
        if (at := max(risk.levels, default=None) if level is None else level) is None:
            continue
        for measure, find, dashes in (("VaR", risk.value_at_risk, "dashed"), ("CTE", risk.cte, "dotted")):
            rule = ax.axvline(
                sign * find(at).value, color=look["edgecolor"], linestyle=dashes, linewidth=1.5, label=measure
            )
            gap = cash(find(at, from_mean=True).value)
            entries.append((rule, f"{measure} {level_of(at)}: {cash(sign * find(at).value)}, {gap} from mean"))
    amount_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    legend(ax, entries, columns=len(valuations) if ax.bbox.width > 5 * ax.figure.dpi else 1)
