"""Pictures of a scheme's own mortality."""

from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.privacy.small_groups import FEWEST, without_small_groups
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.experience import of_ratings, of_ratios, of_records
from longevity.plots.labels import amount_ticks, describe, name_ticks, percent_ticks, whole_ticks
from longevity.plots.marks import lines, rows_height

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 20
# The interval of a band with hardly any exposure would flatten all the others.
_WIDEST_RATIO = 2.5


def factor_title(factor: str) -> str:
    return factor.replace("annual_amount", "pension")


def _exposure_by_age(rows: pd.DataFrame) -> pd.DataFrame:
    """Age x population. An age with under five years could be one member's, and is left out."""
    table = rows.pivot_table("exposure", "age", "population", "sum")
    return table.where(table >= FEWEST).dropna(how="all")


@picture(Experience, "exposure")
def exposure(members: Experience, canvas: Canvas) -> str:
    """Years of exposure by age, and deaths by calendar year. A first or last year may be only part of one."""
    rows, (by_age, by_year) = members.rows, canvas.panels(2, 2.8)
    is_enough = rows.groupby("population")["exposure"].transform("sum") >= FEWEST
    rows = rows[is_enough & (members.people >= FEWEST)]
    for ax, axis, figure, table in (
        (by_age, "age", "exposure", _exposure_by_age(rows)),
        (by_year, "year", "deaths", rows.pivot_table("deaths", "year", "population", "sum")),
    ):
        entries = lines(ax, table, marked=axis == "year")
        ax.set_ylim(bottom=0)
        whole_ticks(ax.xaxis)
        amount_ticks(ax.yaxis)
        describe(ax, f"{figure.capitalize()} by {axis}", axis.capitalize(), "Years" if axis == "age" else "Deaths")
    if entries:
        canvas.legend(entries)
    return of_records(members)


def _ranges(ax: "Axes", rows: pd.DataFrame, column: str, reference: float) -> None:
    """A dot and its interval for each band, from the top down."""
    places = np.arange(len(rows))
    ax.hlines(places, rows["lower"], rows["upper"], color=style.INK, linewidth=1)
    ax.plot(rows[column], places, linestyle="none", **style.point(0))
    ax.axvline(reference, color=style.MUTED, linewidth=0.7)
    low, high = ax.get_xlim()
    ax.set_xlim(max(low, 0), min(high, _WIDEST_RATIO * max(reference, rows[column].fillna(reference).median())))
    name_ticks(ax.yaxis, rows.index, width=14, step=1 + (len(rows) - 1) // _MOST_NAMES)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    percent_ticks(ax.xaxis)
    ax.locator_params(axis="x", nbins=4)


@picture(ActualToExpected, "ratios")
def ratios(experience: ActualToExpected, canvas: Canvas, *, by: str | tuple[str, ...] | None = None) -> str:
    """Actual over expected deaths in each band, with its interval. The upright line is the standard.
    Bands that are so small that they could give a member away are left out.
    """
    factors = [factor for factor in experience.factors if factor != "population"] if by is None else by
    shown = cast(ActualToExpected, without_small_groups(experience))
    tables = [shown.by(factor) for factor in ([factors] if isinstance(factors, str) else factors)]
    height = 0.7 * rows_height(min(max(map(len, tables)), _MOST_NAMES))
    for ax, rows in zip(canvas.panels(len(tables), max(height, 2.8)), tables, strict=True):
        _ranges(ax, rows, "ratio", 1.0)
        name = factor_title(str(rows.index.name))
        describe(ax, f"By {name}", f"Actual over expected, by {experience.settings.weights}", name.capitalize())
    return of_ratios(experience, [str(rows.index.name) for rows in tables])


@picture(RatingFactors, "relativities")
def relativities(ratings: RatingFactors, canvas: Canvas) -> str:
    """Each band's mortality as a share of that of the band with the most deaths, with its interval."""
    groups = list(ratings.rows.groupby("factor", sort=False))
    height = rows_height(min(max(len(rows) for _, rows in groups), _MOST_NAMES))
    for ax, (factor, rows) in zip(canvas.panels(len(groups), height), groups, strict=True):
        _ranges(ax, rows.set_index("band"), "relativity", 1.0)
        name = factor_title(str(factor))
        describe(ax, f"Ratings by {name}", "Relative mortality", name.capitalize())
    named = ratings.rows.assign(factor=lambda own: own["factor"].map(factor_title))
    return of_ratings(named, ratings.experience.settings.confidence)
