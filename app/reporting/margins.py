"""Lay out a chart's panels from the length of their texts.

Matplotlib's own layout draws a figure several times over, which would more than double the time that a report takes.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich.cells import cell_len

from longevity.plots.labels import legend_drop, title_depth

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# In inches. A digit's width is an ample mean for letters too.
_CHARACTER, _LINE, _TICK, _GAP, _COLOUR_BAR = 0.071, 0.15, 0.1, 0.06, 0.85


def _width(texts: "Iterable[Text]") -> float:
    return _CHARACTER * max((cell_len(row) for text in texts for row in text.get_text().split("\n")), default=0)


def _height(*texts: str) -> float:
    return _LINE * max((len(text.splitlines()) for text in texts), default=0)


def _below(ax: "Axes") -> float:
    """The depth of the ticks' labels, which may stand upright."""
    labels = ax.get_xticklabels()
    upright = any(label.get_rotation() for label in labels)
    return _TICK + (_width(labels) if upright else _height(*(label.get_text() for label in labels)))


def _overhang(ax: "Axes") -> float:
    """Of the last tick's label, and of notes at the ends of lines."""
    low, high = ax.get_xlim()
    at_the_end = [text for text in ax.texts if getattr(text, "xy", (low,))[0] > high - 0.05 * (high - low)]
    return _GAP + max(_width(ax.get_xticklabels()[-2:]) / 2, _width(at_the_end))


def lay_out(figure: "Figure", panels: "list[Axes]", across: int) -> None:
    """The panels keep the figure's width, and its height grows if their texts leave them too little."""
    (width, height), down = figure.get_size_inches(), -(-len(panels) // across)
    bars = [ax for ax in figure.axes if ax not in panels]
    columns, below = [panels[at::across] for at in range(across)], max(map(_below, panels))
    # Each column has its own margin, so that one with long names does not squeeze the others.
    besides = [_TICK + _GAP + max(_width(ax.get_yticklabels()) for ax in column) for column in columns]
    lefts = [
        beside + _height(*(ax.get_ylabel() for ax in column)) + _GAP
        for beside, column in zip(besides, columns, strict=True)
    ]
    top = _height(*(ax.get_title("left") for ax in panels)) + 2 * _GAP
    bottom = below + _height(*(ax.get_xlabel() for ax in panels)) + _GAP
    for ax in panels:
        if legend := ax.get_legend():
            bottom = max(bottom, legend_drop(ax) + legend.get_window_extent().height / figure.dpi + _GAP)
    foot = sum(legend.get_window_extent().height / figure.dpi + 2 * _GAP for legend in figure.legends)
    head = title_depth(figure) + _GAP
    overhang = max(map(_overhang, panels))
    wide = (width - _COLOUR_BAR * len(bars) - sum(lefts)) / across - overhang
    tall = max((height - head - foot) / down - top - bottom, 0.7)
    row = top + tall + bottom
    figure.set_figheight(height := head + foot + row * down)
    for title in figure.texts:
        title.set_y(1 - _GAP / height)
    for at, ax in enumerate(panels):
        before = at % across
        x, y = sum(lefts[: before + 1]) + before * (wide + overhang), height - head - row * (at // across + 1) + bottom
        ax.set_position((x / width, y / height, wide / width, tall / height))
        ax.xaxis.set_label_coords(0.5, -below / tall)
        ax.yaxis.set_label_coords(-besides[before] / wide, 0.5)
    for bar in bars:
        bar.set_position((1 - _COLOUR_BAR / width, 1 - (head + top + tall) / height, 0.15 / width, tall / height))
