"""Steps that price, value and hedge."""

from collections.abc import Callable, Iterable
from typing import ClassVar

from pydantic import Field

from longevity.analytics.hedging import hedge
from longevity.analytics.pricing import calibrate_wang, price, profit
from longevity.analytics.risk import tail_levels
from longevity.analytics.simulation import under_measure
from longevity.analytics.valuation import value
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError
from longevity.domain.hedge import Objective
from longevity.domain.instruments.instrument import Instrument, Portfolio
from longevity.domain.pricing_table import PricingTable
from longevity.domain.records import Entity
from longevity.domain.scenario_set import ScenarioSet
from longevity.scenarios.steps.step import SCENARIO_SETS, Key, Plan, Step, Work


def _scenarios_for(plan: Plan, key: str, name: str | None, contracts: Iterable[Instrument]) -> Key:
    """The scenarios to come, once it is sure that they will cover the contracts."""
    scenarios = plan.refer(key, name, *SCENARIO_SETS)
    simulated = plan.simulations.get(scenarios, scenarios)
    if simulated not in plan.recipes:
        raise InputError("These scenarios are of series, and have no death rates. Use a model's.", (key,))
    everything, own = Portfolio.of(*contracts), simulated[1]
    everything.check_covered(plan.recipes[simulated].youngest_ages, plan.given_horizons[own] or everything.horizon)
    plan.needed_horizons[own] = max(plan.needed_horizons[own], everything.horizon)
    return scenarios


class _Discounting(Step):
    curve: str | None = None

    def _curve(self, plan: Plan, contracts: Iterable[Instrument]) -> YieldCurve:
        curve = plan.get(plan.refer("curve", self.curve, "curves"), YieldCurve)
        curve.discount(Portfolio.of(*contracts).payment_times())
        return curve


class CalibrationStep(_Discounting):
    """Makes a scenario set: the paths of `scenarios`, under the Wang transform that gives the observed figure."""

    section: ClassVar[str] = "calibrations"

    instrument: str | None = None
    observed: float
    figure: str = "value"
    scenarios: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        source, curve = _scenarios_for(plan, "scenarios", self.scenarios, [contract]), self._curve(plan, [contract])
        plan.simulations[self.section, name] = plan.simulations.get(source, source)

        def work() -> Entity:
            paths = plan.get(source, ScenarioSet)
            return under_measure(paths, calibrate_wang(contract, self.observed, paths, curve, figure=self.figure))

        return work


class PriceStep(_Discounting):
    section: ClassVar[str] = "prices"

    instrument: str | None = None
    scenarios: list[str] | None = Field(None, min_length=1)
    struck_on: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        names = self.scenarios or plan.names(*SCENARIO_SETS) or [""]
        sets = {one: _scenarios_for(plan, "scenarios", one, [contract]) for one in names}
        base, curve = (
            _scenarios_for(plan, "struck_on", self.struck_on or names[0], [contract]),
            self._curve(plan, [contract]),
        )
        return lambda: price(
            contract,
            {one: plan.get(key, ScenarioSet) for one, key in sets.items()},
            curve,
            struck_on=plan.get(base, ScenarioSet),
        )


class _OnScenarios(_Discounting):
    """`struck_on` names the scenarios, such as risk-neutral ones, that fix any open terms."""

    scenarios: str | None = None
    struck_on: str | None = None
    levels: list[float] | None = None

    def _basis(
        self, plan: Plan, contracts: list[Instrument]
    ) -> tuple[Key, YieldCurve, Callable[[Instrument], Instrument]]:
        tail_levels(self.levels, 1)
        scenarios, curve = _scenarios_for(plan, "scenarios", self.scenarios, contracts), self._curve(plan, contracts)
        base = scenarios if self.struck_on is None else _scenarios_for(plan, "struck_on", self.struck_on, contracts)
        return scenarios, curve, lambda contract: contract.ready_for(plan.get(base, ScenarioSet), curve)


class ValuationStep(_OnScenarios):
    """With a `pricing_table`, it values the profit against that table."""

    section: ClassVar[str] = "valuations"

    instrument: str | None = None
    pricing_table: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        scenarios, curve, struck = self._basis(plan, [contract])
        if self.pricing_table is None:
            return lambda: value(struck(contract), plan.get(scenarios, ScenarioSet), curve, levels=self.levels)
        table = plan.refer("pricing_table", self.pricing_table, "pricing_tables")
        return lambda: profit(
            struck(contract), plan.get(table, PricingTable), plan.get(scenarios, ScenarioSet), curve, levels=self.levels
        )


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
        scenarios, curve, struck = self._basis(plan, [liability, *candidates.values()])
        try:
            objective = Objective.from_settings({"type": self.objective})
        except InputError as error:
            raise InputError(str(error), ("objective",)) from None
        return lambda: hedge(
            struck(liability),
            {part: struck(contract) for part, contract in candidates.items()},
            plan.get(scenarios, ScenarioSet),
            curve,
            objective=objective,
            levels=self.levels,
        )
