"""The picture of a sweep."""

import re

import numpy as np
import pandas as pd

from longevity.domain.base.errors import InputError, unknown
from longevity.domain.runs.sweep import Sweep
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.values import of_sweep
from longevity.plots.labels import Entry, amount_ticks, describe, percent_ticks, whole_ticks
from longevity.plots.marks import dots, rows_height
from longevity.plots.words import cash, in_money, level_of, percent, plain, spaced

_USUAL_FIGURES, _MOST_LINES, _MOST_ROWS = 4, 8, 20
# A figure's name ends in what it measures, and then perhaps in a level. Any other is written as a bare number.
_MONEY = re.compile(
    r"(?:^|[ _])(?:mean|standard_deviation|value_at_risk|cte|cost|net_value|relief|surprise)(?: 0\.\d+)?$"
)
_SHARE = re.compile(r"_reduction(?: 0\.\d+)?$")
_LEVEL = re.compile(r"((?:value_at_risk|cte)\w*) (0\.\d+)$")


@picture(Sweep, "figures")
def figures(sweep: Sweep, canvas: Canvas, *, names: str | tuple[str, ...] = ()) -> str:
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
            dots(
                ax,
                table["value"].set_axis(list(_described(settings))),
                table["standard_error"],
                shares=bool(_SHARE.search(name)),
            )
            describe(ax, "", _axis_label(name), "Variant")
    first = chosen[0]
    write = cash if _MONEY.search(first) else percent if _SHARE.search(first) else plain
    return of_sweep(_in_words(first), tables[first]["value"], write)


def _in_words(name: str) -> str:
    """Such as "VaR 99.5%" for "value_at_risk 0.995", and "curves flat rate" for "curves.flat.rate"."""
    name = _LEVEL.sub(lambda found: f"{found[1]} {level_of(float(found[2]))}", name)
    return spaced(re.sub(r"(?<=\D)\.", " ", re.sub(r"\bcte(?=\b|_)", "CTE", name.replace("value_at_risk", "VaR"))))


def _axis_label(figure: str) -> str:
    words = _in_words(figure)
    words = words[:1].upper() + words[1:]
    return in_money(words) if _MONEY.search(figure) else words


def _setting(value: object) -> str:
    """Without Python's brackets and quotes."""
    if isinstance(value, dict):
        return " ".join(f"{key} {_setting(one)}".removeprefix("type ") for key, one in value.items())
    if isinstance(value, list):
        return " and ".join(map(_setting, value)) or "none"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return "none" if value is None or (isinstance(value, float) and np.isnan(value)) else str(value)


def _described(settings: pd.DataFrame) -> pd.Series:
    texts = [
        ", ".join(f"{_in_words(str(key))} = {_setting(settings.at[number, key])}" for key in settings)
        for number in settings.index
    ]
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
        (percent_ticks if _SHARE.search(name) else amount_ticks)(ax.yaxis)
        ax.margins(x=0.05)
        describe(ax, "", _in_words(str(across.name)), _axis_label(name))
    if entries[0][1]:
        canvas.legend(entries)
