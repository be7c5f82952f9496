"""The picture of a sweep."""

import pandas as pd

from longevity.domain.base.errors import InputError, unknown
from longevity.domain.runs.sweep import Sweep
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.labels import Entry, amount_ticks, describe, whole_ticks
from longevity.plots.marks import dots, rows_height

_USUAL_FIGURES, _MOST_LINES, _MOST_ROWS = 4, 8, 20


@picture(Sweep, "figures")
def figures(sweep: Sweep, canvas: Canvas, *, names: str | tuple[str, ...] = ()) -> None:
    """The first figures of each variant, with one standard error. The table has them all."""
    rows, settings = sweep.rows, sweep.settings
    if rows["result"].nunique() > 1:
        rows["figure"] = rows["result"] + " " + rows["figure"]
    every = rows["figure"].unique().tolist()
    chosen = [names] if isinstance(names, str) else list(names or every[:_USUAL_FIGURES])
    for name in chosen:
        if name not in every:
            raise InputError(unknown("figure", name, every), ("names",))
    tables = {name: rows[rows["figure"] == name].set_index("variant").reindex(settings.index) for name in chosen}
    numeric = [name for name, column in settings.items() if column.dtype.kind in "fiu" and column.nunique() > 1]
    if numeric and (others := _described(settings.drop(columns=numeric[:1]))).nunique() <= _MOST_LINES:
        _against(canvas, tables, settings[numeric[0]], others)
    elif len(settings) > _MOST_ROWS:
        _against(canvas, tables, settings.index.to_series(), _described(settings[[]]), joined=False)
    else:
        panels = canvas.panels(len(tables), rows_height(len(settings)), columns=1 if settings.shape[1] > 1 else 2)
        for ax, (name, table) in zip(panels, tables.items(), strict=True):
            dots(ax, table["value"].set_axis(list(_described(settings))), table["standard_error"])
            describe(ax, "", name, "Variant")


def _described(settings: pd.DataFrame) -> pd.Series:
    texts = [", ".join(f"{key} = {settings.at[number, key]!s}" for key in settings) for number in settings.index]
    return pd.Series(texts, settings.index)


def _against(
    canvas: Canvas, tables: dict[str, pd.DataFrame], across: pd.Series, lines: pd.Series, *, joined: bool = True
) -> None:
    for ax, (name, table) in zip(canvas.panels(len(tables), 2.4, columns=2), tables.items(), strict=True):
        entries: list[Entry] = []
        for at, text in enumerate(lines.unique()):
            places = across[lines == text].sort_values()
            own, look = table.loc[places.index], style.point(at)
            look["linestyle"] = style.line(at)["linestyle"] if joined else "none"
            marks = ax.errorbar(places, own["value"], own["standard_error"].fillna(0), elinewidth=1, **look)
            entries.append((marks, text))
        (amount_ticks if joined else whole_ticks)(ax.xaxis)
        amount_ticks(ax.yaxis)
        ax.margins(x=0.05)
        describe(ax, "", str(across.name), name)
    if entries[0][1]:
        canvas.legend(entries)
