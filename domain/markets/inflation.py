"""Inflation, and the expected increase of a pension that follows it between a floor and a cap."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Record
from longevity.domain.markets.curve import YieldCurve

_LARGEST_RATE = 0.25


class Inflation(Record, kind="inflation"):
    """An index that grows by `rate` a year, or by the forward rates of a curve of spot inflation rates.

    Each year's growth is independent of the others', and of mortality. `volatility` is the standard deviation of its
    logarithm under "black", and of the growth itself under "bachelier".
    """

    rate: float | YieldCurve
    volatility: float = 0.0
    formula: Literal["black", "bachelier"] = "black"

    def _check(self) -> None:
        if isinstance(self.rate, float) and not abs(self.rate) <= _LARGEST_RATE:
            raise InputError("Inflation is a yearly rate as a fraction. Give 0.025 for 2.5%.", ("rate",))
        if not 0 <= self.volatility <= _LARGEST_RATE:
            raise InputError("The volatility is that of a year's inflation. Give 0.01 for 1%.", ("volatility",))

    def shifted(self, change: float) -> "Inflation":
        """With the rate, or every spot rate, that much higher."""
        if isinstance(self.rate, float):
            return self.replace(rate=self.rate + change)
        return self.replace(rate=self.rate.replace(spot_rates=self.rate.spot_rates + change))

    def seen_after(self, months: int) -> "Inflation":
        """With the same forward rates, that many months on."""
        if isinstance(self.rate, float) or not months:
            return self
        curve, times = self.rate.replace(extrapolation="flat_forward"), np.arange(1, 12 * MAX_AGE + 1) / 12
        forward_prices = curve.discount(times + months / 12) / curve.discount([months / 12])
        return self.replace(rate=YieldCurve(times, -np.log(forward_prices) / times, "continuous"))

    def growth(self, ends: FloatArray) -> FloatArray:
        """The expected `I(t) / I(t - 1)` for each `t` in `ends`. A year that has begun counts as the curve's first."""
        if isinstance(self.rate, float):
            return np.full(ends.shape, 1 + self.rate)
        ends = np.maximum(ends, 1)
        return self.rate.discount(ends - 1) / self.rate.discount(ends)

    def expected_increase(self, ends: FloatArray, floor: float, cap: float) -> FloatArray:
        """`E[clip(G, 1 + floor, 1 + cap)] = F + put(1 + floor) - call(1 + cap)`, for growth `G` with the mean `F`.

        An infinite floor or cap does not apply. By parity, `put(K) = call(K) + K - F`.
        """
        forward = self.growth(ends)
        floored = forward if math.isinf(floor) else 1 + floor + self._call(forward, 1 + floor)
        return floored if math.isinf(cap) else floored - self._call(forward, 1 + cap)

    def _call(self, forward: FloatArray, strike: float) -> FloatArray:
        """`E[max(G - strike, 0)]`, by Black (1976) or by Bachelier (1900)."""
        from scipy.special import ndtr

        sigma = self.volatility
        if sigma == 0:
            return np.maximum(forward - strike, 0)
        if self.formula == "black":
            d = np.log(forward / strike) / sigma + sigma / 2
            return np.asarray(forward * ndtr(d) - strike * ndtr(d - sigma))
        d = (forward - strike) / sigma
        return np.asarray((forward - strike) * ndtr(d) + sigma * np.exp(-d * d / 2) / math.sqrt(2 * math.pi))


def as_inflation(given: object) -> Inflation:
    """A bare rate or curve has no volatility."""
    if isinstance(given, Inflation | Mapping):
        inflation: Inflation = checked(given, Inflation, "inflation")
        return inflation
    return Inflation(checked(given, float | YieldCurve, "inflation"))
