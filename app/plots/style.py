"""The one style. Series differ in dashes, markers or hatching as well as in colour, so that they survive grey print."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

INK, MUTED, PALE, GRID, ALARM = "#1f2933", "#5f6b76", "#c9ced4", "#e8ebee", "#a3200f"
# After Okabe and Ito, with dark and light ones in turn.
COLOURS = BLUE, ORANGE, *_ = ("#0b5394", "#e69f00", "#007a5a", "#56b4e9", "#b84a00", "#cc79a7", INK, "#999999")
FONT, FONT_SIZE = "DejaVu Sans", 8.5

_DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (8, 2)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_HATCHES = ("", "", "////", "....", "xxxx", "\\\\\\\\", "++")
# Lightness falls all along, so that in grey a gain cannot be taken for a loss.
_SIGNED = ("#ffee70", "#e8d594", "#bcbfc3", "#4178b4", "#0a2350")
_SETTINGS = {
    "font.family": FONT,
    "font.size": FONT_SIZE,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.02,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.columnspacing": 1.4,
}
_currency: ContextVar[str | None] = ContextVar("currency", default=None)
_is_styled: ContextVar[bool] = ContextVar("styled", default=False)


@contextmanager
def in_currency(currency: str | None) -> Iterator[None]:
    """Charts that are drawn inside give their amounts in this currency, wherever they are saved or shown later."""
    token = _currency.set((currency or "").strip() or None)
    try:
        yield
    finally:
        _currency.reset(token)


def chart_currency() -> str | None:
    return _currency.get()


@contextmanager
def styled() -> Iterator[None]:
    """Inside itself it does nothing, since checking every setting again takes time."""
    from matplotlib import style

    if _is_styled.get():
        yield
        return
    token = _is_styled.set(True)
    try:
        with style.context(["default", _SETTINGS]):
            yield
    finally:
        _is_styled.reset(token)


def dress(ax: "Axes") -> None:
    """Set on the axes themselves, since they may be the caller's, and ticks are made after the style has ended."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED, labelsize=FONT_SIZE - 0.5, length=3)
    ax.grid(axis="y", color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)


def line(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def point(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def fill(number: int) -> dict[str, Any]:
    hatch = _HATCHES[number % len(_HATCHES)]
    return {"facecolor": COLOURS[number % len(COLOURS)], "hatch": hatch, "edgecolor": "white", "linewidth": 0}


def signed_colours() -> "Colormap":
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("signed", _SIGNED)


def rising_colours() -> "Colormap":
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("rising", ("#f4f8fc", "#9cc3e6", "#2f74b5", "#0a2350"))
