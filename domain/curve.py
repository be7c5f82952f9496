"""Discounting."""

from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from longevity.domain.arrays import FloatArray
from longevity.domain.coercion import checked
from longevity.domain.errors import InputError
from longevity.domain.records import Entity

Compounding = Literal["annual", "continuous"]

_HIGHEST_PLAUSIBLE_RATE = 0.5


class YieldCurve(Entity, kind="yield_curve"):
    """Spot rates at maturities in years, as fractions.

    Forward rates are constant between maturities, and the last one holds beyond the last maturity.
    """

    maturities: FloatArray
    spot_rates: FloatArray
    compounding: Compounding = "annual"

    def _check(self) -> None:
        times, rates = self.maturities, self.spot_rates
        if times.ndim != 1 or not times.size or times.shape != rates.shape:
            raise InputError("A curve needs one spot rate for each maturity, and at least one of each.")
        if not (np.isfinite(times).all() and times[0] > 0 and (np.diff(times) > 0).all()):
            raise InputError("A curve's maturities must be positive and rising. Sort them.", ("maturities",))
        if (implausible := ~(np.abs(rates) < _HIGHEST_PLAUSIBLE_RATE)).any():
            raise InputError(
                f"A rate of {rates[implausible][0]:g} means {rates[implausible][0]:.0%} a year. "
                "Give rates as fractions: 0.03 for 3%.",
                ("rate",),
            )

    @classmethod
    def flat(cls, rate: float, compounding: Compounding = "annual") -> Self:
        """One rate at every maturity: annual effective, unless `compounding` says otherwise."""
        return cls(np.ones(1), np.array([checked(rate, float, "rate")]), compounding)

    def discount(self, times: ArrayLike) -> FloatArray:
        """The value now of 1 paid at each of `times`, in years from the valuation date."""
        at = np.asarray(times, dtype=float)
        if not (at >= 0).all():
            raise InputError("Payment times must be zero or more years from the valuation date.")
        forces = np.log1p(self.spot_rates) if self.compounding == "annual" else self.spot_rates
        knots = np.append(0.0, self.maturities)
        accrued = np.append(0.0, forces * self.maturities)
        last_forward = (accrued[-1] - accrued[-2]) / (knots[-1] - knots[-2])
        beyond = last_forward * np.maximum(at - knots[-1], 0)
        return np.asarray(np.exp(-np.interp(at, knots, accrued) - beyond))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"spot_rate": self.spot_rates, "discount_factor": self.discount(self.maturities)},
            index=pd.Index(self.maturities, name="maturity"),
        )

    def _summary(self) -> str:
        if self.maturities.size == 1:
            return f"flat {self.spot_rates[0]:.3%}, {self.compounding}"
        return f"{self.maturities.size} spot rates to {self.maturities[-1]:g} years, {self.compounding}"
