"""Titles, legends and ticks."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from longevity.plots.lettering import as_written, drawable, is_for_browser, width_of
from longevity.plots.style import FONT_SIZE, INK, MUTED, chart_currency
from longevity.plots.words import amount, spaced, with_minus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

Entry = tuple[Any, str]

DEATH_RATE = "Death rate (log scale)"
# A legend's handle is about as wide as this many characters.
_HANDLE = 7
_CHARACTERS_AN_INCH, _LONGEST_NAME = 14, 90
# In inches: the margin beside a finding, and the height of each of its lines.
_INDENT, _TITLE_LINE = 0.06, 0.19
_TITLE_SIZE = FONT_SIZE + 2.5
# The share of a figure's width that its titles may take. A phone shows no more of a report's chart at once.
_TITLE_SHARE, _ON_A_PHONE = 0.95, 0.64
# Stands for a space at which a line must not break. No drawable text has it.
_TIE = "\0"


def _room(ax: "Axes") -> int:
    """About how many characters fit across a panel."""
    return max(16, int(ax.bbox.width / ax.figure.dpi * _CHARACTERS_AN_INCH))


def _wrapped(text: str, width: int, longest: int = 3 * _LONGEST_NAME) -> str:
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    text = drawable(spaced(text))
    if currency := chart_currency():
        text = text.replace(f"{currency} ", currency + _TIE)
    return "\n".join(textwrap.wrap(text, width, break_on_hyphens=False)).replace(_TIE, " ")


def _fitted(text: str, inches: float, size: float, weight: str = "normal", longest: int = 3 * _LONGEST_NAME) -> str:
    """Wrapped by the widths of its own letters, so that a title in capitals or in Chinese is not clipped either."""
    fitting = ""
    for width in range(int(2.2 * 72 * inches / size), 0, -1):
        rows = _wrapped(text, width, longest)
        # Narrower rows are more even, until they need a further one.
        if fitting and (rows.count("\n") > fitting.count("\n") or rows.split() != fitting.split()):
            break
        if all(width_of(row, weight) * size / 72 <= inches for row in rows.split("\n")):
            fitting = rows
            if "\n" not in rows:
                break
    return fitting


def _title(ax: "Axes", text: str) -> None:
    # The layout takes room for the ticks' labels later.
    rows = _fitted(text, max(0.88 * ax.bbox.width / ax.figure.dpi, 0.8), FONT_SIZE + 0.5)
    as_written(ax.set_title(rows, loc="left", y=1, fontsize=FONT_SIZE + 0.5))


def title_above(ax: "Axes", finding: str) -> None:
    """The panel's own title stays, on the lines below."""
    own = ax.get_title("left")
    _title(ax, finding)
    as_written(ax.set_title(f"{ax.get_title('left')}\n{own}".strip(), loc="left", y=1, fontsize=FONT_SIZE + 0.5))


def figure_title(figure: "Figure", finding: str, panels: "Sequence[Axes]") -> None:
    """At the figure's left edge, as is the title of a lone panel, which thus becomes the subtitle."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches = figure.get_figwidth() * (_ON_A_PHONE if is_for_browser() else _TITLE_SHARE)
    rows, left = _fitted(finding, inches, _TITLE_SIZE, "bold"), _INDENT / figure.get_figwidth()
    as_written(figure.suptitle(rows, x=left, ha="left", fontsize=_TITLE_SIZE, fontweight="bold"))
    figure.set_figheight(figure.get_figheight() + title_depth(figure))
    if len(panels) == 1:
        [ax], gap = panels, ScaledTranslation(0, 0.1, figure.dpi_scale_trans)
        place: dict[str, Any] = {
            "x": left,
            "y": 1,
            "transform": blended_transform_factory(figure.transFigure, ax.transAxes) + gap,
        }
        subtitle = _fitted(ax.get_title("left").replace("\n", " "), inches, FONT_SIZE + 0.5)
        as_written(ax.set_title(subtitle, loc="left", fontsize=FONT_SIZE + 0.5, color=MUTED, **place))


def title_depth(figure: "Figure") -> float:
    """The inches that the finding takes."""
    return _TITLE_LINE * len(figure.get_suptitle().splitlines())


def describe(ax: "Axes", title: str, x: str, y: str) -> None:
    """`title` says what the panel shows. What it finds is the picture's to return."""
    room, upright = _room(ax), max(24, int(ax.bbox.height / ax.figure.dpi * _CHARACTERS_AN_INCH))
    _title(ax, title)
    as_written(ax.set_xlabel(_wrapped(x, room), fontsize=FONT_SIZE))
    as_written(ax.set_ylabel(_wrapped(y, upright), fontsize=FONT_SIZE))


def legend_drop(ax: "Axes") -> float:
    """The inches from a panel down to its legend."""
    return 0.47 + 0.15 * ax.get_xlabel().count("\n")


def legend(ax: "Axes", entries: Sequence[Entry], columns: int | None = None) -> None:
    """Below the panel, where it hides nothing."""
    from matplotlib.transforms import ScaledTranslation

    drop = ScaledTranslation(0, -legend_drop(ax), ax.figure.dpi_scale_trans)
    place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes + drop, "borderaxespad": 0}
    _legend(ax, entries, _room(ax), columns, place)


def figure_legend(figure: "Figure", entries: Sequence[Entry]) -> None:
    """Below all the panels."""
    _legend(
        figure, entries, int(0.85 * figure.get_figwidth() * _CHARACTERS_AN_INCH), None, {"loc": "outside lower center"}
    )


def _legend(
    owner: "Axes | Figure", entries: Sequence[Entry], room: int, columns: int | None, place: dict[str, Any]
) -> None:
    inches = (room / (columns or 1) - _HANDLE) / _CHARACTERS_AN_INCH
    texts = [_fitted(text, max(inches, 0.8), FONT_SIZE, longest=2 * _LONGEST_NAME) for _, text in entries]
    widths = [max(map(len, text.split("\n"))) + _HANDLE for text in texts]
    across = columns or (len(texts) if sum(widths) <= 1.15 * room else max(1, int(1.15 * room) // max(widths)))
    # Older versions of matplotlib leave out an entry whose label starts with an underscore, so labels come after.
    box = owner.legend([handle for handle, _ in entries], ["-"] * len(entries), ncols=across, borderpad=0, **place)
    for artist, text in zip(box.get_texts(), texts, strict=True):
        artist.set_text(text)
        as_written(artist)


def note(ax: "Axes", text: str, at: tuple[float, float], offset: tuple[float, float], **style: Any) -> None:
    """Text beside a point, `offset` points from it."""
    settings = {"fontsize": FONT_SIZE - 0.5, "color": INK, "va": "center", **style}
    as_written(ax.annotate(drawable(text), at, xytext=offset, textcoords="offset points", **settings))


def name_ticks(axis: "Axis", names: Iterable[object], width: int = 30, step: int = 1) -> None:
    """One name at each multiple of `step`, from 0."""
    texts = [_wrapped(str(name), width, _LONGEST_NAME) for name in names]
    axis.set_ticks(range(0, step * len(texts), step), texts)
    for artist in axis.get_ticklabels():
        as_written(artist)


def whole_ticks(axis: "Axis") -> None:
    """For years, ages and counts."""
    from longevity.plots.locators import RoundTicks

    most = 4 if axis is axis.axes.xaxis and _room(axis.axes) < 34 else 7
    axis.set_major_locator(RoundTicks(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axis.set_major_formatter("{x:.0f}")


def _formatted(axis: "Axis", write: Callable[[float], str]) -> None:
    from longevity.plots.locators import RoundTicks

    def tick(value: float, _: float) -> str:
        low, high = axis.get_view_interval()
        return write(0.0 if abs(value) < 1e-9 * abs(high - low) else value)

    axis.set_major_locator(
        RoundTicks(7 if axis is axis.axes.xaxis and _room(axis.axes) > 60 else 5, steps=[1, 2, 2.5, 5, 10])
    )
    axis.set_major_formatter(tick)


def amount_ticks(axis: "Axis") -> None:
    """Each tick carries its own multiple, so that none hides in a corner of the chart."""
    _formatted(axis, lambda value: amount(value, 10))


def percent_ticks(axis: "Axis") -> None:
    _formatted(axis, lambda share: with_minus(f"{100 * share:,.8g}%"))


def log_ticks(axis: "Axis") -> None:
    """Plain numbers on a logarithmic axis. Call it once the data is drawn."""
    from matplotlib.ticker import NullLocator

    from longevity.plots.locators import LogTicks

    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    axis.set_major_locator(LogTicks(subs=(1,) if decades > 2.7 else (1, 2, 5) if decades > 0.9 else range(1, 10)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: amount(value, 6))


def rate_axes(ax: "Axes", title: str, x: str) -> None:
    """For death rates against age or year. Call it once they are drawn."""
    ax.set_yscale("log")
    log_ticks(ax.yaxis)
    whole_ticks(ax.xaxis)
    describe(ax, title, x, DEATH_RATE)


def yearly_axes(ax: "Axes", title: str, y: str, x: str = "Year") -> None:
    """For a plain number against years or ages."""
    whole_ticks(ax.xaxis)
    amount_ticks(ax.yaxis)
    describe(ax, title, x, y)
