"""Deterministic starting points for the fitter."""

import numpy as np

from longevity.analytics.mortality.design import Block, Design, Product
from longevity.analytics.mortality.identification import ConstrainedSystem
from longevity.analytics.mortality.newton import Problem
from longevity.domain.base.arrays import FloatArray, IntArray


def first_guess(problem: Problem, rows: FloatArray) -> FloatArray:
    """Loadings from the leading singular vectors of the crude rates, and the rest to suit them."""
    design, weights, target = problem.design, _weights(problem), problem.crude - problem.offset
    theta = np.zeros(design.size)
    left = target if design.level is None else target - group_means(design.level, target, weights)
    for product in design.free:
        for loading in design.named(product.term.loading_label):
            theta[loading.where] = 1 / np.sqrt(loading.labels.size)
            if product.term.axis == "period":
                left = _take_leading_factor(design, product, loading, left, weights, theta)
    return given_loadings(problem, theta, rows)


def other_cohort_loadings(problem: Problem, guess: FloatArray) -> list[FloatArray]:
    """Starts in which a free cohort loading rises with age, falls, or changes sign: each can hide a maximum."""
    loadings = [loading for loading, index in problem.design.scaled_pairs if index.role == "cohort"]
    starts = []
    for level, slope in ((1, 1), (1, -1), (0, 1)) if loadings else ():
        theta = guess.copy()
        for loading in loadings:
            shape = level + slope * np.linspace(-1, 1, loading.labels.size)
            theta[loading.where] = shape / np.linalg.norm(shape)
        starts.append(given_loadings(problem, theta, problem.rows))
    return starts


def given_loadings(problem: Problem, source: FloatArray, rows: FloatArray) -> FloatArray:
    """The loadings of `source`, with levels and indices by weighted least squares on the crude rates."""
    design, weights = problem.design, _weights(problem)
    theta = np.zeros(design.size)
    for loading, _ in design.scaled_pairs:
        theta[loading.where] = source[loading.where]
    slopes = design.slopes(theta)
    information = design.information(slopes, weights)
    system = ConstrainedSystem(information, rows)
    # The damping holds the loadings still, since nothing depends on them while their indices are zero.
    system.factorise(information, 1e-11)
    return theta + system.solve(design.gather(slopes, weights * (problem.crude - problem.offset)))


def _weights(problem: Problem) -> FloatArray:
    return problem.family.variance(problem.lives * problem.family.mean(problem.crude), problem.lives)


def group_means(groups: IntArray, values: FloatArray, weights: FloatArray) -> FloatArray:
    """For each value, the weighted mean of its group."""
    return np.asarray(np.bincount(groups, weights * values)[groups] / np.bincount(groups, weights)[groups])


def _take_leading_factor(
    design: Design, product: Product, loading: Block, left: FloatArray, weights: FloatArray, theta: FloatArray
) -> FloatArray:
    """Set `loading` in `theta`, and return what its factor leaves unexplained."""
    index = design.block(product.term.name, loading.owner)
    mine = (product.loading >= loading.start) & (product.loading < loading.where.stop)
    rows, columns = product.loading[mine] - loading.start, product.index[mine] - index.start
    grid = np.zeros((loading.labels.size, index.labels.size))
    grid[rows, columns] = group_means(rows * grid.shape[1] + columns, left[mine], weights[mine])
    # Ages with few deaths are mostly noise, and would otherwise lead.
    trust = np.sqrt(np.bincount(rows, weights[mine]))[:, None]
    weighted = grid * trust
    factor = weighted.T @ np.linalg.eigh(weighted @ weighted.T)[1][:, -1]
    if not factor.any():
        return left
    shape = grid @ factor / (factor @ factor)
    theta[loading.where] = shape / np.linalg.norm(shape) * (1 if shape.sum() >= 0 else -1)
    rest = left.copy()
    rest[mine] -= shape[rows] * factor[columns]
    return rest
