"""Steps that hedge, pool, and review a hedge on its scenarios."""

import datetime
from collections.abc import Callable
from typing import Any, ClassVar, Literal

from pydantic import Field

from longevity.analytics.capital.requirements import capital
from longevity.analytics.hedging.contributions import contributions
from longevity.analytics.hedging.frontier import frontier
from longevity.analytics.hedging.hedges import hedge
from longevity.analytics.hedging.menu import forward_menu
from longevity.analytics.hedging.pooling import checked_mixes, pool
from longevity.analytics.hedging.risk_split import split_risk
from longevity.analytics.valuation.risk import tail_levels
from longevity.analytics.valuation.summary import summarise
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Entity
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.objectives import Objective
from longevity.domain.hedging.settings import HedgeSettings
from longevity.domain.hedging.shock import Shock
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import Portfolio, populations_of
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.projection.measure import Measure, RealWorld
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.scenarios.studies.steps.step import SCENARIO_SETS, Key, Plan, Step, Work, options_of, under
from longevity.scenarios.studies.steps.valuing import Discounting, chosen_scenarios, scenarios_for


def _objective(given: str | dict[str, Any]) -> Objective:
    with under("objective"):
        return Objective.from_settings({"type": given} if isinstance(given, str) else given)


def _contracts(plan: Plan, names: list[str]) -> dict[str, Instrument]:
    if len(set(names)) < len(names):
        raise InputError("An instrument is listed twice, or is the liability. Remove it.", ("instruments",))
    return {name: plan.contract("instruments", name) for name in names}


def _real_world_sets(plan: Plan, contracts: list[Instrument], date: datetime.date | None = None) -> list[str]:
    """The study's simulations of the real world, and its schemes on them, that have the contracts' populations."""
    everything = Portfolio.of(*contracts)

    def could_judge(key: Key, simulation: Key) -> bool:
        recipe = plan.recipes.get(simulation)
        if recipe is None or plan.measures[simulation[1]] != RealWorld() or date not in (None, plan.dates[key]):
            return False
        ages = recipe.youngest_ages | plan.tables_of_bases[key]
        has_the_ages = all(need.youngest_age >= ages.get(need.population, 999) for need in everything.needs_among(ages))
        return has_the_ages and (plan.given_horizons[simulation[1]] or everything.horizon) >= everything.horizon

    own_schemes = [key for key, follows in plan.follows.items() if follows.keys() & set(populations_of(contracts))]
    sets = [key for key in plan.declared if key[0] == "scenarios" or (key[0] == "schemes" and key in own_schemes)]
    return [key[1] for key in sets if all(could_judge(key, simulation) for simulation in plan.simulations[key])]


class HedgeStep(Discounting):
    """`pricing` is the name of a scenario set, or a measure. `judged_on` defaults to every set that could judge.

    `menu` adds the liability's ready menu of forwards to the `instruments`: `true`, or a table of its options.
    """

    section: ClassVar[str] = "hedges"

    liability: str
    instruments: list[str] = Field(default_factory=list)
    scenarios: str | None = None
    judged_on: list[str] | None = None
    pricing: str | dict[str, Any] | None = None
    objective: str | dict[str, Any] = "minimum_variance"
    target: Any = "present_value"
    bounds: Any = None
    budget: float | None = None
    max_instruments: int | None = None
    max_offset: float = 0.5
    sampling: bool = True
    levels: list[float] | None = None
    menu: bool | dict[str, Any] = False

    def _offered(self, plan: Plan, liability: Instrument) -> dict[str, Instrument]:
        offered = _contracts(plan, [self.liability, *self.instruments])
        del offered[self.liability]
        if self.menu is not False:
            follows = plan.follows[chosen_scenarios(plan, "scenarios", self.scenarios)]
            with under("menu"):
                options = options_of(forward_menu, {} if self.menu is True else self.menu, ())
                options.setdefault("follows", follows)
                forwards = forward_menu(liability, **options)
            if taken := [name for name in forwards if name in offered]:
                raise InputError(f"The menu has a forward called {taken[0]!r} too. Rename yours.", ("instruments",))
            offered |= forwards
        if not offered:
            raise InputError(
                "The key 'instruments' is missing or empty. List some, or add menu = true.", ("instruments",)
            )
        return offered

    def prepare(self, name: str, plan: Plan) -> Work:
        liability = plan.contract("liability", self.liability)
        offered = self._offered(plan, liability)
        contracts = [liability, *offered.values()]
        own, curve = scenarios_for(plan, "scenarios", self.scenarios, contracts), self._curve(plan, contracts)
        if not plan.simulations[own]:
            raise InputError("A basis alone has no risk to hedge. Add a [schemes.<name>] table.", ("scenarios",))
        plan.recipes[self.section, name] = plan.recipes[plan.simulations[own][0]]
        others = _real_world_sets(plan, contracts, plan.dates[own]) if self.judged_on is None else self.judged_on
        judges = [own, *(scenarios_for(plan, "judged_on", other, contracts) for other in others)]
        with under("pricing"):
            measure = Measure.from_settings(self.pricing) if isinstance(self.pricing, dict) else None
        priced = scenarios_for(plan, "pricing", self.pricing, contracts) if isinstance(self.pricing, str) else None
        limits = self.model_dump(include=set(HedgeSettings.__dataclass_fields__))
        limits["objective"] = _objective(self.objective)
        settings = HedgeSettings(**limits)
        settings.ranges(list(offered))
        tail_levels(self.levels, 1)
        plan.contracts[self.section, name] = contracts
        return lambda: hedge(
            liability,
            offered,
            plan.scenario_set(own),
            curve,
            judged_on={key[1]: plan.scenario_set(key) for key in judges},
            pricing=measure if priced is None else plan.scenario_set(priced),
            levels=self.levels,
            **settings.field_values(),
        )


def other_scenarios(plan: Plan, subject: Key, name: str | None) -> Callable[[], ScenarioSet | None]:
    key = None if name is None else scenarios_for(plan, "scenarios", name, plan.contracts[subject])
    return lambda: None if key is None else plan.scenario_set(key)


class RiskSplitStep(Step):
    section: ClassVar[str] = "risk_splits"

    hedge: str | None = None
    scenarios: str | None = None
    sizes: list[int] | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        key = plan.refer("hedge", self.hedge, "hedges")
        other, options = other_scenarios(plan, key, self.scenarios), self.given("sizes")
        return lambda: split_risk(plan.get(key, Hedge), other(), **options)


class FrontierStep(Step):
    section: ClassVar[str] = "frontiers"

    hedge: str | None = None
    points: int | None = Field(None, ge=2)
    budgets: list[float] | None = None
    level: float | None = Field(None, ge=0.5, lt=1)

    def prepare(self, name: str, plan: Plan) -> Work:
        key = plan.refer("hedge", self.hedge, "hedges")
        return lambda: frontier(plan.get(key, Hedge), **self.given("points", "budgets", "level"))


class OnHedgeOrValuation(Step):
    hedge: str | None = None
    valuation: str | None = None

    def _subject(self, plan: Plan) -> Key:
        if self.hedge is not None and self.valuation is not None:
            raise InputError("Give either hedge or valuation.")
        if self.valuation is not None or (self.hedge is None and plan.names("valuations") and not plan.names("hedges")):
            return plan.refer("valuation", self.valuation, "valuations")
        return plan.refer("hedge", self.hedge, "hedges")


class CapitalStep(OnHedgeOrValuation):
    section: ClassVar[str] = "capital"

    scenarios: str | None = None
    shocks: dict[str, dict[str, Any]] = Field(default_factory=dict)
    level: float | None = Field(None, ge=0.5, lt=1)
    refits: int | None = Field(None, ge=0)
    one_year: Literal["refits", "regression"] = "refits"

    def prepare(self, name: str, plan: Plan) -> Work:
        key, shocks = self._subject(plan), {}
        for label, settings in self.shocks.items():
            with under("shocks"), under(label):
                shocks[label] = Shock.from_settings(settings)
                for population in shocks[label].populations or ():
                    if not any(population in follows for follows in plan.follows.values()):
                        plan.refer("populations", population, "populations")
        other, options = other_scenarios(plan, key, self.scenarios), self.given("level", "refits", "one_year")
        return lambda: capital(made(plan, key), other(), shocks=shocks, **options)


class ContributionStep(OnHedgeOrValuation):
    section: ClassVar[str] = "contributions"

    def prepare(self, name: str, plan: Plan) -> Work:
        key = self._subject(plan)
        return lambda: contributions(made(plan, key))


class SummaryStep(OnHedgeOrValuation):
    """Of a hedge, it is the liability alone that is summarised."""

    section: ClassVar[str] = "summaries"

    def prepare(self, name: str, plan: Plan) -> Work:
        key = self._subject(plan)
        if key[0] == HedgeStep.section:
            return lambda: summarise(plan.get(key, Hedge).unhedged)
        return lambda: summarise(made(plan, key))


def made(plan: Plan, key: Key) -> Any:
    return plan.get(key, Entity)


class PoolStep(Discounting):
    section: ClassVar[str] = "pools"

    instruments: list[str] = Field(min_length=2)
    scenarios: list[str] | None = Field(None, min_length=1)
    pricing_table: str | None = None
    mixes: dict[str, Any] | None = None
    objective: str | dict[str, Any] = "minimum_variance"
    level: float | None = Field(None, ge=0.5, lt=1)

    def prepare(self, name: str, plan: Plan) -> Work:
        lines = _contracts(plan, self.instruments)
        contracts = list(lines.values())
        names = self.scenarios or _real_world_sets(plan, contracts) or plan.names(*SCENARIO_SETS) or [""]
        sets = {one: scenarios_for(plan, "scenarios", one, contracts) for one in names}
        table = (
            None if self.pricing_table is None else plan.refer("pricing_table", self.pricing_table, "pricing_tables")
        )
        curve, options = self._curve(plan, contracts), self.given("mixes", "level")
        options["objective"] = _objective(self.objective)
        checked_mixes(self.instruments, self.mixes)
        return lambda: pool(
            lines,
            {one: plan.scenario_set(key) for one, key in sets.items()},
            curve,
            pricing_table=None if table is None else plan.get(table, PricingTable),
            **options,
        )
