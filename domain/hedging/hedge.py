"""A calibrated hedge, and what it achieves."""

import pandas as pd

from longevity.domain.arrays import FloatArray
from longevity.domain.errors import InputError
from longevity.domain.figures import rounded
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.instruments.instrument import Instrument, Portfolio
from longevity.domain.measure import Measure
from longevity.domain.records import Entity, Figures
from longevity.domain.risk import Estimate
from longevity.domain.scenario_set import ScenarioSet
from longevity.domain.valuation import Valuation


class Hedge(Entity, kind="hedge"):
    """Made by `hedge`. `wanted` holds the liability, first, and one unit of each candidate, as they were given.

    `unhedged` and `hedged` are valuations on the calibration paths. `cost` is what the positions lose in expectation
    when they are traded at the terms of `pricing`, and `unit_costs` the same for one unit of each.
    """

    wanted: Portfolio
    settings: HedgeSettings
    pricing: ScenarioSet | Measure | None
    unhedged: Valuation
    hedged: Valuation
    unit_costs: FloatArray
    cost: Estimate
    in_sample_variance_reduction: Estimate
    effectiveness: HedgeEffectiveness

    def _check(self) -> None:
        if len(self.hedged.parts) < 2:
            raise InputError("A hedged portfolio needs the liability and at least one hedging position.")

    @property
    def converged(self) -> bool:
        return all(scenarios.converged for scenarios in self.effectiveness.scenarios.values())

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

    @property
    def variance_reduction(self) -> Estimate:
        """The share of the present value's variance that is removed, on fresh paths of the hedge's own model."""
        return self.effectiveness.figure()

    @property
    def lowest_variance_reduction(self) -> Estimate:
        """The same, on the least favourable model that it was judged on."""
        return self.effectiveness.figure(judged_on=self._least_favourable)

    @property
    def _least_favourable(self) -> str:
        return str(self.effectiveness.table().iloc[0].idxmin())

    def to_frame(self) -> pd.DataFrame:
        """This hedge's effectiveness, by the model judged on and the risk measure."""
        rows = self.effectiveness.rows
        return rows[rows.pop("calibrated_on") == self.effectiveness.own].reset_index(drop=True)

    def headline(self) -> dict[str, pd.DataFrame]:
        terms = [position.instrument.terms for position in self.portfolio.holdings()[1:]]
        positions = self.notionals.reset_index().assign(cost=self.notionals.to_numpy() * self.unit_costs, terms=terms)
        return {"": positions} | self.effectiveness.headline()

    def key_figures(self) -> Figures:
        estimates = {
            "unhedged_mean": self.unhedged.risk.mean,
            "cost": self.cost,
            "variance_reduction": self.variance_reduction,
            "lowest_variance_reduction": self.lowest_variance_reduction,
        }
        for measure in self.effectiveness.rows["measure"].unique():
            found = self.effectiveness.figure(measure)
            estimates[found.label] = found
        notionals = {f"notional {name}": (units, float("nan")) for name, units in self.notionals.items()}
        return {name: (one.value, one.standard_error) for name, one in estimates.items()} | notionals

    def named_parts(self) -> dict[str, Entity]:
        units = dict(list(self.hedged.named_parts().items())[1:])
        return {"effectiveness": self.effectiveness, "unhedged": self.unhedged, "hedged": self.hedged, **units}

    def _summary(self) -> str:
        worst = self._least_favourable
        elsewhere = f", {self.lowest_variance_reduction.value:.1%} on {worst}" * (worst != self.effectiveness.own)
        return (
            f"liability {rounded(-self.unhedged.risk.mean.value)}, cost {rounded(self.cost.value)}"
            f"{' with no price of risk' * (self.pricing is None)}, {self.variance_reduction.value:.1%} less variance "
            f"out of sample{elsewhere}{'' if self.converged else ', NOT CONVERGED'}"
        )
