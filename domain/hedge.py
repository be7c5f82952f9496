"""A calibrated hedge, and what it achieves."""

import pandas as pd

from longevity.domain.errors import InputError
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.records import Entity, Record
from longevity.domain.risk import Estimate
from longevity.domain.valuation import Valuation


class Objective(Record):
    """Anything that `hedge` takes as `objective`."""


class MinimumVariance(Objective, kind="minimum_variance"):
    """The notionals that make the variance of the hedged present value least: a regression over paths."""


class Hedge(Entity, kind="hedge"):
    """Made by `hedge`. `hedged` values a portfolio of the liability, first, and the hedging positions.

    `variance_reduction` is measured on the paths that the notionals were calibrated on.
    """

    objective: Objective
    unhedged: Valuation
    hedged: Valuation
    variance_reduction: Estimate

    def _check(self) -> None:
        if len(self.hedged.parts) < 2:
            raise InputError("A hedged portfolio needs the liability and at least one hedging position.")

    @property
    def converged(self) -> bool:
        return self.hedged.converged

    @property
    def portfolio(self) -> Instrument:
        """The liability with its hedge, every fixed rate struck: ready to value on other scenarios."""
        return self.hedged.instrument

    @property
    def notionals(self) -> pd.Series:
        """The units of each hedging instrument to hold."""
        held = self.portfolio.holdings()[1:]
        names = pd.Index([position.label for position in held], name="instrument")
        return pd.Series([position.quantity for position in held], names, name="notional")

    def to_frame(self) -> pd.DataFrame:
        """Each risk measure before and after the hedge, with standard errors."""
        before, after = self.unhedged.to_frame(), self.hedged.to_frame()
        return before[["measure", "level"]].assign(
            unhedged=before["value"],
            unhedged_standard_error=before["standard_error"],
            hedged=after["value"],
            hedged_standard_error=after["standard_error"],
        )

    def headline(self) -> dict[str, pd.DataFrame]:
        held = self.portfolio.holdings()[1:]
        positions = self.notionals.reset_index().assign(terms=[position.instrument.terms for position in held])
        return {"Positions": positions, "Present value, in sample": self.to_frame()}

    def named_parts(self) -> dict[str, Entity]:
        units = dict(list(self.hedged.named_parts().items())[1:])
        return units | {"unhedged": self.unhedged, "hedged": self.hedged}

    def _summary(self) -> str:
        return (
            f"{self.unhedged.instrument.label} with {len(self.notionals)} instruments, "
            f"{self.variance_reduction.value:.2%} less variance in sample "
            f"(standard error {self.variance_reduction.standard_error:.2%})"
            f"{'' if self.converged else ', NOT CONVERGED'}"
        )
