"""Pictures of observed mortality."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import span
from longevity.domain.mortality.surface import MortalitySurface
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.mortality import of_ageing, of_trends, of_two_years, over_ages
from longevity.plots.labels import DEATH_RATE, describe, legend, log_ticks, percent_ticks, rate_axes
from longevity.plots.marks import age_label, colour_bar, lexis_map, lines, signed_colouring
from longevity.plots.style import rising_colours


def positive_rates(surface: MortalitySurface) -> FloatArray:
    """A logarithmic scale has no place for a cell without deaths."""
    return np.where(surface.rate_values > 0, surface.rate_values, np.nan)


def middle_ages(surface: MortalitySurface) -> FloatArray:
    """An open group stands at its first age."""
    return np.where(np.isinf(surface.widths), surface.ages, surface.mid_ages)


def group_of(surface: MortalitySurface, age: int) -> int | None:
    """The row that holds an age."""
    rows = np.flatnonzero((surface.ages <= age) & (age < surface.ages + surface.widths))
    return int(rows[0]) if rows.size else None


def usual_ages(surface: MortalitySurface) -> tuple[int, ...]:
    """65, 75 and 85 where there are such single ages, and otherwise the middles of three groups across the range."""
    if all((row := group_of(surface, age)) is not None and surface.widths[row] == 1 for age in (65, 75, 85)):
        return 65, 75, 85
    rows = np.unique(np.round(np.array([0.15, 0.5, 0.85]) * (surface.ages.size - 1)).astype(int))
    return tuple(middle_ages(surface)[rows].astype(int).tolist())


def _has_rates(surface: MortalitySurface) -> bool:
    return bool((surface.rate_values > 0).any())


@picture(MortalitySurface, "improvement", when=lambda surface: surface.years.size > 1 and _has_rates(surface))
def improvement(surface: MortalitySurface, canvas: Canvas, *, smoothing: int = 5) -> str:
    """The yearly fall in the death rate, by age and year. A diagonal band is a cohort; a hatched cell has no value."""
    if smoothing < 1 or smoothing % 2 == 0:
        raise InputError(f"smoothing is an odd number of years, or 1 for none, not {smoothing}.", ("smoothing",))
    ages = smoothing if (surface.widths[:-1] == 1).all() else 1
    falls = -np.expm1(_moving_mean(np.diff(np.log(positive_rates(surface)), axis=1), ages, smoothing))
    ax = canvas.panel(3.2)
    image = lexis_map(ax, surface, falls, **signed_colouring(falls, share=0.975))
    percent_ticks(colour_bar([ax], image, "Fall in the rate from the year before", open_ended=True).ax.yaxis)
    window = f", smoothed over {f'{ages} ages and ' * (ages > 1)}{smoothing} years" * (smoothing > 1)
    describe(ax, f"Mortality improvement of {surface.name}{window}", "Year", age_label(surface))
    overall = pd.Series(over_ages(surface.rate_values), surface.years)
    return of_trends("Averaged over ages, death rates", {f"for {surface.name}": overall})


def _moving_mean(grid: FloatArray, rows: int, columns: int) -> FloatArray:
    """Centred, over the cells that have a value. One that has none stays so."""
    padded = np.pad(grid, ((rows // 2,) * 2, (columns // 2,) * 2), constant_values=np.nan)
    sums, counts = (
        sliding_window_view(part, (rows, columns)).sum(axis=(2, 3))
        for part in (np.nan_to_num(padded), np.isfinite(padded))
    )
    return np.where(np.isnan(grid), np.nan, sums / np.maximum(counts, 1))


@picture(MortalitySurface, "rates", when=_has_rates)
def rates(surface: MortalitySurface, canvas: Canvas) -> str:
    """The observed death rates, by age and year. A hatched cell is missing or has no deaths."""
    ax = canvas.panel(3.2)
    image = lexis_map(ax, surface, positive_rates(surface), cmap=rising_colours(), norm="log")
    log_ticks(colour_bar([ax], image, DEATH_RATE).ax.yaxis)
    describe(ax, f"Death rates of {surface.name}", "Year", age_label(surface))
    return of_ageing(surface.name, middle_ages(surface), surface.rate_values)


@picture(MortalitySurface, "by_age", when=_has_rates)
def by_age(surface: MortalitySurface, canvas: Canvas, *, in_years: int | tuple[int, ...] = ()) -> str:
    """The observed death rates of some years, by age."""
    years = np.atleast_1d(in_years).tolist() or np.unique(np.linspace(*surface.year_span, 4).astype(int)).tolist()
    for year in years:
        span(year, surface.year_span, "years", repr(surface.name))
    ax = canvas.panel()
    table = surface.framed(positive_rates(surface))[years].set_axis(list(middle_ages(surface)))
    entries = lines(ax, table)
    rate_axes(ax, f"Death rates of {surface.name}", age_label(surface))
    legend(ax, entries)
    return of_two_years(surface.name, middle_ages(surface), table)


@picture(MortalitySurface, "by_year", when=_has_rates)
def by_year(surface: MortalitySurface, canvas: Canvas, *, at_ages: int | tuple[int, ...] = ()) -> str:
    """The observed death rates at some ages, by year."""
    rows = []
    for age in np.atleast_1d(at_ages).tolist() or usual_ages(surface):
        if (row := group_of(surface, age)) is None:
            raise InputError(f"{surface!r} has no age {age}. Choose ages that it covers.", ("at_ages",))
        rows.append(row)
    table = surface.framed(positive_rates(surface)).set_axis([f"Age {text}" for text in surface.age_labels])
    ax = canvas.panel()
    entries = lines(ax, table.iloc[rows].T)
    rate_axes(ax, f"Death rates of {surface.name}", "Year")
    legend(ax, entries)
    return of_trends(
        f"Death rates of {surface.name}", {f"at age {surface.age_labels[row]}": table.iloc[row] for row in rows}
    )
