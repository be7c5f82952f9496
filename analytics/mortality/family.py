"""Estimating any model of the age-period-cohort family."""

import functools
from collections.abc import Sequence

from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import Estimation, estimate, require_same_years
from longevity.analytics.mortality.identification import check_identified
from longevity.analytics.mortality.newton import Problem
from longevity.analytics.mortality.problems import least_squares_problem, likelihood_problem, parameters_of, theta_of
from longevity.analytics.mortality.search import search
from longevity.domain.base.errors import InputError, listing
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.parameters import Parameters
from longevity.domain.models.spec import FamilyModel


@estimate.register
def estimate_family(
    spec: FamilyModel, data: Sequence[Cells], options: FitOptions, start: Parameters | None
) -> Estimation:
    """Populations that share no term have separate likelihoods, and are fitted one by one."""
    require_same_years(data)
    formula = spec.checked_formula
    if spec.is_coherent and len({tuple(cells.surface.age_labels) for cells in data}) > 1:
        raise InputError(
            f"{listing(repr(cells.name) for cells in data)} share terms, so they need the same ages and age "
            "groups. Select and group them alike."
        )
    pose = least_squares_problem if spec.by_least_squares else likelihood_problem
    groups = [data] if spec.is_coherent else [[cells] for cells in data]
    problems = (pose(formula, group, is_refit=start is not None) for group in groups)
    return functools.reduce(Estimation.joined, (solve(problem, options, start) for problem in problems))


def solve(problem: Problem, options: FitOptions, start: Parameters | None) -> Estimation:
    design = problem.design
    if start is None:
        check_identified(design, problem.rows)
    best, failures, cautions = search(
        problem, None if start is None else theta_of(design, start), options.max_iterations
    )
    n_parameters = design.size - len(problem.rows) - len(design.scaled_pairs)
    parameters = parameters_of(design, best.theta)
    return Estimation(
        tuple(design.data), design.formula.link, parameters, n_parameters, best.iterations, failures, cautions
    )
