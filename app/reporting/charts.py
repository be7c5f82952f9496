"""A picture as SVG that can stand inside a page."""

import io
import re
import warnings
from typing import NamedTuple

from markupsafe import Markup

from longevity.domain.base.errors import ProjectionError
from longevity.domain.base.records import Entity
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import chosen
from longevity.plots.drawing import draw
from longevity.plots.lettering import for_browser
from longevity.plots.style import styled
from longevity.reporting.margins import lay_out

_IMAGE_DPI = 144
# Text is escaped, so none of these can match inside a user's name.
_OPENING = re.compile(r'.*?<svg [^>]*(viewBox="[^"]*")[^>]*>\s*(<metadata>.*?</metadata>)?', re.DOTALL)
_GROUP_ID, _STYLE = re.compile(r'<g id="[^"]*"'), re.compile(r"<style.*?</style>", re.DOTALL)


class Chart(NamedTuple):
    """If it cannot be drawn, `svg` is empty and the caption says why."""

    svg: Markup
    caption: str


def chart(entity: Entity, picture: str, title: str, key: str) -> Chart:
    """`key` keeps the ids inside it apart from those of the page's other charts."""
    import matplotlib
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    caption, text = chosen(entity, picture).caption, io.StringIO()
    with for_browser(), styled(), warnings.catch_warnings():
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": key})
        # The browser sets the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        FigureCanvasSVG(figure := Figure(dpi=_IMAGE_DPI))
        try:
            draw(entity, picture, canvas := Canvas(figure), {})
        except ProjectionError as error:
            return Chart(Markup(), f"This chart cannot be drawn. {error}")
        lay_out(figure, canvas.drawn, canvas.across)
        figure.savefig(text, format="svg", metadata={"Date": None})
    opening = _OPENING.match(text.getvalue())
    assert opening
    body = _STYLE.sub("", _GROUP_ID.sub("<g", text.getvalue()[opening.end() :]))
    start = Markup('<svg {} role="img" aria-label="{}">').format(Markup(opening[1]), f"{title}. {caption}")
    return Chart(start + Markup(body), caption)
