"""Discounting."""

import datetime
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Entity
from longevity.domain.base.source_file import SourceFile

Compounding = Literal["annual", "semiannual", "continuous"]
Interpolation = Literal["flat_forward", "linear_spot"]
Extrapolation = Literal["flat_forward", "flat_spot", "none"]

_HIGHEST_PLAUSIBLE_RATE = 0.5
_TIMES_A_YEAR = {"annual": 1, "semiannual": 2}


class YieldCurve(Entity, kind="yield_curve"):
    """Spot rates at maturities in years, as fractions. The first rate also holds before the first maturity.

    Between maturities, the forward rate is flat or the spot rate linear. Beyond the last, the last period's forward
    rate holds, or the last spot rate does, or with "none" a later payment is refused. `valuation_date` is the day
    that it was quoted for, if that is known.
    """

    maturities: FloatArray
    spot_rates: FloatArray
    compounding: Compounding = "annual"
    interpolation: Interpolation = "flat_forward"
    extrapolation: Extrapolation = "flat_forward"
    source: SourceFile | None = None
    valuation_date: datetime.date | None = None

    def _check(self) -> None:
        _check_maturities(self.maturities, self.spot_rates)
        if (implausible := self.spot_rates[~(np.abs(self.spot_rates) < _HIGHEST_PLAUSIBLE_RATE)]).size:
            raise InputError(
                f"A rate of {implausible[0]:g} means {implausible[0]:.0%} a year. Give a fraction: 0.03 for 3%.",
                ("rate",),
            )

    @classmethod
    def flat(cls, rate: float, compounding: Compounding = "annual") -> Self:
        """One rate at every maturity: annual effective, unless `compounding` says otherwise."""
        return cls(np.ones(1), np.array([checked(rate, float, "rate")]), compounding)

    @classmethod
    def from_discount_factors(
        cls,
        maturities: ArrayLike,
        discount_factors: ArrayLike,
        interpolation: Interpolation = "flat_forward",
        extrapolation: Extrapolation = "flat_forward",
    ) -> Self:
        """The curve with these prices of 1. Its spot rates are continuously compounded."""
        times, factors = (
            checked(maturities, FloatArray, "maturities"),
            checked(discount_factors, FloatArray, "discount_factors"),
        )
        _check_maturities(times, factors)
        if not ((factors > 0) & (factors < 2)).all():
            raise InputError("A discount factor is the price of 1, such as 0.97.", ("discount_factors",))
        return cls(times, -np.log(factors) / times, "continuous", interpolation, extrapolation)

    def _force(self, rates: FloatArray) -> FloatArray:
        times = _TIMES_A_YEAR.get(self.compounding)
        return rates if times is None else times * np.log1p(rates / times)

    def discount(self, times: ArrayLike) -> FloatArray:
        """The value now of 1 paid at each of `times`, in years from the valuation date."""
        times = np.asarray(times, dtype=float)
        last = self.maturities[-1]
        if not (times >= 0).all():
            raise InputError("Payment times must be zero or more years from the valuation date.")
        if self.extrapolation == "none" and (times > last).any():
            raise InputError(
                f"The curve ends at {last:g} years, and a payment is due at {times.max():g}. "
                "Extend it, or set extrapolation."
            )
        # The discount factor is exp(-accrued), where `accrued` is the force of interest summed over time.
        knots = np.append(0.0, self.maturities)
        accrued_at_knots = np.append(0.0, self._force(self.spot_rates) * self.maturities)
        within = np.minimum(times, last)
        if self.interpolation == "linear_spot":
            accrued_within = self._force(np.interp(within, self.maturities, self.spot_rates)) * within
        else:
            accrued_within = np.interp(within, knots, accrued_at_knots)
        # Beyond the curve, the force is its average since time 0, or since the maturity before the last.
        since = 0 if self.extrapolation == "flat_spot" else -2
        accrued_beyond = (times - within) * (accrued_at_knots[-1] - accrued_at_knots[since]) / (last - knots[since])
        return np.asarray(np.exp(-accrued_within - accrued_beyond))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"spot_rate": self.spot_rates, "discount_factor": self.discount(self.maturities)},
            index=pd.Index(self.maturities, name="maturity"),
        )

    def _summary(self) -> str:
        return self._shape() + ("" if self.valuation_date is None else f", at {self.valuation_date}")

    def _shape(self) -> str:
        if self.maturities.size == 1 and self.extrapolation != "none":
            return f"flat {self.spot_rates[0]:.3%}, {self.compounding}"
        return (
            f"{self.maturities.size} spot rates to {self.maturities[-1]:g} years, {self.compounding}, "
            f"interpolation {self.interpolation}, extrapolation {self.extrapolation}"
        )


def _check_maturities(times: FloatArray, values: FloatArray) -> None:
    if times.ndim != 1 or not times.size or times.shape != values.shape:
        raise InputError("A curve needs one value for each maturity, and at least one of each.")
    if not (np.isfinite(times).all() and times[0] > 0 and (np.diff(times) > 0).all()):
        raise InputError("A curve's maturities must be positive and rising. Sort them.", ("maturities",))
