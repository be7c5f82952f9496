"""Fan charts of a scenario set."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from longevity.analytics.projection.refitting import data_of
from longevity.analytics.timeseries.cohort_trend import is_trend
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.dependence.stochastic_trend import EXCESS, JUMPS
from longevity.domain.projection.basis_projection import BasisProjection
from longevity.domain.projection.blend import Blend, models_of
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.simulation import Simulation
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.mortality import of_index, of_projection
from longevity.plots.labels import Entry, note, rate_axes, yearly_axes
from longevity.plots.style import BLUE, INK
from longevity.plots.surfaces import group_of, positive_rates, usual_ages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The share of paths inside each band, and its opacity on top of the wider ones.
_BANDS = {0.95: 0.16, 0.8: 0.2, 0.5: 0.26}
# Of a panel's height.
_LINE_SHARE = 0.055


def paths_label(scenarios: ScenarioSet) -> str:
    if isinstance(scenarios, BasisProjection):
        return "the basis"
    measure = "real-world" if isinstance(scenarios.measure, RealWorld) else "risk-adjusted"
    return f"the {measure} central projection" if scenarios.seed is None else f"{scenarios.paths:,} {measure} paths"


def _fan(ax: "Axes", scenarios: ScenarioSet, years: ArrayLike, paths: FloatArray) -> tuple[list[Entry], FloatArray]:
    """From path x year. Returns the legend's entries and the medians."""
    shares = [0.5, *(0.5 + side * band / 2 for band in _BANDS for side in (-1, 1))]
    # Selecting seven percentiles from sorted columns is several times quicker.
    median, *ends = np.quantile(np.sort(paths.T, axis=1), shares, axis=1, overwrite_input=True)
    [middle] = ax.plot(years, median, color=BLUE, label="median", marker="o" if median.size == 1 else "")
    if scenarios.paths == 1:
        return [(middle, f"On {paths_label(scenarios)}")], median
    entries: list[Entry] = [(middle, f"Median of {paths_label(scenarios)}")]
    bands = []
    for (band, opacity), low, high in zip(_BANDS.items(), ends[::2], ends[1::2], strict=True):
        bands.append(ax.fill_between(years, low, high, color=BLUE, alpha=opacity, linewidth=0, label=f"{band:.0%}"))
        entries.append((tuple(bands), f"{band:.0%} of them" if len(bands) == 1 else f"{band:.0%}"))
    return entries, median


@picture(Blend, "rates")
@picture(Simulation, "rates", when=lambda scenarios: scenarios.populations)
def rates(
    scenarios: ScenarioSet, canvas: Canvas, *, population: str | None = None, at_ages: int | tuple[int, ...] = ()
) -> str:
    """The observed death rates at some ages, and the range of their projection in each year. The range is of the
    underlying rate, without the chance in a year's deaths.
    """
    names = scenarios.populations if population is None else (population,)
    panels, (first, last) = canvas.panels(len(names), 3.4, columns=2), scenarios.year_span
    history = data_of(scenarios)
    observed: list[Entry] = []
    medians: dict[int, dict[str, FloatArray]] = {}
    last_medians: dict[Axes, list[tuple[float, int]]] = {ax: [] for ax in panels}
    for ax, name in zip(panels, names, strict=True):
        scenarios.age_span(name)
        model, _ = models_of(scenarios)[0]
        surface = history.get(name)
        for age in np.atleast_1d(at_ages).tolist() or _usual_ages(model, name):
            # One age at a time takes no more memory than one of the set's indices.
            entries, median = _fan(ax, scenarios, np.arange(first, last + 1), scenarios.rates(name, age)[:, 0])
            if surface is not None and (row := group_of(surface, age)) is not None:
                [seen] = ax.plot(surface.years, positive_rates(surface)[row], ".", ms=3, color=INK, label="observed")
                observed = [(seen, "Observed" if surface.widths[row] == 1 else "Observed, in the age's group")]
            last_medians[ax].append((median[-1], age))
            medians.setdefault(age, {})[name] = median
    # One scale, so that populations can be compared by eye.
    ends = [(last, rate) for ax in panels for rate in ax.dataLim.intervaly]
    for ax, name in zip(panels, names, strict=True):
        ax.update_datalim(ends)
        rate_axes(ax, f"Projected death rates of {name}", "Year")
        (low, high), taken = ax.get_ylim(), 0.0
        for end, age in sorted(last_medians[ax]):
            # Where medians meet, their labels are kept a line apart.
            taken = max(end, taken * (high / low) ** _LINE_SHARE)
            note(ax, f"age {age}", (last, taken), (3, 0), annotation_clip=False)
    canvas.legend([*observed, *entries])
    age = max(medians, key=lambda one: len(medians[one]))
    return of_projection((first, last), age, medians[age], is_random=scenarios.paths > 1)


def _usual_ages(model: Simulation, population: str) -> list[int]:
    youngest = model.youngest_ages[population]
    ages = usual_ages(model.model.fit_of(model.national_of(population)).surface)
    return [age for age in ages if age >= youngest] or [youngest]


@picture(Simulation, "indices")
def indices(scenarios: Simulation, canvas: Canvas, *, names: str | tuple[str, ...] = ()) -> str:
    """Each index as its dynamics were fitted to it, and the range of its projection."""
    dependence = scenarios.dependence.in_projected_terms()
    random = [name for name in scenarios.tracks if not is_trend(name) and name not in (EXCESS, JUMPS)]
    chosen = [names] if isinstance(names, str) else list(names or random)
    for name in chosen:
        if name not in random:
            raise InputError(unknown("index", name, random), ("names",))
    for ax, name in zip(canvas.panels(len(chosen), 3.2 if len(chosen) < 3 else 2.3), chosen, strict=True):
        paths, by_year = scenarios.index_paths(name), scenarios.tracks[name].axis == "period"
        entries, _ = _fan(ax, scenarios, paths.columns, paths.to_numpy())
        past = dependence.series.to_frame() if by_year else dependence.model.cohort_indices
        [history] = ax.plot(past[name], color=INK, linewidth=1, label="history")
        yearly_axes(ax, name, "Index" if dependence.has_model else "Value", "Year" if by_year else "Year of birth")
    canvas.legend([(history, "History, less outliers" if dependence.outliers else "History"), *entries])
    return of_index(chosen[0], scenarios.index_paths(chosen[0]))
