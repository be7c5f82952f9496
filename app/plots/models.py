"""Pictures of a fitted model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import listing
from longevity.domain.base.ranges import span
from longevity.domain.models.fitted import FittedModel, PopulationFit
from longevity.plots import style
from longevity.plots.canvas import Canvas
from longevity.plots.catalogue import picture
from longevity.plots.findings.mortality import of_fit, of_residuals, of_trends, over_ages
from longevity.plots.labels import describe, legend, rate_axes, yearly_axes
from longevity.plots.marks import age_label, colour_bar, lexis_map, signed_colouring
from longevity.plots.surfaces import middle_ages, positive_rates

_AXES = {
    "age": ("Age term", "x", "Age x"),
    "period": ("Period index", "t", "Year t"),
    "natural": ("Parameter", "t", "Year t"),
    "cohort": ("Cohort index", "c", "Year of birth c"),
}


class _Curve(NamedTuple):
    """`owner` is None for a shared term. `values` has the estimate, and the ends of its bootstrap interval."""

    axis: str
    term: str
    owner: str | None
    values: pd.DataFrame


def _fits(model: FittedModel, population: str | None) -> tuple[PopulationFit, ...]:
    return model.fits if population is None else (model.fit_of(population),)


def _with_interval(draws: FloatArray, places: object) -> pd.DataFrame:
    ends = np.quantile(draws[1:] if len(draws) > 1 else draws, [0.025, 0.975], axis=0)
    return pd.DataFrame({"estimate": draws[0], "lower": ends[0], "upper": ends[1]}, np.asarray(places))


def _owner(model: FittedModel, term: str) -> str | None:
    return max((name for name in model.populations if term.startswith(f"{name}.")), key=len, default=None)


def _reference(model: FittedModel, population: str) -> str:
    """In a relative model, a population's own terms are only its difference from another's rates."""
    others = {_owner(model, name) for name in model.parameters.laws[population].index_names} - {None, population}
    return f", relative to {listing(sorted(map(str, others)))}" if others else ""


def _curves(model: FittedModel, fit: PopulationFit) -> Iterator[_Curve]:
    """The terms of one population, and any other's indices that its rates follow."""

    def curve(axis: str, name: str, values: pd.DataFrame) -> _Curve:
        owner = _owner(model, name)
        return _Curve(axis, name[len(owner) + 1 :] if owner else name, owner, values)

    for effect in model.parameters.age_effects:
        if _owner(model, effect.name) in (None, fit.name):
            yield curve("age", effect.name, _with_interval(effect.values, effect.ages))
    indices = [model.parameters.index(name) for name in model.parameters.laws[fit.name].index_names]
    period = {index.name: _with_interval(index.values, index.years) for index in indices if index.axis == "period"}
    natural = {
        part: model.spec.natural(pd.DataFrame({name: values[part] for name, values in period.items()}))
        for part in ("estimate", "lower", "upper")
    }
    for name, shown in zip(period, natural["estimate"].columns, strict=True):
        found = curve("period", name, pd.DataFrame({part: table[shown] for part, table in natural.items()}))
        yield found if shown == name else found._replace(axis="natural", term=shown)
    for index in indices:
        if index.axis == "cohort":
            yield curve("cohort", index.name, _with_interval(index.values, index.years))


@picture(FittedModel, "parameters")
def parameters(model: FittedModel, canvas: Canvas, *, population: str | None = None) -> str:
    """The estimated terms of the model, one to a panel."""
    terms: dict[tuple[str, str], dict[str | None, pd.DataFrame]] = {}
    curves = [curve for fit in _fits(model, population) for curve in _curves(model, fit)]
    for curve in sorted(curves, key=lambda curve: list(_AXES).index(curve.axis)):
        terms.setdefault((curve.axis, curve.term), {})[curve.owner] = curve.values
    grouped = any((surface.widths > 1).any() for surface in model.surfaces)
    panels, entries = canvas.panels(len(terms), 2.5 if len(terms) < 4 else 2.2), {}
    for ax, ((axis, term), owners) in zip(panels, terms.items(), strict=True):
        for owner, values in owners.items():
            look = {"color": style.MUTED} if owner is None else style.line(model.populations.index(owner))
            name = "shared" if owner is None else owner + _reference(model, owner)
            entries[owner] = (ax.plot(values["estimate"], label=name, **look)[0], name)
            if model.bootstrap:
                ax.fill_between(values.index, values["lower"], values["upper"], color=look["color"], alpha=0.2, lw=0)
        what, letter, across = _AXES[axis]
        across += " (first of the group)" * (grouped and axis == "age")
        yearly_axes(ax, f"{what} {term}{', shared' * (None in owners)}", f"{term}({letter})", across)
    keys: list[tuple[object, str]] = list(entries.values())
    if model.bootstrap:
        keys.append((panels[0].collections[-1], f"95% of {model.bootstrap.refits:,} refits"))
    canvas.legend(keys)
    fitted = {
        fit.name: np.where(fit.weights.any(axis=0), model.fitted_values(fit), np.nan)
        for fit in _fits(model, population)
    }
    trends = {
        f"for {name}": pd.Series(over_ages(rates), model.fit_of(name).surface.years) for name, rates in fitted.items()
    }
    return of_trends("Averaged over ages, fitted death rates", trends)


@picture(FittedModel, "residuals")
def residuals(model: FittedModel, canvas: Canvas, *, population: str | None = None) -> str:
    """The residuals, by age and year: positive where more died than the model gives. A pattern is something that the
    model misses. A hatched cell was not fitted.
    """
    fits = _fits(model, population)
    if counted := all(fit.surface.has_counts for fit in fits):
        grids = [model.residuals(fit.name).to_numpy() for fit in fits]
    else:
        ratios = [positive_rates(fit.surface) / model.fitted_values(fit) for fit in fits]
        grids = [np.where(fit.weights, np.log(ratio), np.nan) for fit, ratio in zip(fits, ratios, strict=True)]
    colouring, panels = signed_colouring(*grids, share=0.99), canvas.panels(len(fits), 2.8, columns=2)
    for ax, fit, grid in zip(panels, fits, grids, strict=True):
        image = lexis_map(ax, fit.surface, grid, **colouring)
        describe(ax, f"Residuals of {fit.name}", "Year", age_label(fit.surface))
    colour_bar(panels, image, "Deviance residual" if counted else "Log of observed over fitted rate", open_ended=True)
    return of_residuals(grids) if counted else of_fit([np.exp(grid) for grid in grids])


@picture(FittedModel, "fit")
def fit_to_data(
    model: FittedModel, canvas: Canvas, *, population: str | None = None, in_years: int | tuple[int, ...] = ()
) -> str:
    """The observed death rates of some years as points, and the fitted ones as lines."""
    fits, ratios = _fits(model, population), []
    for ax, fit in zip(canvas.panels(len(fits), 3.3, columns=2), fits, strict=True):
        surface, entries = fit.surface, []
        used = surface.years[fit.weights.any(axis=0)].tolist()
        observed, fitted = surface.framed(positive_rates(surface)), model.fitted_rates(fit.name)
        for at, year in enumerate(np.atleast_1d(in_years).tolist() or sorted({used[0], used[-1]})):
            span(year, surface.year_span, "years", repr(fit.name))
            ages = middle_ages(surface)
            [seen] = ax.plot(ages, observed[year], linestyle="none", markersize=3, fillstyle="none", **style.point(at))
            [curve] = ax.plot(ages, fitted[year], **style.line(at))
            entries += [(seen, f"{year} observed"), (curve, f"{year} fitted")]
            ratios.append((observed[year] / fitted[year]).to_numpy())
        rate_axes(ax, f"Fit to {fit.name}", age_label(surface))
        legend(ax, entries)
    return of_fit(ratios)
