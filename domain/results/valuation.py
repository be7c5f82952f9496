"""The value of an instrument on every path."""

import math

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Entity, Figures
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.basis_projection import BasisProjection
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.risk import RiskProfile

_ROUNDING = 1e-6


class Valuation(Entity, kind="valuation"):
    """Made by `value`. `instrument` is the contract as valued, with any open fixed rate struck.

    For a portfolio, `parts` holds the valuation of one unit of each position.
    """

    instrument: Instrument
    scenarios: ScenarioSet
    curve: YieldCurve
    present_values: FloatArray
    payment_times: FloatArray
    discount_factors: FloatArray
    expected_cash_flows: FloatArray
    risk: RiskProfile
    parts: "tuple[Valuation, ...]" = ()

    def _check(self) -> None:
        if self.present_values.shape != (self.scenarios.paths,):
            raise InputError("A valuation needs one present value for each path.")
        if not self.expected_cash_flows.shape == self.discount_factors.shape == self.payment_times.shape:
            raise InputError("A valuation needs one discount factor and one expected cash flow for each payment time.")

    @property
    def converged(self) -> bool:
        return self.scenarios.converged

    @property
    def cash_flows(self) -> pd.Series:
        """The mean over paths, by years from the valuation date."""
        times = pd.Index(self.payment_times, name="time")
        return pd.Series(self.expected_cash_flows, times, name="expected_cash_flow", copy=True)

    @property
    def duration(self) -> float:
        """Macaulay's: `sum(t v(t) c(t)) / sum(v(t) c(t))` for the expected cash flows. NaN if their signs differ."""
        present_values = self.discount_factors * self.expected_cash_flows
        size = np.abs(present_values).sum()
        if not size or abs(present_values.sum()) < (1 - _ROUNDING) * size or not self.instrument.is_funded:
            return math.nan
        return float(self.payment_times @ present_values / present_values.sum())

    def to_frame(self) -> pd.DataFrame:
        """The risk measures with their standard errors."""
        return self.risk.to_frame()

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"Present value": self.to_frame()}

    def key_figures(self) -> Figures:
        return {found.label: (found.value, found.standard_error) for found in self.risk.estimates}

    def named_parts(self) -> dict[str, Entity]:
        return {held.label: part for held, part in zip(self.instrument.holdings(), self.parts, strict=True)}

    def _summary(self) -> str:
        if isinstance(self.scenarios, BasisProjection):
            return f"{self.instrument.label}, {self.risk.mean.value:,.6g} on the basis at {self.scenarios.date}"
        return (
            f"{self.instrument.label}, mean {self.risk.mean.value:,.6g}, standard deviation "
            f"{self.risk.standard_deviation.value:,.6g}, {self.scenarios.paths:,} {self.scenarios.measure.label} "
            f"paths{'' if self.converged else ', NOT CONVERGED'}"
        )
