"""Longevity hedging studies, from mortality data to a hedge, stored in DuckDB."""

import importlib

import lazy_loader

from longevity.domain.base.plotting import plot_with as _plot_with

__version__ = "0.2.0"

# The public names are listed in __init__.pyi. Each is imported on first use, so that commands start quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_plot_with(lambda: importlib.import_module("longevity.plots.drawing"))
