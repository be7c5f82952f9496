"""From a formula and data to a problem for the fitter, and from its solution to parameters."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.design import Block, Design
from longevity.analytics.mortality.identification import constraint_rows
from longevity.analytics.mortality.newton import Problem
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import ConvergenceError, InputError, listing
from longevity.domain.models.laws import LINEAR_LAWS, RateLaw
from longevity.domain.models.links import LINKS
from longevity.domain.models.parameters import AgeEffect, Index, Parameters
from longevity.domain.models.spec import CustomModel

_NO_DEATHS = {
    "level": ("at the ages", "Select ages without them, or group ages."),
    "period": ("in the years", "Exclude those years, or fit more ages."),
    "cohort": ("in the cohorts born in", "Raise clip_cohorts, or fit a model without a cohort term."),
}


class _LeastSquares:
    """The family under which the fitter minimises a plain sum of squares."""

    def mean(self, predictor: FloatArray) -> FloatArray:
        return predictor

    def variance(self, expected: FloatArray, lives: FloatArray) -> FloatArray:
        return lives

    def deviance(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray:
        return (deaths - expected) ** 2


@dataclass(frozen=True)
class _Layout:
    """Data that are equal if they have the same cells, whatever their deaths."""

    data: Sequence[Cells] = field(compare=False)
    cells: tuple[object, ...]


def _laid_out(formula: CustomModel, data: Sequence[Cells], is_refit: bool) -> tuple[Design, FloatArray]:
    """The design and its constraints. Refits come in their thousands, and share them."""
    if not is_refit:
        return (design := Design(formula, data)), constraint_rows(design)
    cells = [
        (c.name, c.surface.ages.tobytes(), c.surface.last_age, c.surface.year_span, c.weights.tobytes()) for c in data
    ]
    design, rows = _laid_out_once(formula, _Layout(data, tuple(cells)))
    return design.over(data), rows


@functools.lru_cache(32)
def _laid_out_once(formula: CustomModel, layout: _Layout) -> tuple[Design, FloatArray]:
    return _laid_out(formula, layout.data, False)


def likelihood_problem(
    formula: CustomModel,
    data: Sequence[Cells],
    offsets: Mapping[str, FloatArray] | None = None,
    *,
    is_refit: bool = False,
) -> Problem:
    link, (design, rows) = LINKS[formula.link], _laid_out(formula, data, is_refit)
    for cells in data:
        if formula.link == "logit" and (beyond := cells.weights & (cells.surface.rate_values > 2)).any():
            raise InputError(
                f"{cells.name!r} has more deaths than lives at {cells.surface.describe_cells(beyond)}, which "
                "a model of q cannot fit. Select lower ages, and check that deaths and exposures are not swapped."
            )
    deaths, exposures = (design.flatten([cells.surface.counts()[at] for cells in data]) for at in (0, 1))
    _require_deaths(design, deaths)
    lives = link.lives(deaths, exposures)
    offset = 0.0 if offsets is None else design.flatten([offsets[cells.name] for cells in data])
    crude = link.predictor((deaths + 0.5) / (lives + 1))
    return Problem(design, rows, link, deaths, lives, offset, crude)


def least_squares_problem(formula: CustomModel, data: Sequence[Cells], *, is_refit: bool = False) -> Problem:
    design, rows = _laid_out(formula, data, is_refit)
    for cells in data:
        with np.errstate(all="ignore"):
            unusable = cells.weights & ~np.isfinite(LINEAR_LAWS[formula.link].predictor_of(cells.surface.rate_values))
        if unusable.any():
            raise InputError(
                f"The rates of {cells.name!r} have no {formula.link} at {cells.surface.describe_cells(unusable)}. "
                'Group ages or select others, or fit deaths and exposures with method="likelihood".'
            )
    crude = LINEAR_LAWS[formula.link].predictor_of(design.flatten([cells.surface.rate_values for cells in data]))
    return Problem(design, rows, _LeastSquares(), crude, np.ones_like(crude), 0.0, crude)


def _require_deaths(design: Design, deaths: FloatArray) -> None:
    totals = design.gather(np.ones(design.columns.shape), deaths)
    for block in design.blocks:
        if block.role in _NO_DEATHS and (without := block.labels[totals[block.where] == 0]).size:
            where, remedy = _NO_DEATHS[block.role]
            raise ConvergenceError(
                f"The likelihood has no finite maximum in {block.full_name}: there are no deaths {where} "
                f"{listing(without)}. {remedy}"
            )


def theta_of(design: Design, parameters: Parameters) -> FloatArray:
    effects = {effect.name: effect.values[0] for effect in parameters.age_effects}
    return np.concatenate(
        [
            effects[block.full_name]
            if block.role in ("level", "loading")
            else parameters.index(block.full_name).at(block.labels)
            for block in design.blocks
        ]
    )


def parameters_of(design: Design, theta: FloatArray) -> Parameters:
    """Name the parts of `theta`, with every free loading scaled to sum to one."""
    theta = theta.copy()
    for loading, index in design.scaled_pairs:
        total = theta[loading.where].sum()
        if not abs(total) > 1e-9 * np.abs(theta[loading.where]).sum():
            raise ConvergenceError(
                f"The loading {loading.full_name} sums to zero, so it cannot be scaled to sum to one. "
                "Fit another range of ages, or give the term a fixed loading."
            )
        theta[loading.where] /= total
        theta[index.where] *= total
    effects = [
        AgeEffect(block.full_name, tuple(block.labels.tolist()), theta[None, block.where])
        for block in design.blocks
        if block.role in ("level", "loading")
    ]
    indices = [
        Index(block.full_name, term.axis, *_series(design, block, theta), term.mean_reverting)
        for term in design.formula.index_terms
        for block in design.named(term.name)
    ]
    laws = {cells.name: _law(design, cells, theta) for cells in design.data}
    return Parameters(tuple(effects), tuple(indices), laws)


def _series(design: Design, block: Block, theta: FloatArray) -> tuple[int, FloatArray]:
    """The first year of the data, and the index from then on: NaN where it was not fitted."""
    users = [cells for cells in design.data if block.owner in (None, cells.name)]
    times = [cells.cohorts if block.role == "cohort" else cells.surface.years for cells in users]
    first, last = min(int(time.min()) for time in times), max(int(time.max()) for time in times)
    values = np.full((1, last - first + 1), np.nan)
    values[0, block.labels - first] = theta[block.where]
    return first, values


def _law(design: Design, cells: Cells, theta: FloatArray) -> RateLaw:
    formula, ages = design.formula, cells.surface.mid_ages
    level = formula.age_term
    columns = [np.zeros(ages.size) if level is None else theta[design.block(level.name, cells.name).where]]
    for term in formula.index_terms:
        columns.append(
            theta[design.block(term.loading_label, cells.name).where] if term.is_free else term.fixed_loading(ages)
        )
    names = tuple(design.block(term.name, cells.name).full_name for term in formula.index_terms)
    return LINEAR_LAWS[formula.link](tuple(ages.tolist()), names, np.stack(columns, axis=1)[None])
