"""Pictures of a hedge and of its effectiveness."""

import pandas as pd

from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.hedge import Hedge
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.distributions import histograms
from longevity.plots.labels import describe, legend, percent, percent_ticks
from longevity.plots.marks import bars, rows_height
from longevity.plots.values import PRESENT_VALUE, basis_of

MEASURES = {"variance": "Variance", "value_at_risk": "VaR", "cte": "CTE", "cash_flow_variance": "Cash-flow variance"}


@picture(Hedge, "distribution")
def distribution(hedge: Hedge, canvas: Canvas, *, level: float | None = None) -> None:
    """The present value of the liability alone and with its hedge. These are the paths that the hedge was calibrated
    on, so the chart flatters it: the figures for fresh paths are the ones to rely on.
    """
    ax = canvas.panel(3.7)
    describe(ax, f"Unhedged and hedged, in sample on {basis_of(hedge.hedged)}", PRESENT_VALUE, "Share of paths")
    histograms(ax, {"Unhedged": hedge.unhedged, "Hedged": hedge.hedged}, level)


@picture(HedgeEffectiveness, "effectiveness")
def effectiveness(found: HedgeEffectiveness, canvas: Canvas, *, level: float | None = None) -> None:
    """The share of each risk measure that the hedge removes on fresh paths of each model, with one standard error."""
    rows, values, errors = found.rows, {}, {}
    for measure, levels in rows.groupby("measure", sort=False)["level"]:
        at = level if levels.notna().any() else None
        figures = {name: found.figure(str(measure), at, name) for name in found.scenarios}
        used = figures[found.own].level
        title = MEASURES[str(measure)] + ("" if used is None else f" {100 * used:g}%")
        values[title] = {name: one.value for name, one in figures.items()}
        errors[title] = {name: one.standard_error for name, one in figures.items()}
    ax = canvas.panel(rows_height(len(values), len(found.scenarios)))
    entries = bars(ax, pd.DataFrame(values).T, pd.DataFrame(errors).T, percent)
    ax.set_xlim(right=max(1.0, ax.get_xlim()[1]))
    percent_ticks(ax.xaxis)
    describe(ax, f"Risk removed by the hedge calibrated on {found.own}", "Share removed, on fresh paths", "Measure")
    legend(ax, [(handle, f"Judged on {name}") for handle, name in entries])


@picture(Hedge, "effectiveness")
def hedge_effectiveness(hedge: Hedge, canvas: Canvas, *, level: float | None = None) -> None:
    """The share of each risk measure that is removed on fresh paths of each model, with one standard error."""
    effectiveness(hedge.effectiveness, canvas, level=level)
