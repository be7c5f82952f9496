"""Models that are fitted in two stages: a base, and then each population's gap to it."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from longevity.analytics.mortality.cells import Cells, usable_cells
from longevity.analytics.mortality.estimation import Estimation, estimate
from longevity.analytics.mortality.family import estimate_family, solve
from longevity.analytics.mortality.problems import likelihood_problem
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.models.coherent import LiLee
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.parameters import Parameters
from longevity.domain.models.relative import RelativeModel
from longevity.domain.models.spec import CustomModel


@estimate.register
def _li_lee(spec: LiLee, data: Sequence[Cells], options: FitOptions, start: Parameters | None) -> Estimation:
    result = estimate_family(spec, data, options, start)
    for cells in data if spec.augmented else ():
        common = result.parameters
        offset = common.predictor(cells.name, cells.surface.years)
        result = _with_gap(result, spec.own_formula(), cells, common.laws[cells.name], offset, options)
        # The second stage adjusts the level, and adds none.
        level, adjustment = (effect for effect in result.parameters.age_effects if effect.name == f"{cells.name}.a")
        effects = [
            effect.replace(values=level.values + adjustment.values) if effect is level else effect
            for effect in result.parameters.age_effects
            if effect is not adjustment
        ]
        result = dataclasses.replace(
            result,
            parameters=result.parameters.replace(age_effects=effects),
            n_parameters=result.n_parameters - len(level.ages),
        )
    return result


@estimate.register
def _relative(spec: RelativeModel, data: Sequence[Cells], options: FitOptions, start: Parameters | None) -> Estimation:
    reference, *books = data
    rows = [_rows_in(reference, book) for book in books]
    result = estimate_family(spec.reference(), [reference], options, start)
    base = result.parameters
    for book, ages in zip(books, rows, strict=True):
        law = base.laws[reference.name]
        law = law.replace(ages=law.ages[ages], coefficients=law.coefficients[:, ages])
        offset = base.predictor(reference.name, book.surface.years)[ages]
        # A book takes its cohort effects from the reference, so it is the reference's corners that are clipped.
        whole = usable_cells(book.surface, options.replace(clip_cohorts=0))
        cautions = tuple(dict.fromkeys(book.cautions + whole.cautions))
        cells = Cells(book.surface, whole.weights & np.isfinite(offset), cautions)
        result = _with_gap(result, spec.gap(law.coefficients[0, :, 1]), cells, law, offset, options)
    return result


def _rows_in(reference: Cells, book: Cells) -> slice:
    """Where the book's ages lie among the reference's."""
    theirs, ours = reference.surface.age_labels, book.surface.age_labels
    first = theirs.index(ours[0]) if ours[0] in theirs else 0
    rows = slice(first, first + len(ours))
    if theirs[rows] != ours or not np.isin(book.surface.years, reference.surface.years).all():
        raise InputError(
            f"The book {book.surface!r} is not inside the reference {reference.surface!r}. Give the reference "
            "first, with every age group and year of the book."
        )
    return rows


def _with_gap(
    result: Estimation, formula: CustomModel, cells: Cells, base: RateLaw, offset: FloatArray, options: FitOptions
) -> Estimation:
    """Fit `formula` on top of `offset`, and give the population a law that is the sum of `base` and it."""
    result = result.joined(solve(likelihood_problem(formula, [cells], {cells.name: offset}), options, None))
    own = result.parameters.laws[cells.name]
    coefficients = np.concatenate([base.coefficients, own.coefficients[:, :, 1:]], axis=2)
    coefficients[:, :, 0] += own.coefficients[:, :, 0]
    law = base.replace(index_names=base.index_names + own.index_names, coefficients=coefficients)
    laws = {**result.parameters.laws, cells.name: law}
    return dataclasses.replace(result, parameters=result.parameters.replace(laws=laws))
