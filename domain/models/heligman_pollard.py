"""The Heligman-Pollard law."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.spec import ModelSpec

BOUNDS = {
    "A": (1e-6, 0.5),
    "B": (1e-4, 1.0),
    "C": (0.01, 1.0),
    "D": (1e-6, 0.1),
    "E": (0.1, 100.0),
    "F": (10.0, 40.0),
    "G": (1e-8, 0.01),
    "H": (1.01, 1.3),
}


def components(ages: FloatArray, logs: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Childhood, hump and senescence, from the logs of A to H. All arguments broadcast together."""
    a, b, c, d, e, f, g, h = logs
    childhood = np.exp(a * (ages + np.exp(b)) ** np.exp(c))
    hump = np.exp(d - np.exp(e) * (np.log(np.maximum(ages, 0.5)) - f) ** 2) * (ages > 0)
    return childhood, hump, 1 / (1 + np.exp(-g - ages * h))


def probabilities(rates: FloatArray) -> FloatArray:
    """The q that the law is fitted to."""
    return 2 * rates / (2 + rates)


class HeligmanPollardLaw(RateLaw, kind="heligman_pollard_law"):
    """The predictor is log q, and `m = -log(1 - q)`, which is undefined unless q is below one."""

    def predictor(
        self, ages: FloatArray, coefficients: FloatArray, indices: Sequence[FloatArray], out: FloatArray | None = None
    ) -> FloatArray:
        childhood, hump, senescence = components(ages[:, None], indices)
        return np.add(np.log(childhood + hump + senescence), coefficients[:, 0], out=out)

    def rates_of(self, predictor: FloatArray) -> FloatArray:
        return np.negative(np.log1p(-np.exp(predictor)), out=predictor)

    @staticmethod
    def predictor_of(rates: FloatArray) -> FloatArray:
        return np.log(probabilities(rates))


class HeligmanPollard(ModelSpec, kind="heligman_pollard"):
    """`q(x) = A^((x + B)^C) + D exp(-E log(x / F)²) + G H^x / (1 + G H^x)`, with no hump at age 0.

    Heligman and Pollard (1980). As in Njenga and Sherris (2009), each year is fitted to `q = 2m / (2 + m)` by least
    squares with weights `1 / q²`. The indices are the logs of A to H. `bounds` replaces the range of any of them.
    """

    bounds: Mapping[str, tuple[float, float]] | None = None

    def _check(self) -> None:
        for name, (low, high) in (self.bounds or {}).items():
            if name not in BOUNDS:
                raise InputError(unknown("parameter", name, BOUNDS), ("bounds",))
            if not 0 < low <= high < (1 if name in "AD" else np.inf):
                raise InputError(
                    f"The bounds of {name} must be positive and in order, and below 1 for A and D.", ("bounds",)
                )

    @property
    def log_bounds(self) -> FloatArray:
        """Lower and upper, by parameter."""
        return np.asarray(np.log(list((BOUNDS | dict(self.bounds or {})).values())).T)

    def natural(self, indices: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(np.exp(indices.to_numpy()), indices.index, list(BOUNDS))

    def yearly_checks(self, indices: pd.DataFrame, observed: FloatArray, fitted: FloatArray) -> pd.DataFrame:
        misses = (-np.expm1(-fitted) / probabilities(observed) - 1) ** 2
        squares = np.where(np.isnan(misses).all(axis=0), np.nan, np.nansum(misses, axis=0))
        return pd.DataFrame({"S2": squares, "on_bound": self.on_bound(indices.to_numpy())}, indices.index)

    def on_bound(self, logs: FloatArray) -> list[str]:
        """For each row of log parameters, the letters of those on a bound. One that was fixed does not count."""
        low, high = self.log_bounds
        touching = ((logs <= low) | (logs >= high)) & (low < high)
        return ["".join(np.array(list(BOUNDS))[row]) for row in touching]
