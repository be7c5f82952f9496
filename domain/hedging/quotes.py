"""A hedge's price, in the terms that the market quotes it in."""

import math

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Record
from longevity.domain.instruments.instrument import Instrument


class Quote(Record):
    """Anything that `appraise` takes as a price. It is for a whole hedge."""


class Fee(Quote, kind="fee"):
    """A share of the fixed legs of swaps and forwards, at best estimate: 0.04 for 4%."""

    rate: float

    def _check(self) -> None:
        if not abs(self.rate) < 0.5:
            raise InputError(f"The fee {self.rate:g} is no plausible fraction. Give 0.04 for 4%.", ("rate",))


class UpfrontPremium(Quote, kind="upfront_premium"):
    """One amount, paid at the valuation date for the contracts on the terms that they have."""

    amount: float

    def _check(self) -> None:
        if not math.isfinite(self.amount):
            raise InputError("The premium must be an amount of money.", ("amount",))


class SharpeRatio(Quote, kind="sharpe_ratio"):
    """The seller expects to gain this many standard deviations of the present value of all that it will pay."""

    ratio: float

    def _check(self) -> None:
        if not abs(self.ratio) <= 5:
            raise InputError("A Sharpe ratio is in standard deviations, such as 0.25.", ("ratio",))


class CostOfCapital(Quote, kind="cost_of_capital"):
    """Capital that is held in year `t`, from 0, costs `rate x max(taper^t, floor)`.

    It is a regime for a risk margin. As a price, it is the seller's risk margin under the standard formula.
    """

    rate: float
    taper: float = 1.0
    floor: float = 0.0

    def _check(self) -> None:
        if not 0 <= self.rate <= 0.5:
            raise InputError("The cost of capital is a yearly rate as a fraction. Give 0.06 for 6%.", ("rate",))
        if not (0 < self.taper <= 1 and 0 <= self.floor <= 1):
            raise InputError("The taper and its floor are from 0 to 1, such as 0.9 and 0.25.", ("taper",))

    def rates(self, years: IntArray) -> FloatArray:
        return np.asarray(self.rate * np.maximum(self.taper ** years.astype(float), self.floor))


class BuyIn(Record, kind="buy_in"):
    """For `premium`, an insurer pays all the benefits of `book`: by default, of the whole liability."""

    premium: float
    book: Instrument | None = None

    def _check(self) -> None:
        if not 0 < self.premium < math.inf:
            raise InputError("A buy-in's premium must be an amount above zero.", ("premium",))

    def _summary(self) -> str:
        return f"for {rounded(self.premium)}"
