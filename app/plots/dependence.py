"""Pictures of a dependence structure."""

import numpy as np

from longevity.domain.dependence.estimates import REGIME_NAMES
from longevity.domain.dependence.stochastic_trend import StochasticTrend
from longevity.domain.dependence.structure import DependenceStructure
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.mortality import of_residuals
from longevity.plots.findings.series import of_regimes
from longevity.plots.labels import Entry, legend, yearly_axes
from longevity.plots.marks import zero_line
from longevity.plots.words import MINUS, amount


@picture(DependenceStructure, "regimes", when=lambda dependence: dependence.thresholds)
def regimes(dependence: DependenceStructure, canvas: Canvas) -> str:
    """The regime of each year. It follows from the year before's value of the long-run relation."""
    weights, found, ax = dependence.relations.iloc[0], dependence.regimes, canvas.panel()
    before = dependence.series.to_frame().dot(weights).shift(1)
    ax.plot(before.loc[found.index[0] : found.index[-1]], color=style.PALE, linewidth=1)
    entries: list[Entry] = []
    for at, name in enumerate(REGIME_NAMES[len(dependence.thresholds) + 1]):
        years = found.index[found == name]
        [marks] = ax.plot(years, before[years], linestyle="none", markersize=5, label=name, **style.point(at))
        entries.append((marks, f"{name.capitalize()} regime, {len(years)} years"))
    for threshold in dependence.thresholds:
        rule = ax.axhline(threshold, color=style.INK, linestyle="dashed", linewidth=0.9, label="threshold")
        entries.append((rule, f"Threshold {amount(threshold)}"))
    terms = [
        f"{'+' if weight >= 0 else MINUS} {f'{amount(abs(weight))} ' * (abs(weight) != 1)}{name}"
        for name, weight in weights.items()
    ]
    yearly_axes(ax, f"Regimes of z = {' '.join(terms).removeprefix('+ ')}", "z in the year before")
    legend(ax, entries)
    return of_regimes(found)


@picture(DependenceStructure, "residuals")
def residuals(dependence: DependenceStructure, canvas: Canvas) -> str:
    """The estimated yearly shocks to each index. Runs of one sign, or many beyond the lines, speak against it."""
    table, spreads = dependence.residuals, np.sqrt(np.diag(dependence.covariance))
    if isinstance(dependence.spec, StochasticTrend):
        # Its residuals are errors of prediction, and hold the noise in the data as well as the shocks.
        spreads = np.sqrt((table**2).mean().to_numpy())
    panels = canvas.panels(table.shape[1], 2.5 if table.shape[1] < 4 else 2.0)
    for ax, (name, column), spread in zip(panels, table.items(), spreads, strict=True):
        stems = ax.vlines(column.index, 0, column.to_numpy(), color=style.BLUE, linewidth=1.5, label="residual")
        zero_line(ax)
        rules = [ax.axhline(side * 2 * spread, color=style.INK, linestyle="dashed", lw=0.8) for side in (-1, 1)]
        yearly_axes(ax, str(name), "Residual")
    canvas.legend([(stems, "Residual"), (rules[0], "Two standard deviations")])
    return of_residuals([table.to_numpy() / np.where(spreads > 0, spreads, np.nan)], "yearly shocks")
