"""How a linear predictor becomes a death rate, and the likelihood that goes with each way."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from longevity.domain.base.arrays import FloatArray

LinkName = Literal["log", "logit"]


class Link(ABC):
    """Each method works cell by cell. `lives` is the exposure that the likelihood counts deaths against."""

    likelihood: str

    @abstractmethod
    def lives(self, deaths: FloatArray, exposures: FloatArray) -> FloatArray: ...

    @abstractmethod
    def mean(self, predictor: FloatArray) -> FloatArray:
        """Expected deaths for each of `lives`."""

    @abstractmethod
    def predictor(self, mean: FloatArray) -> FloatArray:
        """The inverse of `mean`."""

    @abstractmethod
    def mean_of_rate(self, rates: FloatArray) -> FloatArray:
        """`mean` for a central rate m."""

    @abstractmethod
    def variance(self, expected: FloatArray, lives: FloatArray) -> FloatArray: ...

    @abstractmethod
    def deviance(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_likelihood(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray: ...


class _Log(Link):
    """log m is the predictor, and deaths are Poisson on central exposure."""

    likelihood = "poisson"

    def lives(self, deaths: FloatArray, exposures: FloatArray) -> FloatArray:
        return exposures

    def mean(self, predictor: FloatArray) -> FloatArray:
        return np.exp(predictor)

    def predictor(self, mean: FloatArray) -> FloatArray:
        return np.log(mean)

    def mean_of_rate(self, rates: FloatArray) -> FloatArray:
        return rates

    def variance(self, expected: FloatArray, lives: FloatArray) -> FloatArray:
        return expected

    def deviance(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray:
        return 2 * (_log_ratio_times(deaths, expected) - (deaths - expected))

    def log_likelihood(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray:
        from scipy.special import gammaln, xlogy

        return np.asarray(xlogy(deaths, expected) - expected - gammaln(deaths + 1))


class _Logit(Link):
    """logit q is the predictor, and deaths are binomial on the initial exposure E + D/2."""

    likelihood = "binomial"

    def lives(self, deaths: FloatArray, exposures: FloatArray) -> FloatArray:
        return exposures + deaths / 2

    def mean(self, predictor: FloatArray) -> FloatArray:
        return np.asarray(1 / (1 + np.exp(-predictor)))

    def predictor(self, mean: FloatArray) -> FloatArray:
        return np.log(mean / (1 - mean))

    def mean_of_rate(self, rates: FloatArray) -> FloatArray:
        return -np.expm1(-rates)

    def variance(self, expected: FloatArray, lives: FloatArray) -> FloatArray:
        return expected * (1 - expected / lives)

    def deviance(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray:
        return 2 * (_log_ratio_times(deaths, expected) + _log_ratio_times(lives - deaths, lives - expected))

    def log_likelihood(self, deaths: FloatArray, expected: FloatArray, lives: FloatArray) -> FloatArray:
        from scipy.special import gammaln, xlogy

        # Counts are rounded in the constant alone, as StMoMo does, so that the two can be compared.
        trials, events = np.round(lives), np.round(deaths)
        ways = gammaln(trials + 1) - gammaln(events + 1) - gammaln(trials - events + 1)
        return np.asarray(ways + xlogy(deaths, expected / lives) + xlogy(lives - deaths, 1 - expected / lives))


def _log_ratio_times(observed: FloatArray, expected: FloatArray) -> FloatArray:
    """observed x log(observed / expected), which is zero where nothing was observed."""
    ratio = np.divide(observed, expected, out=np.ones_like(expected), where=observed > 0)
    return observed * np.log(ratio)


LINKS: dict[str, Link] = {"log": _Log(), "logit": _Logit()}
