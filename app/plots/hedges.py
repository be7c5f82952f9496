"""Pictures of a hedge and of its effectiveness."""

import pandas as pd

from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.hedge import Hedge
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.distributions import histograms
from longevity.plots.findings.hedges import of_change, of_effectiveness
from longevity.plots.labels import describe, legend, percent_ticks
from longevity.plots.marks import bars, rows_height
from longevity.plots.values import basis_of, lacks_sampling_risk
from longevity.plots.words import level_of, percent

MEASURES = {"variance": "Variance", "value_at_risk": "VaR", "cte": "CTE", "cash_flow_variance": "Cash-flow variance"}


@picture(Hedge, "distribution")
def distribution(hedge: Hedge, canvas: Canvas, *, level: float | None = None, as_liability: bool = False) -> str:
    """The present value of the liability alone and with its hedge. These are the paths that the hedge was calibrated
    on, so the chart flatters it: the figures for fresh paths are the ones to rely on.
    """
    sides, title = (
        {"Unhedged": hedge.unhedged, "Hedged": hedge.hedged},
        f"Unhedged and hedged, in sample on {basis_of(hedge.hedged)}",
    )
    histograms(canvas.panel(3.7), title, sides, level, as_liability=as_liability)
    before, after = (0.0 if one.risk.is_riskless else one.risk.standard_deviation.value for one in sides.values())
    finding = of_change("the standard deviation", before, after)
    return finding + ", leaving aside the chance in the book's own deaths" * lacks_sampling_risk(hedge.hedged)


@picture(HedgeEffectiveness, "effectiveness")
def effectiveness(found: HedgeEffectiveness, canvas: Canvas, *, level: float | None = None) -> str:
    """The share of each risk measure that the hedge removes on fresh paths of each model, with one standard error."""
    rows, values, errors = found.rows, {}, {}
    for measure, levels in rows.groupby("measure", sort=False)["level"]:
        at = level if levels.notna().any() else None
        figures = {name: found.figure(str(measure), at, name) for name in found.scenarios}
        used = figures[found.own].level
        title = MEASURES[str(measure)] + ("" if used is None else f" {level_of(used)}")
        values[title] = {name: one.value for name, one in figures.items()}
        errors[title] = {name: one.standard_error for name, one in figures.items()}
    ax = canvas.panel(rows_height(len(values), len(found.scenarios)))
    entries = bars(ax, pd.DataFrame(values).T, pd.DataFrame(errors).T, percent)
    ax.set_xlim(right=max(1.0, ax.get_xlim()[1]))
    percent_ticks(ax.xaxis)
    describe(ax, f"Risk removed by the hedge calibrated on {found.own}", "Share removed, on fresh paths", "Measure")
    legend(ax, [(handle, f"Judged on {name}") for handle, name in entries])
    return of_effectiveness(found)


@picture(Hedge, "effectiveness")
def hedge_effectiveness(hedge: Hedge, canvas: Canvas, *, level: float | None = None) -> str:
    """The share of each risk measure that is removed on fresh paths of each model, with one standard error."""
    return effectiveness(hedge.effectiveness, canvas, level=level)
