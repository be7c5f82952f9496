"""Probability measures. A change of measure moves the mean of each year's period innovations."""

from abc import abstractmethod

import numpy as np

from longevity.domain.arrays import FloatArray
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.records import Record


class Measure(Record):
    """Anything that `simulate` takes as `measure`."""

    @abstractmethod
    def shift(self, dynamics: Dynamics) -> FloatArray:
        """What is added to every projected year's innovations, draw x index."""


class RealWorld(Measure, kind="real_world"):
    """The dynamics as they were estimated, with no price of risk."""

    def shift(self, dynamics: Dynamics) -> FloatArray:
        return np.zeros(dynamics.covariance.shape[:2])
