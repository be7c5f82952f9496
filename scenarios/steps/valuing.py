"""Steps that value and hedge."""

from collections.abc import Iterable
from typing import ClassVar

from pydantic import Field

from longevity.analytics.hedging import hedge
from longevity.analytics.risk import tail_levels
from longevity.analytics.valuation import value
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError
from longevity.domain.hedge import Objective
from longevity.domain.instruments.instrument import Instrument, Portfolio
from longevity.domain.scenario_set import ScenarioSet
from longevity.scenarios.steps.step import Key, Plan, Step, Work


class _OnScenarios(Step):
    scenarios: str | None = None
    curve: str | None = None
    levels: list[float] | None = None

    def _basis(self, plan: Plan, contracts: Iterable[Instrument]) -> tuple[Key, YieldCurve]:
        """The scenarios to come and the curve, once it is sure that they will cover the contracts."""
        scenarios = plan.refer("scenarios", self.scenarios, "scenarios")
        if scenarios not in plan.recipes:
            raise InputError("These scenarios are of series, and have no death rates. Use a model's.", ("scenarios",))
        everything, name = Portfolio.of(*contracts), scenarios[1]
        everything.check_covered(plan.recipes[scenarios].youngest_ages, plan.given_horizons[name] or everything.horizon)
        plan.needed_horizons[name] = max(plan.needed_horizons[name], everything.horizon)
        tail_levels(self.levels, 1)
        return scenarios, plan.get(plan.refer("curve", self.curve, "curves"), YieldCurve)


class ValuationStep(_OnScenarios):
    section: ClassVar[str] = "valuations"

    instrument: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        scenarios, curve = self._basis(plan, [contract])
        return lambda: value(contract, plan.get(scenarios, ScenarioSet), curve, levels=self.levels)


class HedgeStep(_OnScenarios):
    section: ClassVar[str] = "hedges"

    liability: str
    instruments: list[str] = Field(min_length=1)
    objective: str = "minimum_variance"

    def prepare(self, name: str, plan: Plan) -> Work:
        liability = plan.contract("liability", self.liability)
        if len({self.liability, *self.instruments}) <= len(self.instruments):
            raise InputError("An instrument is listed twice, or is the liability. Remove it.", ("instruments",))
        candidates = {part: plan.contract("instruments", part) for part in self.instruments}
        scenarios, curve = self._basis(plan, [liability, *candidates.values()])
        try:
            objective = Objective.from_settings({"type": self.objective})
        except InputError as error:
            raise InputError(str(error), ("objective",)) from None
        return lambda: hedge(
            liability, candidates, plan.get(scenarios, ScenarioSet), curve, objective=objective, levels=self.levels
        )
