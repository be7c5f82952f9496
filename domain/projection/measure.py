"""Probability measures. A change of measure moves the mean of each year's period innovations."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.stochastic_trend import TrendProcess


class Measure(Record):
    """Anything that `simulate` takes as `measure`."""

    @property
    def label(self) -> str:
        return self.kind

    @abstractmethod
    def shift(self, dynamics: Dynamics) -> FloatArray:
        """What is added to every projected year's innovations, draw x index."""


class RealWorld(Measure, kind="real_world"):
    """The dynamics as they were estimated, with no price of risk."""

    def shift(self, dynamics: Dynamics) -> FloatArray:
        return np.zeros(dynamics.covariance.shape[:2])


class Wang(Measure, kind="wang"):
    """The multivariate Wang transform: each year's innovations gain `diag(sigma) R lambda`, and keep their covariance.

    `price_of_risk` is lambda: one number for all period indices, or one for each, by name or in order. A negative one
    lowers the indices, and so in most models mortality. Cohort indices stay as they are. Zhou, Xing and Ji (2019).

    One number prices every index, so a population's loading grows with each correlated one that is fitted beside it.
    Under a stochastic trend, one number moves each population's level by `lambda sigma` a year, and nothing else: a
    price on the shapes in age would raise mortality at some ages, and could make protection cost less than nothing.
    """

    price_of_risk: float | tuple[float, ...] | Mapping[str, float]

    def _check(self) -> None:
        given = self.price_of_risk
        if not np.isfinite(list(given.values()) if isinstance(given, Mapping) else given).all():
            raise InputError("The price of risk must be a finite number.", ("price_of_risk",))

    @property
    def label(self) -> str:
        given = self.price_of_risk
        if isinstance(given, Mapping):
            return f"wang({', '.join(f'{name} {value:g}' for name, value in given.items())})"
        return f"wang({', '.join(f'{value:g}' for value in np.atleast_1d(given))})"

    def shift(self, dynamics: Dynamics) -> FloatArray:
        """`diag(sigma) R lambda`, which is `covariance @ (lambda / sigma)`."""
        prices_of_risk = self._for_each(dynamics.names)
        sigma = np.sqrt(np.diagonal(dynamics.covariance, axis1=1, axis2=2))
        process = dynamics.processes[0]
        if isinstance(self.price_of_risk, float) and isinstance(process, TrendProcess) and process.level_signs.any():
            return np.asarray(self.price_of_risk * sigma * process.level_signs)
        per_sigma = np.divide(prices_of_risk, sigma, out=np.zeros_like(sigma), where=sigma > 0)
        return np.asarray((dynamics.covariance * per_sigma[:, None]).sum(axis=2))

    def _for_each(self, indices: tuple[str, ...]) -> tuple[float, ...]:
        given = self.price_of_risk
        if isinstance(given, float):
            return (given,) * len(indices)
        if isinstance(given, Mapping) and given.keys() == set(indices):
            return tuple(given[name] for name in indices)
        if isinstance(given, tuple) and len(given) == len(indices):
            return given
        raise InputError(f"Give one price of risk, or one for each of: {', '.join(indices)}.", ("measure",))
