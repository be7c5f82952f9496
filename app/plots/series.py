"""Pictures of yearly series, their outliers and their principal components."""

from typing import Any

import numpy as np

from longevity.domain.base.ranges import at_least
from longevity.domain.dependence.outliers import Outliers
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.results.exploration import PrincipalComponents
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.series import of_components, of_loadings, of_outliers, of_scores, of_series
from longevity.plots.labels import (
    Entry,
    amount_ticks,
    describe,
    legend,
    name_ticks,
    percent_ticks,
    whole_ticks,
    yearly_axes,
)
from longevity.plots.marks import lines, zero_line

_OUTLIER_TYPES = ("additive", "temporary_change", "level_shift", "innovational")
_DIFFERENCES = {"levels": "", "horizontal": "yearly changes in ", "diagonal": "changes along cohorts in "}


@picture(YearlySeries, "series")
def series(yearly: YearlySeries, canvas: Canvas) -> str:
    """Each series, by year."""
    ax = canvas.panel(3.0)
    entries = lines(ax, yearly.to_frame())
    yearly_axes(ax, "Yearly series", "Value, in the series' own unit")
    legend(ax, entries)
    return of_series(yearly.to_frame())


@picture(Outliers, "outliers")
def outliers(found: Outliers, canvas: Canvas) -> str:
    """Each series with its outliers marked, and as it is without them."""
    given, adjusted, rows = found.inputs[0].to_frame(), found.adjusted.to_frame(), found.rows
    entries: dict[str, Entry] = {}
    for ax, name in zip(canvas.panels(given.shape[1], 2.8, columns=2), found.adjusted.names, strict=True):
        entries["given"] = (ax.plot(given[name], label="given", **style.line(0))[0], "As given")
        entries["adjusted"] = (ax.plot(adjusted[name], label="adjusted", **style.line(1))[0], "Without outliers")
        for at, sort in enumerate(_OUTLIER_TYPES):
            if years := rows.loc[(rows["series"] == name) & (rows["type"] == sort), "year"].tolist():
                look: dict[str, Any] = style.point(at) | {"color": style.INK, "fillstyle": "none", "markersize": 7}
                [marks] = ax.plot(years, given.loc[years, name], linestyle="none", label=sort, **look)
                entries[sort] = (marks, sort.replace("_", " ").capitalize())
        yearly_axes(ax, f"Outliers of {name}", "Value")
    canvas.legend(list(entries.values()))
    return of_outliers(rows["year"])


def _subject(found: PrincipalComponents) -> str:
    what = "death rates" if _is_of_ages(found) else "series"
    return f"{_DIFFERENCES[str(found.settings['of'])]}the {'log ' * bool(found.settings['log'])}{what}"


@picture(PrincipalComponents, "variance")
def variance(found: PrincipalComponents, canvas: Canvas, *, components: int = 15) -> str:
    """The share of the variance that each leading component explains, and that all up to it do."""
    rows, ax = found.rows.head(at_least(components, 1, "components")), canvas.panel(3.0)
    each = ax.bar(rows["component"], rows["share"], 0.7, **style.fill(0))
    [total] = ax.plot(rows["component"], rows["cumulative"], **style.point(1))
    ax.set_ylim(0, 1.04)
    whole_ticks(ax.xaxis)
    percent_ticks(ax.yaxis)
    title = f"The first {len(rows)} of {len(found.rows)} principal components of {_subject(found)}"
    describe(ax, title, "Component", "Share of the variance")
    legend(ax, [(each, "Each"), (total, "Cumulative")])
    return of_components(rows["share"])


def _with_shares(found: PrincipalComponents, components: int) -> list[str]:
    pairs = zip(found.scores.names, found.columns["share"], strict=True)
    return [f"{name} ({share:.1%} of the variance)" for name, share in pairs][: at_least(components, 1, "components")]


@picture(PrincipalComponents, "loadings")
def loadings(found: PrincipalComponents, canvas: Canvas, *, components: int = 3) -> str:
    """The weight of each age or series in the leading components."""
    names, ax, count = _with_shares(found, components), canvas.panel(), len(found.variables)
    table = found.loadings.iloc[:, : len(names)].set_axis(names, axis="columns").reset_index(drop=True)
    entries = lines(ax, table, marked=count <= 30)
    zero_line(ax)
    step = int(np.ceil(count / 10))
    name_ticks(ax.xaxis, found.variables[::step], width=max(8, 80 * step // count), step=step)
    amount_ticks(ax.yaxis)
    across = "Age" if _is_of_ages(found) else "Series"
    describe(ax, f"Principal components of {_subject(found)}", across, "Loading")
    legend(ax, entries)
    return of_loadings(table.iloc[:, 0], found.columns["share"][0], "ages" if _is_of_ages(found) else "series")


def _is_of_ages(found: PrincipalComponents) -> bool:
    """Whether its series are a surface's rates as they were observed."""
    origin = found.inputs[0].field_values()["origin"]
    return len(origin) == 1 and set(found.variables) <= set(getattr(origin[0], "age_labels", ()))


@picture(PrincipalComponents, "scores")
def scores(found: PrincipalComponents, canvas: Canvas, *, components: int = 3) -> str:
    """The leading components, by year."""
    names, ax = _with_shares(found, components), canvas.panel()
    entries = lines(ax, found.scores.to_frame().iloc[:, : len(names)].set_axis(names, axis="columns"))
    zero_line(ax)
    yearly_axes(ax, f"Principal components of {_subject(found)}", "Score")
    legend(ax, entries)
    return of_scores(found.scores.to_frame().iloc[:, 0])
