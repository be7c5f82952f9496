"""A picture as SVG that can stand inside a page."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from markupsafe import Markup

from longevity.domain.base.errors import ProjectionError
from longevity.domain.base.records import Entity
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import chosen
from longevity.plots.drawing import draw
from longevity.plots.lettering import for_browser
from longevity.plots.style import styled
from longevity.reporting.margins import lay_out

# Of each type of object and picture. A chart takes time and room, and the seventh like it tells little.
MOST_CHARTED = 6
_IMAGE_DPI = 144
# Text is escaped, so none of these can match inside a user's name.
_OPENING = re.compile(r'.*?<svg [^>]*(viewBox="[^"]*")[^>]*>\s*(<metadata>.*?</metadata>)?', re.DOTALL)
_GROUP_ID, _STYLE = re.compile(r'<g id="[^"]*"'), re.compile(r"<style.*?</style>", re.DOTALL)


class Drawing(NamedTuple):
    """A chart that is still to be drawn."""

    entity: Entity
    picture: str
    options: Mapping[str, Any] = {}


class Chart(NamedTuple):
    """If it is not drawn, `svg` is empty and the caption says why."""

    svg: Markup
    caption: str


class Gallery:
    """The charts of one report."""

    def __init__(self) -> None:
        self._drawn = Counter[tuple[type, str]]()

    def chart(self, drawing: Drawing, title: str) -> Chart | None:
        """None if the object has no such picture."""
        entity, picture, _ = drawing
        if picture not in entity.pictures:
            return None
        self._drawn[type(entity), picture] += 1
        if self._drawn[type(entity), picture] > MOST_CHARTED:
            return Chart(Markup(), f"Only the first {MOST_CHARTED} of this type are charted.")
        return _chart(drawing, title, f"chart-{self._drawn.total()}")


def _chart(drawing: Drawing, title: str, key: str) -> Chart:
    """`key` keeps the ids inside it apart from those of the page's other charts."""
    import matplotlib
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    entity, picture, options = drawing
    caption, text = chosen(entity, picture).caption, io.StringIO()
    with for_browser(), styled(), warnings.catch_warnings():
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": key})
        # The browser sets the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        FigureCanvasSVG(figure := Figure(dpi=_IMAGE_DPI))
        try:
            draw(entity, picture, canvas := Canvas(figure), options)
        except ProjectionError as error:
            return Chart(Markup(), f"This chart cannot be drawn. {error}")
        lay_out(figure, canvas.drawn, canvas.across)
        figure.savefig(text, format="svg", metadata={"Date": None})
    opening = _OPENING.match(text.getvalue())
    assert opening
    body = _STYLE.sub("", _GROUP_ID.sub("<g", text.getvalue()[opening.end() :]))
    start = Markup('<svg {} role="img" aria-label="{}">').format(
        Markup(opening[1]), f"{title}. {canvas.finding}. {caption}"
    )
    return Chart(start + Markup(body), caption)
