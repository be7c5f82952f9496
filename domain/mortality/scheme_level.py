"""How a scheme's mortality stands against its basis."""

from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Literal

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.records import Record

_LOWEST, _HIGHEST = 0.1, 10.0
# 26 CFR 1.430(h)(3)-2: the ratio holds in full up to the first age, and not at all from the second.
_GRADED_AGES = (95, 110)


class SchemeLevel(Record, kind="scheme_level"):
    """The multiple of its basis's force of mortality that a scheme has: lognormal, with the median `estimate`.

    `uncertainty` is the standard deviation of its logarithm, and zero for a level that is known. Each is one figure, or
    one by population. `correlation` is that between populations: one figure, or a matrix in the order of `estimate`.
    """

    estimate: float | Mapping[str, float] = 1.0
    uncertainty: float | Mapping[str, float] = 0.15
    correlation: float | FloatArray = 0.75

    def _check(self) -> None:
        if not all(_LOWEST <= estimate <= _HIGHEST for estimate in _figures(self.estimate)):
            raise InputError("A level must be from 0.1 to 10. Give 0.95 for 95% of the basis.", ("estimate",))
        if not all(0 <= uncertainty <= 0.5 for uncertainty in _figures(self.uncertainty)):
            raise InputError("A level's uncertainty must be from 0 to 0.5. Give 0.05 for 5%.", ("uncertainty",))
        if isinstance(self.correlation, float):
            is_valid = 0 <= self.correlation <= 1
        else:
            size = len(self.estimate) if isinstance(self.estimate, Mapping) else 0
            is_valid = self.correlation.shape == (size, size) and _is_a_correlation_matrix(self.correlation)
        if not is_valid:
            raise InputError(
                "Give a correlation from 0 to 1, or a correlation matrix with a row for each population of estimate.",
                ("correlation",),
            )

    def estimates(self, populations: Sequence[str]) -> FloatArray:
        return _for_each(self.estimate, populations, "estimate")

    def uncertainties(self, populations: Sequence[str]) -> FloatArray:
        return _for_each(self.uncertainty, populations, "uncertainty")

    def covariance(self, populations: Sequence[str]) -> FloatArray:
        """Of the logarithms."""
        sigmas = self.uncertainties(populations)
        if isinstance(self.correlation, float):
            correlation = np.where(np.eye(len(populations)), 1.0, self.correlation)
        else:
            self.estimates(populations)
            order = list(self.estimate) if isinstance(self.estimate, Mapping) else []
            places = [order.index(population) for population in populations]
            correlation = self.correlation[np.ix_(places, places)]
        return np.asarray(correlation * np.outer(sigmas, sigmas))

    def interval(self, population: str, confidence: float = 0.95) -> tuple[float, float]:
        """The central range in which that population's level lies with this probability."""
        [estimate], [sigma] = self.estimates([population]), self.uncertainties([population])
        spread = float(np.exp(normal_reach(confidence) * sigma))
        return float(estimate) / spread, float(estimate) * spread


def normal_reach(confidence: float) -> float:
    """The standard deviations on each side of a normal mean that hold this probability: 1.96 for 0.95."""
    if not 0.5 <= confidence < 1:
        raise InputError("The confidence must be from 0.5 to below 1. Give 0.95 for 95%.", ("confidence",))
    return NormalDist().inv_cdf((1 + confidence) / 2)


def _figures(given: float | Mapping[str, float]) -> list[float]:
    return list(given.values()) if isinstance(given, Mapping) else [given]


def _for_each(given: float | Mapping[str, float], populations: Sequence[str], name: str) -> FloatArray:
    if not isinstance(given, Mapping):
        return np.full(len(populations), given)
    if missing := [population for population in populations if population not in given]:
        raise InputError(f"The level has no {name} for {listing(missing)}, only for {listing(given)}. Add one.")
    return np.array([given[population] for population in populations])


def _is_a_correlation_matrix(matrix: FloatArray) -> bool:
    is_symmetric = np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)
    return bool(is_symmetric and np.linalg.eigvalsh(matrix).min() > -1e-9)


class LevelAdjustment(Record, kind="level_adjustment"):
    """Each population's force of mortality is multiplied by its factor.

    If it is `graded`, as the US rule has it, q is multiplied instead, by a factor that goes to one over the ages
    95-110.

    `weights` are those that it was measured by, if it was. `amounts_over_lives` is set if that was by lives, and the
    ratio by amounts was clearly another.
    """

    factors: Mapping[str, float]
    graded: bool = False
    weights: Literal["lives", "amounts"] | None = None
    amounts_over_lives: float | None = None

    def applied(self, population: str, ages: IntArray, q: FloatArray) -> FloatArray:
        """`q` is age x year."""
        factor = self.factors.get(population, 1.0)
        if not self.graded:
            return np.asarray(1 - (1 - q) ** factor)
        by_age = np.interp(ages, _GRADED_AGES, (factor, 1.0))[:, None]
        return np.where(q == 1, 1.0, np.minimum(by_age * q, 1))
