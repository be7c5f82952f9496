"""Pictures of homogeneity and of backtests."""

import itertools

import numpy as np

from longevity.domain.base.errors import InputError, unknown
from longevity.domain.results.homogeneity import Homogeneity
from longevity.domain.results.model_checks import Backtest
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.series import of_backtest, of_heterogeneity, of_pairs
from longevity.plots.labels import describe, legend, name_ticks, note, percent_ticks, yearly_axes
from longevity.plots.marks import colour_bar, lines
from longevity.plots.words import level_of

_MOST_WRITTEN = 10


@picture(Homogeneity, "matrix")
def matrix(found: Homogeneity, canvas: Canvas) -> str:
    """The mean h² of each population against each standard. The lower it is, the nearer they are to proportional."""
    table = found.matrix
    size, top = len(table), float(table.to_numpy().max()) or 1.0
    ax = canvas.panel(min(2.2 + 0.35 * size, 9.0))
    cells = np.ma.masked_array(table.to_numpy(), np.eye(size, dtype=bool))
    image = ax.imshow(cells, cmap=style.rising_colours(), vmin=0, vmax=top, aspect="auto", interpolation="nearest")
    for row, column in itertools.permutations(range(size), 2) if size <= _MOST_WRITTEN else ():
        value = cells[row, column]
        colour = "white" if value > 0.55 * top else style.INK
        note(ax, f"{value:.3g}", (column, row), (0, 0), ha="center", color=colour)
    name_ticks(ax.yaxis, table.index)
    name_ticks(ax.xaxis, table.columns, width=70 // size if size <= 5 else 30)
    ax.tick_params(axis="x", labelrotation=0 if size <= 5 else 90)
    ax.grid(False)
    colour_bar([ax], image, "Mean h²")
    describe(ax, "Heterogeneity h², as a mean over the years", "Standard population", "Population")
    return of_pairs(found.groups())


@picture(Homogeneity, "by_year")
def by_year(found: Homogeneity, canvas: Canvas, *, standard: str | None = None) -> str:
    """The h² of each population against one standard, by year."""
    rows, names = found.rows, [surface.name for surface in found.surfaces]
    if (standard := names[0] if standard is None else standard) not in names:
        raise InputError(unknown("population", standard, names), ("standard",))
    ax = canvas.panel()
    table = rows[rows["standard"] == standard].pivot(index="year", columns="population", values="h2")
    entries = lines(ax, table)
    ax.set_ylim(bottom=0)
    yearly_axes(ax, f"Heterogeneity against {standard} as the standard", "h²")
    legend(ax, entries)
    return of_heterogeneity(table, standard)


@picture(Backtest, "by_horizon")
def by_horizon(backtest: Backtest, canvas: Canvas) -> str:
    """How far past forecasts were from the rates that followed, and how many of those their intervals held."""
    table, level, (errors, coverage) = backtest.to_frame(), backtest.settings.level, canvas.panels(2, 3.0)
    error, held = (
        table[name].unstack("model").reindex(columns=list(backtest.models))
        for name in ("root_mean_square_error", "coverage")
    )
    entries = lines(errors, error, marked=len(error) <= 12)
    errors.set_ylim(bottom=0)
    yearly_axes(errors, "Forecast error", "Root mean square error in the log rate", "Years ahead")
    lines(coverage, held, marked=len(held) <= 12)
    aim = coverage.axhline(level, color=style.INK, linewidth=0.8)
    coverage.set_ylim(0, 1.03)
    yearly_axes(coverage, f"Coverage of {level_of(level)} intervals", "Share of observed rates inside", "Years ahead")
    percent_ticks(coverage.yaxis)
    canvas.legend([*entries, (aim, f"The aim, {level_of(level)}")])
    rows = backtest.rows.dropna(subset="coverage")
    inside, cells = ((rows["cells"] * share).groupby(rows["model"]).sum() for share in (rows["coverage"], 1))
    return of_backtest(inside / cells, level)
