"""Deterministic starting points for the fitter."""

import numpy as np

from longevity.analytics.mortality.design import Block, Design, Product
from longevity.analytics.mortality.identification import ConstrainedSystem
from longevity.analytics.mortality.newton import Problem
from longevity.domain.arrays import FloatArray

# The multiples of the period trend that the cohort index starts with.
TREND_SHARES = (0.0, 0.5, 1.0, -1.0, 2.0)


def first_guess(problem: Problem) -> FloatArray:
    """Loadings from the leading singular vectors, and the rest by weighted least squares on crude rates."""
    design = problem.design
    weights = problem.family.variance(problem.lives * problem.family.mean(problem.crude), problem.lives)
    target = problem.crude - problem.offset
    theta = np.zeros(design.size)
    left = target if design.level is None else target - _means(design.level, target, weights)
    for product in design.free:
        for loading in design.named(product.term.loading_label):
            theta[loading.where] = 1 / np.sqrt(loading.labels.size)
            if product.term.axis == "period":
                left = _take_leading_factor(design, product, loading, left, weights, theta)
    slopes = design.slopes(theta)
    information = design.information(slopes, weights)
    trendless = [_trend_row(design, cohort) for cohort in unsettled_trends(problem)]
    system = ConstrainedSystem(information, np.vstack([problem.rows, *trendless]))
    # The damping holds the loadings still, since nothing depends on them while their indices are zero.
    system.factorise(information, 1e-9)
    return theta + system.solve(design.gather(slopes, weights * target))


def _means(groups: np.ndarray, values: FloatArray, weights: FloatArray) -> FloatArray:
    return np.asarray(np.bincount(groups, weights * values)[groups] / np.bincount(groups, weights)[groups])


def _take_leading_factor(
    design: Design, product: Product, loading: Block, left: FloatArray, weights: FloatArray, theta: FloatArray
) -> FloatArray:
    """Set `loading` in `theta`, and return what its factor leaves unexplained."""
    index = design.block(product.term.name, loading.owner)
    mine = (product.loading >= loading.start) & (product.loading < loading.where.stop)
    rows, columns = product.loading[mine] - loading.start, product.index[mine] - index.start
    grid = np.zeros((loading.labels.size, index.labels.size))
    grid[rows, columns] = _means(rows * grid.shape[1] + columns, left[mine], weights[mine])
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


def _trend_row(design: Design, block: Block) -> FloatArray:
    """The row that gives an index's slope against time."""
    row = np.zeros(design.size)
    time = block.labels - block.labels.mean()
    row[block.where] = time / (time @ time)
    return row


def unsettled_trends(problem: Problem) -> list[Block]:
    """Cohort indices that can trade a linear trend with a period index at little cost in likelihood."""
    design = problem.design
    if design.level is None or all(product.term.axis != "period" for product in design.free):
        return []
    trends = [(block, _trend_row(design, block)) for block in design.blocks if block.role == "cohort"]
    return [block for block, row in trends if np.linalg.norm(problem.rows @ row) < 0.5 * np.linalg.norm(row)]


def cohort_trends(problem: Problem, theta: FloatArray) -> FloatArray:
    """The yearly change in the predictor, at the average age, that each unsettled cohort index brings."""
    design = problem.design
    return np.array(
        [
            _trend_row(design, cohort) @ theta * _mean_loading(design, cohort, theta)
            for cohort in unsettled_trends(problem)
        ]
    )


def _mean_loading(design: Design, index: Block, theta: FloatArray) -> float:
    product = next(product for product in design.products if product.term.name == index.name)
    mine = (product.index >= index.start) & (product.index < index.where.stop)
    return float(design.loading_of(product, theta)[mine].mean())


def with_trend_share(problem: Problem, theta: FloatArray, share: float) -> FloatArray:
    """From a point whose cohort indices have no trend, hand them `share` of the period trend."""
    design, moved = problem.design, theta.copy()
    assert design.level is not None
    product = next(product for product in design.free if product.term.axis == "period")
    for period in design.named(product.term.name):
        loading = design.block(product.term.loading_label, period.owner)
        slope, mean = _trend_row(design, period) @ theta, theta[loading.where].mean()
        moved[period.where] -= share * slope * (period.labels - period.labels.mean())
        if share != 1:
            # Keep each age's total trend: the period term must now carry all the differences between ages.
            moved[loading.where] = (theta[loading.where] - share * mean) / (1 - share)
        for cohort in unsettled_trends(problem):
            if cohort.owner == period.owner and (size := _mean_loading(design, cohort, theta)):
                moved[cohort.where] += share * slope * mean / size * (cohort.labels - cohort.labels.mean())
    moved -= problem.rows.T @ (problem.rows @ moved)
    lost = design.predictor(theta) - design.predictor(moved)
    moved[design.level] += _means(design.level, lost, np.ones_like(lost))
    return moved
