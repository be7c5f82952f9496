"""The hook behind `Entity.plot`. The package hands in what draws, so the domain knows nothing of matplotlib."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes

# One panel's axes, or a flat array of them.
Panels: TypeAlias = "Axes | np.ndarray[tuple[int], np.dtype[Any]]"


class Plotter(Protocol):
    def pictures_of(self, entity: Any) -> tuple[str, ...]: ...

    def plot(self, entity: Any, picture: str | None, ax: Any, options: Mapping[str, Any]) -> Panels: ...


_loaders: list[Callable[[], Plotter]] = []


def plot_with(load: Callable[[], Plotter]) -> None:
    """`load` is not called until a picture is asked for."""
    _loaders[:] = [load]


def plotter() -> Plotter:
    return _loaders[0]()
