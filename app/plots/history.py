"""The picture of a projection beside its history."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from longevity.domain.base.errors import InputError, unknown
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.simulation import Simulation
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.mortality import of_history
from longevity.plots.labels import Entry, describe, name_ticks, percent_ticks, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {
    "volatility": "Volatility",
    "life_expectancy": "Life expectancy",
    "rise": "In 20 years",
    "first_step": "First step",
    "next_20_years": "Next 20 years",
}


def _has_rates(check: HistoryCheck | None) -> bool:
    return check is not None and bool(np.isfinite(check.columns["projected"]).any())


@picture(Simulation, "history", when=lambda scenarios: _has_rates(scenarios.history))
def history(scenarios: Simulation, canvas: Canvas, *, population: str | None = None) -> str:
    """The central projection beside its data: where it starts, how fast each age improves, and its other figures."""
    assert scenarios.history is not None
    return checks(scenarios.history, canvas, population=population)


@picture(HistoryCheck, "history", when=_has_rates)
def checks(check: HistoryCheck, canvas: Canvas, *, population: str | None = None) -> str:
    """The central projection beside its data: where it starts, how fast each age improves, and its other figures."""
    rows = check.rows
    names = list(dict.fromkeys(rows["population"]))
    if population not in (None, *names):
        raise InputError(unknown("population", population, names), ("population",))
    names = names if population is None else [population]
    panels = canvas.panels(3 * len(names), 2.5, columns=3)
    entries: dict[str, Entry] = {}
    for at, name in enumerate(names):
        start, improvement, others = panels[3 * at : 3 * at + 3]
        own = rows[rows["population"] == name]
        drawn = _by_age(start, _relative(_bands(own, "start")))
        describe(start, f"Start, {name}", "Age", "Against the last year")
        drawn += _by_age(improvement, _bands(own, "improvement"))
        describe(improvement, f"Improvement, {name}", "Age", "Yearly fall")
        drawn += _other_figures(others, own)
        describe(others, "Others", "Against its history", "Figure")
        entries |= {label: (mark, label) for mark, label in drawn}
    canvas.legend(list(entries.values()))
    return of_history(rows[rows["population"].isin(names)])


def _bands(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Without the row for all pension ages together, which comes after the bands."""
    found = rows[rows["measure"] == measure]
    return found[found["first_age"] > found["first_age"].cummax().shift(fill_value=-1)]


def _relative(rows: pd.DataFrame) -> pd.DataFrame:
    """Each figure as a change from the observed one: in points for a correlation, and otherwise as a share."""
    unit = rows["observed"].where(rows["measure"] != "correlation", 1.0)
    figures = ("observed", "projected", "lowest", "highest")
    return rows.assign(**{name: (rows[name] - rows["observed"]) / unit for name in figures})


def _by_age(ax: "Axes", rows: pd.DataFrame) -> list[Entry]:
    ages = (rows["first_age"] + rows["last_age"]) / 2
    allowed = ax.fill_between(ages, rows["lowest"], rows["highest"], color=style.PALE, alpha=0.4, linewidth=0)
    [observed] = ax.plot(ages, rows["observed"], color=style.INK, linewidth=1, label="observed")
    ax.margins(x=0.06)
    percent_ticks(ax.yaxis)
    whole_ticks(ax.xaxis)
    return [(observed, "Observed"), (allowed, "In line with it"), *_marks(ax, ages, rows["projected"], rows["passed"])]


def _other_figures(ax: "Axes", own: pd.DataFrame) -> list[Entry]:
    rows = _relative(own[own["measure"].isin([*_NAMES, "correlation"])])
    labels = [_NAMES.get(row["measure"], f"Correlation, {row['other']}") for row in rows.to_dict("records")]
    places = pd.Series(np.arange(len(rows)), rows.index)
    ax.axvline(0, color=style.INK, linewidth=1)
    name_ticks(ax.yaxis, pd.Index(labels), width=13)
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.margins(x=0.15)
    percent_ticks(ax.xaxis)
    ax.locator_params(axis="x", nbins=3)
    return _marks(ax, rows["projected"], places, rows["passed"])


def _marks(ax: "Axes", across: pd.Series, up: pd.Series, passed: pd.Series) -> list[Entry]:
    entries: list[Entry] = []
    for at, (label, shown) in enumerate((("Projected", passed), ("Projected, out of line", ~passed))):
        if shown.any():
            [marks] = ax.plot(across[shown], up[shown], linestyle="none", label=label.lower(), **style.point(at))
            entries.append((marks, label))
    return entries
