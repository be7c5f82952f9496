"""The pictures behind `plot`. Importing a module registers its pictures; matplotlib waits until one is drawn."""

from longevity.plots import (
    appraisals,
    checks,
    dependence,
    experience,
    fans,
    hedges,
    history,
    models,
    reviews,
    series,
    surfaces,
    sweeps,
    values,
)

__all__ = [
    "appraisals",
    "checks",
    "dependence",
    "experience",
    "fans",
    "hedges",
    "history",
    "models",
    "reviews",
    "series",
    "surfaces",
    "sweeps",
    "values",
]
