"""The panels that a picture is drawn on."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from longevity.domain.base.errors import InputError
from longevity.domain.base.plotting import Panels
from longevity.plots.labels import Entry, figure_legend, figure_title, legend, title_above
from longevity.plots.style import dress
from longevity.plots.words import spaced

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: the text width of a printed page.
WIDTH = 7.2


class Canvas:
    """Either an empty figure to lay out, or the axes that the caller gave."""

    def __init__(self, figure: "Figure | None" = None, given: Any = None) -> None:
        self._figure, self._given = figure, given
        self.drawn: list[Axes] = []
        self.across = 1
        self.finding = ""

    def panel(self, height: float = 3.4) -> "Axes":
        return self.panels(1, height)[0]

    def panels(self, count: int, height: float = 2.7, columns: int | None = None) -> "list[Axes]":
        """`height` is that of one row, in inches."""
        if self._figure is None:
            self.drawn = self._given_axes(count)
        else:
            self.across = across = min(count, columns or (2 if count in (2, 4) else 3))
            down = math.ceil(count / across)
            self._figure.set_size_inches(WIDTH, height * down)
            self._figure.set_facecolor("white")
            # Near where the layout will put them, since text is wrapped to their size before that.
            grid = self._figure.add_gridspec(down, across, left=0.09, right=0.99)
            self.drawn = [self._figure.add_subplot(grid[at]) for at in range(count)]
        for ax in self.drawn:
            dress(ax)
        return self.drawn

    def _given_axes(self, count: int) -> "list[Axes]":
        from matplotlib.axes import Axes

        given = list(np.ravel(np.asarray(self._given, dtype=object)))
        if not all(isinstance(one, Axes) for one in given):
            raise InputError("ax must be matplotlib axes, such as those of pyplot.subplots().", ("ax",))
        if len(given) != count:
            raise InputError(
                f"This picture has {count} panel(s), and ax has {len(given)}. Give one for each, or leave out ax.",
                ("ax",),
            )
        return given

    def legend(self, entries: Sequence[Entry]) -> None:
        """One for all the panels. The caller's figure may hold other charts, so there it goes under the first."""
        if self._figure is None or len(self.drawn) == 1:
            legend(self.drawn[0], entries)
        else:
            figure_legend(self._figure, entries)

    def state(self, finding: str) -> None:
        """As the figure's title. The caller's figure may hold other charts, so there it heads the first panel's."""
        self.finding = spaced(finding)
        if self._figure is None:
            title_above(self.drawn[0], finding)
        else:
            figure_title(self._figure, finding, self.drawn)

    def result(self) -> Panels:
        return self.drawn[0] if len(self.drawn) == 1 else np.array(self.drawn, dtype=object)
