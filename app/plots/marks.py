"""The kinds of chart that several pictures share: lines, bars, dots and heat maps."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.mortality.surface import MortalitySurface
from longevity.plots import style
from longevity.plots.labels import Entry, amount_ticks, name_ticks, note, percent_ticks, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar
    from matplotlib.image import AxesImage

_MOST_ENTRIES = 12


def lines(ax: "Axes", table: pd.DataFrame, *, marked: bool = False) -> list[Entry]:
    """A line for each column, against the index. Of many, the colours run in order and the entries name a few."""
    count, entries = table.shape[1], []
    for at, (name, column) in enumerate(table.items()):
        look = style.line(at) | (style.point(at) if marked or column.count() == 1 else {})
        if count > _MOST_ENTRIES:
            look = {"color": style.rising_colours()(0.25 + 0.75 * at / (count - 1)), "linewidth": 0.8}
        entries.append((ax.plot(table.index, column.to_numpy(float), label=str(name), **look)[0], str(name)))
    if count > _MOST_ENTRIES:
        few = [entries[at] for at in np.linspace(0, count - 1, 5).astype(int)]
        return [*few, (ax.plot([], [], linestyle="none")[0], f"({count} lines, in order)")]
    return entries


def zero_line(ax: "Axes") -> None:
    ax.axhline(0, color=style.MUTED, linewidth=0.7, zorder=1)


def rows_height(rows: int, series: int = 1) -> float:
    """The inches that a chart of bars or dots takes."""
    return 1.15 + 0.25 * (series > 1) + rows * (0.12 + 0.19 * series)


def _rows(ax: "Axes", names: pd.Index) -> None:
    name_ticks(ax.yaxis, names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    ax.grid(True, axis="x", color=style.GRID, linewidth=0.7)


def bars(
    ax: "Axes", values: pd.DataFrame, errors: pd.DataFrame, write: Callable[[float], str], *, grey_first: bool = False
) -> list[Entry]:
    """A group of level bars for each row, with whiskers of one standard error and each value written out."""
    thickness, entries, longest = 0.76 / values.shape[1], [], 0
    for at, name in enumerate(values):
        places = np.arange(len(values)) - 0.38 + (at + 0.5) * thickness
        sizes, reach = values.iloc[:, at].to_numpy(float), np.nan_to_num(errors.iloc[:, at].to_numpy(float))
        look = {"facecolor": style.PALE} if grey_first and at == 0 else style.fill(at - grey_first)
        entries.append((ax.barh(places, sizes, 0.92 * thickness, label=str(name), **look), str(name)))
        for colour, width in (("white", 2.2), (style.INK, 1.0)):
            ax.hlines(places, sizes - reach, sizes + reach, color=colour, linewidth=width)
        for place, size, extra in zip(places, sizes, reach, strict=True):
            end, text = (max(size + extra, 0), write(size)) if np.isfinite(size) else (0, "none")
            note(ax, text, (end, place), (4, 0))
            longest = max(longest, len(text))
    ax.axvline(0, color=style.MUTED, linewidth=0.7)
    low, high = min(0, ax.dataLim.x0), max(0, ax.dataLim.x1)
    reach = (high - low) or 1
    ax.set_xlim(low - 0.02 * reach * (low < 0), high + (0.03 + 0.02 * longest) * reach)
    _rows(ax, values.index)
    return entries


def dots(ax: "Axes", values: pd.Series, errors: pd.Series, *, shares: bool = False) -> None:
    """A dot for each row, with whiskers of one standard error. Unlike a bar, it needs no zero on its axis."""
    ax.errorbar(values.to_numpy(float), range(len(values)), xerr=errors.fillna(0), linestyle="none", **style.point(0))
    ax.margins(x=0.1)
    (percent_ticks if shares else amount_ticks)(ax.xaxis)
    ax.locator_params(axis="x", nbins=4)
    _rows(ax, values.index)


def lexis_map(ax: "Axes", surface: MortalitySurface, grid: FloatArray, **colouring: object) -> "AxesImage":
    """Age x year, for the surface's last years. A group is as tall as its ages, and a missing cell is hatched."""
    heights = np.where(np.isinf(surface.widths), 1, surface.widths).astype(int)
    last_year, bottom = surface.year_span[1] + 0.5, surface.ages[0] - 0.5
    extent = (last_year - grid.shape[1], last_year, bottom, bottom + heights.sum())
    cells = np.ma.masked_invalid(np.repeat(grid, heights, axis=0))
    if cells.mask.any():
        ax.fill_between(extent[:2], *extent[2:], facecolor="white", edgecolor=style.PALE, hatch="xxxxx", zorder=-1)
    image = ax.imshow(cells, origin="lower", extent=extent, aspect="auto", interpolation="nearest", **colouring)  # type: ignore[arg-type]
    ax.grid(False)
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)
    return image


def signed_colouring(*grids: FloatArray, share: float) -> dict[str, object]:
    """One scale around zero, which covers `share` of the cells: a few wild ones would wash out the rest."""
    sizes = np.abs(np.concatenate([grid[np.isfinite(grid)] for grid in grids]))
    reach = float(np.quantile(sizes, share) or sizes.max()) if sizes.size else 0.0
    return {"cmap": style.signed_colours(), "vmin": -(reach or 1), "vmax": reach or 1}


def colour_bar(panels: "list[Axes]", image: "AxesImage", label: str, *, open_ended: bool = False) -> "Colorbar":
    bar = panels[0].figure.colorbar(image, ax=panels, extend="both" if open_ended else "neither", pad=0.02, aspect=24)
    bar.set_label(label, fontsize=style.FONT_SIZE)
    bar.ax.tick_params(labelsize=style.FONT_SIZE - 0.5, color=style.MUTED, length=3)
    bar.ax.spines["outline"].set_visible(False)
    return bar


def age_label(surface: MortalitySurface) -> str:
    return "Age" if surface.last_age is not None else f"Age (the last is {surface.age_labels[-1]})"
