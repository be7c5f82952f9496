"""Random numbers for one block of paths. They depend on the seed and the block, and on nothing else."""

from enum import IntEnum

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray, digest
from longevity.domain.base.draws import by_path
from longevity.domain.base.random_numbers import Random
from longevity.domain.projection.scenario_block import BLOCK_PATHS


class Stream(IntEnum):
    """Each use has its own stream, so that switching one on leaves the others' numbers as they were."""

    PERIOD = 0
    PERIOD_DRIFT = 1
    BEFORE_VALUATION = 2
    COHORT = 3
    COHORT_DRIFT = 4
    TREND_CHANGE = 5
    PASSING = 6
    TREND_STATE = 7
    TREND_CASE = 8
    JUMPS = 9
    SCHEME_LEVEL = 10
    SCHEME_DRIFT = 11


# These draw a path's parameters, and the others its shocks.
PARAMETER_STREAMS = (Stream.PERIOD_DRIFT, Stream.COHORT_DRIFT, Stream.TREND_STATE, Stream.TREND_CASE)


def square_roots(covariance: FloatArray) -> FloatArray:
    """Cholesky factors of draw x index x index covariances. Unlike NumPy's, it allows singular ones."""
    factor = np.zeros_like(covariance)
    for at in range(covariance.shape[1]):
        explained = (factor[:, at:, :at] * factor[:, at, None, :at]).sum(axis=2)
        unexplained = covariance[:, at:, at] - explained
        own_variance = unexplained[:, :1]
        # An index that is a mix of the earlier ones has no shock of its own.
        has_own_shock = own_variance > 1e-12 * covariance[:, at, at, None]
        factor[:, at:, at] = np.where(has_own_shock, unexplained / np.sqrt(np.where(has_own_shock, own_variance, 1)), 0)
    return factor


class Innovations:
    """Gaussian innovations for `size` paths from path `start`. With no seed they are all zero."""

    def __init__(self, seed: int | None, start: int, size: int, draws: IntArray) -> None:
        self.seed, self.start, self.size, self.draws = seed, start, size, draws

    def draw(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        """Year x index x path, with the covariance whose square roots are `factors`."""
        indices = factors.shape[1]
        result = np.zeros((years, indices, self.size))
        if self.seed is None or not factors.any():
            return result
        normal = self.normal(stream, years, factors)
        factor = by_path(factors, self.draws)
        for column in range(indices):
            result[:, column:] += factor[column:, column] * normal[:, column, None]
        return result

    def normal(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        """The independent standard normals behind `draw`: year x column of `factors` x path."""
        random = Random(self.seed, (self.start // BLOCK_PATHS, int(stream)))
        # A whole block is always drawn, so a path is the same however many follow it.
        shape = (years, factors.shape[2], BLOCK_PATHS)
        return random.standard_normal(shape)[:, :, : self.size]


def other_seed(seed: int | None, purpose: str) -> int:
    """A seed that follows from `seed`, and gives random numbers that are independent of its own."""
    return int(digest(f"{purpose} {seed}".encode())[:15], 16)
