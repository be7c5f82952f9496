"""Estimate the Heligman-Pollard law for every year."""

import functools
from collections.abc import Sequence

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import Estimation, estimate, require_same_years
from longevity.analytics.mortality.yearly_curves import Curves, fit_curves
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.heligman_pollard import BOUNDS, HeligmanPollard, HeligmanPollardLaw, probabilities
from longevity.domain.models.parameters import Index, Parameters

# The hump is what has several optima: narrow and young, or broad and late. These are its E and F.
_HUMPS = ((10.0, 20.0), (30.0, 18.0), (3.0, 25.0), (1.0, 38.0))
# Fits whose sums of squares differ by less than this share are equally good.
_TIE = 5e-4


@estimate.register
def _heligman_pollard(
    spec: HeligmanPollard, data: Sequence[Cells], options: FitOptions, start: Parameters | None
) -> Estimation:
    require_same_years(data)
    return functools.reduce(Estimation.joined, (_one(spec, _with_deaths(cells), options, start) for cells in data))


def _with_deaths(cells: Cells) -> Cells:
    surface, cautions = cells.surface, cells.cautions
    if surface.ages[0] > 1 or surface.ages[-1] < 60:
        raise InputError(
            f"Heligman-Pollard describes the whole of life, and {surface!r} is only part of it. "
            "Select ages from 0 to 60 or more, or choose another model."
        )
    if (zero := cells.weights & (surface.rate_values == 0)).any():
        cautions += (
            f"{zero.sum():,} cells of {cells.name!r} have no deaths ({surface.describe_cells(zero)}). The weight 1/q² "
            "is undefined there, so they got none, which biases q upwards at those ages. Group ages to avoid it.",
        )
    weights = cells.weights & ~zero
    if (thin := cells.weights.any(axis=0) & (weights.sum(axis=0) <= len(BOUNDS))).any():
        raise InputError(
            f"{cells.name!r} has too few rates for eight parameters in {listing(surface.years[thin])}. "
            "Exclude those years, use narrower age groups, or clip fewer cohorts."
        )
    return Cells(surface, weights, cautions)


def _one(spec: HeligmanPollard, cells: Cells, options: FitOptions, start: Parameters | None) -> Estimation:
    surface, fitted = cells.surface, cells.weights.any(axis=0)
    names, years = tuple(f"{cells.name}.log_{letter}" for letter in BOUNDS), surface.years[fitted]
    weights = np.where(cells.weights, 1 / probabilities(np.where(cells.weights, surface.rate_values, 1)), 0).T[fitted]

    def from_each(starts: Sequence[FloatArray]) -> Curves:
        tiled = np.tile(weights, (len(starts), 1))
        return _best(
            fit_curves(surface.mid_ages, tiled, np.vstack(starts), spec.log_bounds, options.max_iterations), years.size
        )

    if start is None:
        first = from_each(_first_guesses(surface.mid_ages, weights)).logs
        curves = from_each([first, np.roll(first, 1, axis=0), np.roll(first, -1, axis=0)])
    else:
        curves = from_each([np.column_stack([start.index(name).at(years) for name in names])])
    values = np.full((len(names), 1, surface.years.size), np.nan)
    values[:, 0, fitted] = curves.logs.T
    indices = tuple(Index(name, "period", int(surface.years[0]), row) for name, row in zip(names, values, strict=True))
    law = HeligmanPollardLaw(tuple(surface.mid_ages.tolist()), names, np.zeros((1, surface.ages.size, 1)))
    failure = (
        f"The Heligman-Pollard fit to {cells.name!r} did not converge in {listing(years[~curves.converged])}. "
        "Exclude those years, narrow the bounds, or raise max_iterations."
    )
    touching = [
        f"{letters} in {year}" for year, letters in zip(years, spec.on_bound(curves.logs), strict=True) if letters
    ]
    caution = (
        f"In {len(touching)} of {years.size} years, a parameter of {cells.name!r} sits on a bound "
        f"({listing(touching)}). The data does not determine it there, and its path is a poor basis for projection. "
        "See yearly_parameters(), and consider narrower bounds."
    )
    return Estimation(
        (cells,),
        "log",
        Parameters((), indices, {cells.name: law}),
        int(np.less(*spec.log_bounds).sum()) * years.size,
        curves.iterations,
        () if curves.converged.all() else (failure,),
        (caution,) if touching else (),
    )


def _first_guesses(ages: FloatArray, weights: FloatArray) -> list[FloatArray]:
    """Usual shapes, with each component scaled to the year's rates where it dominates."""

    def log_q_near(age: float) -> FloatArray:
        nearest = np.where(weights > 0, np.abs(ages - age), np.inf).argmin(axis=1)
        return np.asarray(-np.log(weights[np.arange(len(weights)), nearest]))

    usual = np.tile(np.log([1, 0.03, 0.12, 0.5, 1, 1, 1.1**-60, 1.1]), (len(weights), 1))
    usual[:, [0, 3, 6]] += np.column_stack([log_q_near(1), log_q_near(20), log_q_near(60)])
    return [usual + np.log([1, 1, 1, 1, spread, peak, 1, 1]) for spread, peak in _HUMPS]


def _best(curves: Curves, years: int) -> Curves:
    """For each year, of the starts that tie for the best fit, the one nearest to the typical year."""
    logs, converged = curves.logs.reshape(-1, years, len(BOUNDS)), curves.converged.reshape(-1, years)
    squares, each = curves.squares.reshape(-1, years), np.arange(years)
    typical = np.median(logs[squares.argmin(axis=0), each], axis=0)
    tied = squares <= squares.min(axis=0) * (1 + _TIE) + 1e-20
    chosen = np.lexsort((np.square(logs - typical).sum(axis=2), ~converged, ~tied), axis=0)[0]
    return Curves(logs[chosen, each], squares[chosen, each], converged[chosen, each], curves.iterations)
