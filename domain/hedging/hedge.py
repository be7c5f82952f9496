"""A calibrated hedge, and what it achieves."""

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.figures import rounded
from longevity.domain.base.records import Entity, Figures
from longevity.domain.hedging.assumed_away import assumed_away, assuming
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.projection.measure import Measure
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import OwnRisk
from longevity.domain.results.risk import Estimate
from longevity.domain.results.valuation import Valuation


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
    def instruments_held(self) -> list[Instrument]:
        """The candidates that got a notional."""
        return [position.instrument for position in self.portfolio.holdings()[1:] if position.quantity]

    @property
    def assumed_away(self) -> tuple[OwnRisk, ...]:
        """Those of "level" and "population_basis" that its own scenarios lack, and so its figures too."""
        return self.assumed_away_on(self.hedged.scenarios)

    def assumed_away_on(self, scenarios: ScenarioSet) -> tuple[OwnRisk, ...]:
        return assumed_away(self.unhedged.instrument, self.instruments_held, scenarios)

    @property
    def notionals(self) -> pd.Series:
        """The units of each hedging instrument to hold."""
        held = self.portfolio.holdings()[1:]
        names = pd.Index([position.label for position in held], name="instrument")
        return pd.Series([position.quantity for position in held], names, name="notional")

    @property
    def sharpe_ratios(self) -> pd.Series:
        """What each instrument's price gives its seller: the cost over the standard deviation of what it pays."""
        sigmas = np.array([unit.risk.standard_deviation.value for unit in self.hedged.parts[1:]])
        return pd.Series(self.unit_costs / sigmas, self.notionals.index, name="sharpe_ratio")

    @property
    def variance_reduction(self) -> Estimate:
        """The share of the present value's variance that is removed, on fresh paths of the hedge's own model."""
        return self.effectiveness.figure()

    @property
    def lowest_variance_reduction(self) -> Estimate:
        """The same, on the least favourable model that it was judged on."""
        return self.effectiveness.figure(judged_on=self.least_favourable_model)

    @property
    def least_favourable_model(self) -> str:
        return str(self.effectiveness.table().iloc[0].idxmin())

    def to_frame(self) -> pd.DataFrame:
        """This hedge's effectiveness, by the model judged on and the risk measure."""
        rows = self.effectiveness.rows
        return rows[rows.pop("calibrated_on") == self.effectiveness.own].reset_index(drop=True)

    def headline(self) -> dict[str, pd.DataFrame]:
        terms = [position.instrument.terms for position in self.portfolio.holdings()[1:]]
        positions = self.notionals.reset_index().assign(cost=self.notionals.to_numpy() * self.unit_costs)
        if self.unit_costs.any():
            positions["sharpe_ratio"] = self.sharpe_ratios.to_numpy().round(3)
        positions["terms"] = terms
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
        cost = rounded(self.cost.value)
        if self.pricing is None:
            cost += " with no price of risk"
        parts = [
            f"liability {rounded(-self.unhedged.risk.mean.value)}",
            f"cost {cost}",
            f"{self.variance_reduction.value:.1%} less variance out of sample",
        ]
        if self.least_favourable_model != self.effectiveness.own:
            parts.append(f"{self.lowest_variance_reduction.value:.1%} on {self.least_favourable_model}")
        if not self.converged:
            parts.append("NOT CONVERGED")
        return ", ".join(parts) + assuming(self.assumed_away)
