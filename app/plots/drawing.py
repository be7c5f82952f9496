"""Draw an object's picture, on the caller's axes or on a new figure."""

from collections.abc import Mapping
from typing import Any

from longevity.domain.base.plotting import Panels
from longevity.domain.base.records import Entity
from longevity.domain.models.fitted import FittedModel
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import available, chosen
from longevity.plots.style import ALARM, styled


def pictures_of(entity: Entity) -> tuple[str, ...]:
    return tuple(available(entity))


def plot(entity: Entity, picture: str | None, ax: Any, options: Mapping[str, Any]) -> Panels:
    if ax is not None:
        return draw(entity, picture, Canvas(given=ax), options)
    from matplotlib import pyplot

    # Made outside the style, whose end would undo the settings that a notebook's backend makes as it starts.
    figure = pyplot.figure(layout="constrained")
    try:
        return draw(entity, picture, Canvas(figure), options)
    except BaseException:
        pyplot.close(figure)
        raise


def draw(entity: Entity, picture: str | None, canvas: Canvas, options: Mapping[str, Any]) -> Panels:
    found = chosen(entity, picture)
    with styled():
        canvas.state(found.draw(entity, canvas, **found.checked_options(options)))
        if not all(one.converged for one in entity.ancestry() if isinstance(one, FittedModel)):
            first, box = canvas.drawn[0], {"facecolor": "white", "edgecolor": ALARM}
            first.text(0.02, 0.96, "NOT CONVERGED", transform=first.transAxes, va="top", color=ALARM, bbox=box)
    return canvas.result()
