"""Steps that price and value."""

from collections.abc import Iterable
from typing import ClassVar

from pydantic import Field

from longevity.analytics.projection.simulation import under_measure
from longevity.analytics.valuation.pricing import calibrate_wang, price, profit
from longevity.analytics.valuation.risk import tail_levels
from longevity.analytics.valuation.valuer import value
from longevity.domain.base.records import Entity
from longevity.domain.instruments.dated_contract import DatedContract
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import Portfolio
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.scenarios.studies.steps.projection import recipe_behind
from longevity.scenarios.studies.steps.step import SCENARIO_SETS, Key, Plan, Step, Work


def chosen_scenarios(plan: Plan, key: str, name: str | None) -> Key:
    """Without a name, a study's only scheme comes before the national set that it was added to."""
    sections = ("schemes",) if name is None and len(plan.names("schemes")) == 1 else SCENARIO_SETS
    return plan.refer(key, name, *sections)


def scenarios_for(plan: Plan, key: str, name: str | None, contracts: Iterable[Instrument]) -> Key:
    """The scenarios to come, once it is sure that they will cover the contracts."""
    scenarios = chosen_scenarios(plan, key, name)
    require_covered(plan, scenarios, key, contracts)
    return scenarios


def require_covered(plan: Plan, scenarios: Key, key: str, contracts: Iterable[Instrument]) -> None:
    """It also notes the horizon that the contracts need."""
    everything = Portfolio.of(*contracts)
    has_begun = any(isinstance(part, DatedContract) and part.start_date for part, _ in everything.single_contracts())
    on_bases = plan.tables_of_bases[scenarios]
    if not plan.simulations[scenarios]:
        everything.check_covered(on_bases, everything.horizon)
    for simulated in plan.simulations[scenarios]:
        _, own = simulated
        youngest_ages = recipe_behind(plan, simulated, key).youngest_ages | on_bases
        given_horizon = plan.given_horizons[own]
        # A contract in force needs fewer years than its term. How many is checked when it is valued.
        everything.check_covered(
            youngest_ages, everything.horizon if given_horizon is None or has_begun else given_horizon
        )
        plan.needed_horizons[own] = max(plan.needed_horizons[own], everything.horizon)


class Discounting(Step):
    curve: str | None = None

    def _curve(self, plan: Plan, contracts: Iterable[Instrument]) -> YieldCurve:
        curve = plan.get(plan.refer("curve", self.curve, "curves"), YieldCurve)
        curve.discount(Portfolio.of(*contracts).payment_times())
        return curve


class CalibrationStep(Discounting):
    """Makes a scenario set: the paths of `scenarios`, under the Wang transform that gives the observed figure."""

    section: ClassVar[str] = "calibrations"

    instrument: str | None = None
    observed: float
    figure: str = "value"
    scenarios: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        source, curve = scenarios_for(plan, "scenarios", self.scenarios, [contract]), self._curve(plan, [contract])
        plan.inherit((self.section, name), source)

        def work() -> Entity:
            paths = plan.scenario_set(source)
            return under_measure(paths, calibrate_wang(contract, self.observed, paths, curve, figure=self.figure))

        return work


class PriceStep(Discounting):
    section: ClassVar[str] = "prices"

    instrument: str | None = None
    scenarios: list[str] | None = Field(None, min_length=1)
    struck_on: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        names = self.scenarios or plan.names(*SCENARIO_SETS) or [""]
        sets = {one: scenarios_for(plan, "scenarios", one, [contract]) for one in names}
        base, curve = (
            scenarios_for(plan, "struck_on", self.struck_on or names[0], [contract]),
            self._curve(plan, [contract]),
        )
        return lambda: price(
            contract,
            {one: plan.scenario_set(key) for one, key in sets.items()},
            curve,
            struck_on=plan.scenario_set(base),
        )


class ValuationStep(Discounting):
    """`struck_on` names the scenarios that fix any open terms. With a `pricing_table`, it values the profit."""

    section: ClassVar[str] = "valuations"

    scenarios: str | None = None
    struck_on: str | None = None
    levels: list[float] | None = None
    instrument: str | None = None
    pricing_table: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        contract = plan.contract("instrument", self.instrument)
        tail_levels(self.levels, 1)
        own, curve = scenarios_for(plan, "scenarios", self.scenarios, [contract]), self._curve(plan, [contract])
        base = own if self.struck_on is None else scenarios_for(plan, "struck_on", self.struck_on, [contract])
        table = (
            None if self.pricing_table is None else plan.refer("pricing_table", self.pricing_table, "pricing_tables")
        )
        plan.contracts[self.section, name] = [contract]

        def work() -> Entity:
            struck, paths = contract.ready_for(plan.scenario_set(base), curve), plan.scenario_set(own)
            if table is None:
                return value(struck, paths, curve, levels=self.levels)
            return profit(struck, plan.get(table, PricingTable), paths, curve, levels=self.levels)

        return work
