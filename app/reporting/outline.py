"""Which of a run's objects a report shows, in which appendix, and with which pictures there."""

from collections import deque
from collections.abc import Mapping
from functools import singledispatch
from typing import Literal, NamedTuple

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.records import Entity
from longevity.domain.dependence.outliers import Outliers
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.hedging.appraisal import Appraisal
from longevity.domain.hedging.capital import Capital
from longevity.domain.hedging.effectiveness import HedgeEffectiveness
from longevity.domain.hedging.frontier import Frontier
from longevity.domain.hedging.future_values import FutureValues
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.layers import Layers
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.risk_margin import RiskMargin
from longevity.domain.hedging.risk_split import RiskSplit
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.instruments.book import Book
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.models.fitted import FittedModel
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.domain.mortality.series import YearlySeries
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.book_checks import BookChecks
from longevity.domain.results.bridge import Bridge
from longevity.domain.results.exploration import LagSelection, PrincipalComponents
from longevity.domain.results.homogeneity import Homogeneity
from longevity.domain.results.hypotheses import HypothesisTests, UnitRootTests
from longevity.domain.results.model_checks import Backtest, ModelComparison
from longevity.domain.results.pooling import Contributions, Pool
from longevity.domain.results.prices import Prices
from longevity.domain.results.recommendation import Recommendation
from longevity.domain.results.valuation import Valuation
from longevity.domain.results.valuation_summary import ValuationSummary
from longevity.domain.runs.run import Run
from longevity.domain.runs.sweep import Sweep

Chapter = Literal["result", "data", "models", "diagnostics"]


class Place(NamedTuple):
    """`checks` are pictures that go among the diagnostics. An object that is `behind` shows without a name too."""

    chapter: Chapter
    title: str
    pictures: tuple[str, ...] = ()
    checks: tuple[str, ...] = ()
    behind: bool = False


# In the order of the report. An object takes the place of its nearest base class here.
PLACES: dict[type, Place] = {
    Appraisal: Place("result", "Appraisal"),
    Bridge: Place("result", "Change in value"),
    Hedge: Place("result", "Hedge", behind=True),
    HedgeEffectiveness: Place("result", "Hedge effectiveness"),
    RiskSplit: Place("result", "Remaining risk"),
    Capital: Place("result", "Capital", ("losses",)),
    RiskMargin: Place("result", "Risk margin"),
    Layers: Place("result", "Layers"),
    FutureValues: Place("result", "Future values"),
    Frontier: Place("result", "Frontier"),
    Replay: Place("result", "Replay"),
    TrackRecord: Place("result", "Track record"),
    Prices: Place("result", "Prices"),
    Pool: Place("result", "Pool"),
    Valuation: Place("result", "Valuation"),
    ValuationSummary: Place("result", "Summary"),
    Contributions: Place("result", "Contributions"),
    Sweep: Place("result", "Sweep", ("figures",)),
    MortalitySurface: Place("data", "Population", ("improvement",), behind=True),
    YearlySeries: Place("data", "Series", ("series",)),
    YieldCurve: Place("data", "Yield curve", ("spot_rates",), behind=True),
    Book: Place("data", "Instrument", behind=True),
    Instrument: Place("data", "Instrument"),
    BookChecks: Place("data", "Data checks"),
    PricingTable: Place("data", "Pricing table"),
    MortalityBasis: Place("data", "Basis", behind=True),
    Experience: Place("data", "Members' records", ("exposure",), behind=True),
    ActualToExpected: Place("data", "Experience", behind=True),
    RatingFactors: Place("data", "Ratings"),
    FittedModel: Place("models", "Model", ("parameters",), ("residuals",), behind=True),
    DependenceStructure: Place("models", "Dependence", ("regimes",), ("residuals",), behind=True),
    ScenarioSet: Place("models", "Scenarios", ("rates", "history"), behind=True),
    ModelComparison: Place("diagnostics", "Model comparison"),
    HistoryCheck: Place("diagnostics", "History check", ("history",)),
    Backtest: Place("diagnostics", "Backtest"),
    Homogeneity: Place("diagnostics", "Homogeneity"),
    Recommendation: Place("diagnostics", "Recommendation"),
    UnitRootTests: Place("diagnostics", "Unit roots"),
    HypothesisTests: Place("diagnostics", "Test"),
    LagSelection: Place("diagnostics", "Lag selection"),
    Outliers: Place("diagnostics", "Outliers", ("outliers",)),
    PrincipalComponents: Place("diagnostics", "Principal components", ("loadings",)),
    Analysis: Place("result", "Table"),
    Entity: Place("data", "Object"),
}


class Subject(NamedTuple):
    """`address` is the object's section and name in the store's views."""

    entity: Entity
    name: str
    address: str
    place: Place


def place_of(entity: Entity) -> Place:
    return next(PLACES[base] for base in type(entity).__mro__ if base in PLACES)


def addresses(run: Run) -> dict[Entity, str]:
    """Of every object in the run, nearest to a result first."""
    found: dict[Entity, str] = {}
    for section, name, entity in run.names():
        found.setdefault(entity, f"{section}.{name}")
    return found


def subjects(run: Run, names: dict[Entity, str]) -> list[Subject]:
    """Every named result. Work from Python may name its last result alone, so it also shows what lies behind."""
    found = [Subject(r.object, r.name, f"{r.section}.{r.name}", place_of(r.object)) for r in run.results]
    if run.study_text is None:
        named = {subject.entity for subject in found}
        found += [
            Subject(entity, getattr(entity, "name", ""), names[entity], place_of(entity))
            for entity in dict.fromkeys(_behind(run))
            if entity not in named and place_of(entity).behind
        ]
    order = list(PLACES.values())
    return sorted(found, key=lambda subject: order.index(subject.place))


def _behind(run: Run) -> list[Entity]:
    """Less any data as it was before its selection, unless that was fitted too."""
    found = [entity for result in run.results for entity in _foundation(result.object)]
    wholes = {entity.origin for entity in found if isinstance(entity, MortalitySurface)}
    fitted = {surface for entity in found if isinstance(entity, FittedModel) for surface in entity.surfaces}
    return [entity for entity in found if entity in fitted or entity not in wholes]


@singledispatch
def _foundation(result: Entity) -> list[Entity]:
    return result.ancestry()


@_foundation.register
def _of_replay(replay: Replay) -> list[Entity]:
    """Its hedge is one of the past, and must not pass for today's result."""
    return [one for one in replay.ancestry() if place_of(one).chapter != "result"]


@_foundation.register
def _of_sweep(sweep: Sweep) -> list[Entity]:
    """The first variant stands for all."""
    made = [one for result in sweep.variants[0].results.values() for one in result.ancestry()]
    return [one for one in made if place_of(one).chapter != "result"]


def sources_of(entity: Entity, run: Run, shown: Mapping[Entity, Subject]) -> list[Subject]:
    """The nearest objects that it was made from, among those that the report shows."""
    calls = {one.result: one.call for one in run.computations}
    found: dict[Entity, Subject] = {}
    waiting, seen = deque([entity]), {entity}
    while waiting:
        made = waiting.popleft()
        for _, parent in calls[made].links() if made in calls else made.document.links:
            if parent in shown and parent != entity:
                found[parent] = shown[parent]
            elif parent not in seen:
                seen.add(parent)
                waiting.append(parent)
    return list(found.values())
