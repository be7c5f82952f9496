"""Steps that put a price on capital, choose among hedges, and follow a value to a later date."""

from collections.abc import Mapping
from typing import Any, ClassVar

from longevity.analytics.appraisal.appraising import appraise, check_prices
from longevity.analytics.appraisal.bridging import explain_change
from longevity.analytics.appraisal.layering import best_layer
from longevity.analytics.appraisal.revaluing import revalue
from longevity.analytics.capital.future_values import future_values
from longevity.analytics.capital.risk_margins import risk_margin
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.quotes import BuyIn, CostOfCapital, SharpeRatio
from longevity.domain.hedging.risk_margin import CapitalMethod, Regime
from longevity.domain.markets.curve import YieldCurve
from longevity.scenarios.studies.steps.books import named_book
from longevity.scenarios.studies.steps.hedging import OnHedgeOrValuation, made, other_scenarios
from longevity.scenarios.studies.steps.step import Plan, Step, TypedStep, Work, options_of, under
from longevity.scenarios.studies.steps.valuing import scenarios_for


class FutureValueStep(OnHedgeOrValuation):
    section: ClassVar[str] = "future_values"

    years: int | list[int] = 1

    def prepare(self, name: str, plan: Plan) -> Work:
        key = self._subject(plan)
        return lambda: future_values(made(plan, key), self.years)


class RiskMarginStep(OnHedgeOrValuation):
    section: ClassVar[str] = "risk_margins"

    regime: Any = None
    capital: CapitalMethod = "standard_formula"
    scenarios: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        key = self._subject(plan)
        regime = checked(self.regime, Regime | CostOfCapital | None, "regime")
        other = other_scenarios(plan, key, self.scenarios)
        return lambda: risk_margin(made(plan, key), regime, capital=self.capital, scenarios=other())


class LayerStep(Step):
    section: ClassVar[str] = "layers"

    hedge: str | None = None
    budget: float | None = None
    price: Any = None
    level: float = 0.995

    def prepare(self, name: str, plan: Plan) -> Work:
        key, price = plan.refer("hedge", self.hedge, "hedges"), checked(self.price, SharpeRatio | None, "price")
        return lambda: best_layer(plan.get(key, Hedge), self.budget, price=price, level=self.level)


class AppraisalStep(TypedStep):
    """`hedges` defaults to all. `scenarios` names further sets. Its other keys are the options of `appraise`."""

    section: ClassVar[str] = "appraisals"

    hedges: list[str] | None = None
    buy_ins: dict[str, dict[str, Any]] | None = None
    scenarios: list[str] | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        names: list[str | None] = list(self.hedges or plan.names("hedges")) or [None]
        hedges = {key[1]: key for key in (plan.refer("hedges", one, "hedges") for one in names)}
        options = options_of(appraise, self.arguments, ("hedges", "buy_ins"))
        check_prices(options.get("prices") or {}, list(hedges))
        buy_ins = {label: self._buy_in(label, settings, plan) for label, settings in (self.buy_ins or {}).items()}
        if both := hedges.keys() & buy_ins.keys():
            raise InputError(f"A hedge is called {both.pop()!r} too. Rename one of them.", ("buy_ins",))
        contracts = [contract for key in hedges.values() for contract in plan.contracts[key]]
        others = {one: scenarios_for(plan, "scenarios", one, contracts) for one in self.scenarios or ()}
        return lambda: appraise(
            {**{label: plan.get(key, Hedge) for label, key in hedges.items()}, **buy_ins},
            scenarios={one: plan.scenario_set(key) for one, key in others.items()},
            **options,
        )

    @staticmethod
    def _buy_in(label: str, settings: Mapping[str, Any], plan: Plan) -> BuyIn:
        with under("buy_ins"), under(label):
            book = checked(settings.get("book"), str | None, "book")
            return BuyIn.from_settings({**settings, "book": book and plan.contract("book", book)})


class RevaluationStep(OnHedgeOrValuation):
    """`members` and `scenarios` are those of the later date."""

    section: ClassVar[str] = "revaluations"

    members: str
    scenarios: str
    curve: str | None = None
    covered: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        key = self._subject(plan)
        with under("members"):
            members = named_book(self.members, plan)
        with under("covered"):
            covered = None if self.covered is None else named_book(self.covered, plan)
        later = scenarios_for(plan, "scenarios", self.scenarios, [members, *plan.contracts[key]])
        curve = None if self.curve is None else plan.get(plan.refer("curve", self.curve, "curves"), YieldCurve)
        return lambda: revalue(made(plan, key), members, plan.scenario_set(later), curve, covered=covered)


class BridgeStep(Step):
    section: ClassVar[str] = "bridges"

    earlier: str
    later: str
    leavers: list[str] | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        earlier, later = (
            plan.refer(key, getattr(self, key), "valuations", "hedges", "revaluations") for key in ("earlier", "later")
        )
        return lambda: explain_change(made(plan, earlier), made(plan, later), leavers=self.leavers or ())
