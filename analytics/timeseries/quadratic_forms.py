"""Many small quadratic forms at once."""

import numpy as np

from longevity.domain.base.arrays import FloatArray

_DEPENDENT = 1e-13


def quadratic_forms(systems: FloatArray) -> FloatArray:
    """The trace of `B' inverse(A) B`, for `systems` that are `[A B]` along their first two axes. It overwrites them.

    Only the upper triangle of `A` is read. Cholesky's steps run along the cases, which is several times quicker than a
    call to LAPACK for each. A column that the earlier ones already span is left out, as in a regression.
    """
    size = len(systems)
    for at in range(size):
        row, least = systems[at, at:], _DEPENDENT * systems[at, at]
        if at:
            row -= np.einsum("k...,kc...->c...", systems[:at, at], systems[:at, at:])
        row[1:] *= 1 / np.sqrt(np.where(row[0] > np.abs(least), row[0], np.inf))
    return np.asarray(np.einsum("kc...,kc...->...", systems[:, size:], systems[:, size:]))
