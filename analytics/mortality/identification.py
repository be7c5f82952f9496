"""A model's constraints as linear conditions, and linear systems solved under them."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack, orth

from longevity.analytics.mortality.design import Block, Design
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.random_numbers import Random
from longevity.domain.models.constraints import NoTrend, SumToOne

_SINGULAR = 1e-10


def constraint_rows(design: Design) -> FloatArray:
    """Orthonormal rows `A` with `A theta = 0`. The scale of free loadings is fixed apart, by `with_scales`."""
    rows = [np.zeros((0, design.size))]
    for block in design.blocks:
        if patterns := list(_patterns(design, block)):
            basis = orth(np.transpose(patterns)).T
            rows.append(np.zeros((len(basis), design.size)))
            rows[-1][:, block.where] = basis
    return np.concatenate(rows)


def _patterns(design: Design, block: Block) -> Iterator[FloatArray]:
    """The shapes that the block must be orthogonal to."""
    time = (block.labels - block.labels.mean()) / max(np.ptp(block.labels), 1)
    for constraint in design.formula.constraints:
        if constraint.name == block.name and not isinstance(constraint, SumToOne):
            degree = constraint.degree if isinstance(constraint, NoTrend) else 0
            yield from (time**power for power in range(degree + 1))
    if block.role == "cohort":
        # With groups w years wide, a cycle of w years in the cohort index is also one in calendar years.
        surface = next(cells.surface for cells in design.data if block.owner in (None, cells.name))
        width = int(np.median(surface.widths))
        shapes = {term.loading for term in design.formula.index_terms if term.axis == "period"}
        degree = 2 if "quadratic" in shapes else 1 if shapes & {"linear", "falling"} else 0
        for phase in range(1, width):
            cycle = (block.labels % width == phase) - 1 / width
            yield from (cycle * time**power for power in range(degree + 1))


def with_scales(design: Design, rows: FloatArray, theta: FloatArray) -> FloatArray:
    """Add a row for each free loading that keeps its length, which is safe even where its sum is near zero."""
    scales = np.zeros((len(design.scaled_pairs), design.size))
    for row, (loading, _) in zip(scales, design.scaled_pairs, strict=True):
        row[loading.where] = theta[loading.where]
    return np.concatenate([rows, scales])


class ConstrainedSystem:
    """Solves `H x = g` among the `x` with `rows x = 0`, after scaling the information to a unit diagonal.

    Matrices are given by their upper triangles, which LAPACK sees as the lower ones.
    """

    def __init__(self, information: FloatArray, rows: FloatArray) -> None:
        diagonal = np.diagonal(information)
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        self._scales = np.einsum("i,j->ij", self._scale, self._scale)
        self._barred = (rows * self._scale).T
        if len(rows):
            self._barred = lapack.dorgqr(*lapack.dgeqrf(self._barred)[:2])[0]
        self._factor = np.empty(0)

    def projected(self, matrix: FloatArray) -> FloatArray:
        """The lower triangle of `matrix` along the directions that are allowed, and the identity along the others."""
        barred, scaled = self._barred, (matrix * self._scales).T
        if not barred.size:
            return np.asarray(scaled)
        across = blas.dsymm(1.0, scaled, barred, lower=True)
        across -= (barred @ (barred.T @ across) + barred) / 2
        return np.asarray(blas.dsyr2k(-1.0, barred, across, 1.0, scaled, lower=True, overwrite_c=True))

    def factorise(self, matrix: FloatArray, damping: float = 0.0) -> bool:
        """Prepare to solve with `matrix`. False if it is not positive definite."""
        projected = self.projected(matrix)
        projected.T.reshape(-1)[:: len(projected) + 1] += damping
        self._factor, failure = lapack.dpotrf(projected, lower=True, overwrite_a=True, clean=False)
        return bool(failure == 0)

    @property
    def smallest_pivot(self) -> float:
        return float(np.diagonal(self._factor).min() ** 2)

    def solve(self, gradient: FloatArray) -> FloatArray:
        scaled = gradient * self._scale
        scaled -= self._barred @ (self._barred.T @ scaled)
        solution = blas.dtrsv(self._factor, blas.dtrsv(self._factor, scaled, lower=True), lower=True, trans=1)
        return np.asarray((solution - self._barred @ (self._barred.T @ solution)) * self._scale)


def check_identified(design: Design, rows: FloatArray) -> None:
    """Refuse a model in which some change of parameters leaves every rate as it is, at arbitrary values."""
    theta = Random(0).standard_normal(design.size)
    information = design.information(design.slopes(theta), np.ones(design.columns.shape[1]))
    system = ConstrainedSystem(information, with_scales(design, rows, theta))
    if system.factorise(information) and system.smallest_pivot > 1e3 * _SINGULAR:
        return
    values, vectors = np.linalg.eigh(system.projected(information))
    loose = vectors[:, values < _SINGULAR]
    if loose.size:
        involved = [block.full_name for block in design.blocks if np.abs(loose[block.where]).max() > 1e-6]
        raise InputError(
            f"The data and the constraints do not determine {listing(involved)}: they can move in "
            f"{loose.shape[1]} direction(s) with no change in any rate. Fit more ages and years, choose a "
            "smaller model, or add constraints to a model of your own."
        )
