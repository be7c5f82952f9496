"""Read a study file into steps, reporting every unknown key and wrong type at once."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from pydantic import ValidationError

from longevity.domain.base.dates import counted_date
from longevity.domain.base.errors import InputError, shortened, unknown
from longevity.domain.runs.run import checked_currency
from longevity.scenarios.studies.steps.appraising import (
    AppraisalStep,
    BridgeStep,
    FutureValueStep,
    LayerStep,
    RevaluationStep,
    RiskMarginStep,
)
from longevity.scenarios.studies.steps.bases import BasisProjectionStep, BasisStep, SchemeStep
from longevity.scenarios.studies.steps.books import BookCheckStep
from longevity.scenarios.studies.steps.experience import ExperienceStep, RatingStep, RecordsStep
from longevity.scenarios.studies.steps.hedging import (
    CapitalStep,
    ContributionStep,
    FrontierStep,
    HedgeStep,
    PoolStep,
    RiskSplitStep,
    SummaryStep,
)
from longevity.scenarios.studies.steps.history import ReplayStep, TrackRecordStep
from longevity.scenarios.studies.steps.inputs import (
    CurveStep,
    InstrumentStep,
    PopulationStep,
    PortfolioStep,
    PricingTableStep,
)
from longevity.scenarios.studies.steps.model_checks import BacktestStep, ComparisonStep, HomogeneityStep
from longevity.scenarios.studies.steps.projection import BlendStep, ModelStep, ScenarioStep
from longevity.scenarios.studies.steps.step import Key, Step
from longevity.scenarios.studies.steps.sweeps import SweepStep
from longevity.scenarios.studies.steps.time_series import DependenceStep, HypothesisStep, RecommendationStep, SeriesStep
from longevity.scenarios.studies.steps.valuing import CalibrationStep, PriceStep, ValuationStep
from longevity.scenarios.studies.study_text import Place, StudyText

# In the order in which they run.
_STEPS: tuple[type[Step], ...] = (
    PopulationStep,
    CurveStep,
    BasisStep,
    RecordsStep,
    ExperienceStep,
    RatingStep,
    InstrumentStep,
    PortfolioStep,
    BookCheckStep,
    HomogeneityStep,
    ModelStep,
    ComparisonStep,
    SeriesStep,
    DependenceStep,
    RecommendationStep,
    HypothesisStep,
    ScenarioStep,
    BlendStep,
    SchemeStep,
    BasisProjectionStep,
    BacktestStep,
    CalibrationStep,
    PricingTableStep,
    PriceStep,
    ValuationStep,
    PoolStep,
    HedgeStep,
    SummaryStep,
    RiskSplitStep,
    FrontierStep,
    CapitalStep,
    FutureValueStep,
    RiskMarginStep,
    LayerStep,
    AppraisalStep,
    RevaluationStep,
    BridgeStep,
    ContributionStep,
    ReplayStep,
    TrackRecordStep,
    SweepStep,
)
SECTIONS = {step.section: step for step in _STEPS}
_HEADINGS = ("name", "description", "valuation_date", "currency", "keep_members")
_MOST_FAULTS = 30
_MAKING_SCENARIOS = ("models", "dependence", "recommendations", "scenarios")
_NEEDING_SCENARIOS = ("backtests", "calibrations", "prices", "valuations", "pools", "hedges")


def _with_scenarios(tables: dict[str, Any]) -> dict[str, Any]:
    """A study that needs scenarios, and says nothing of models, gets the recommended projection."""
    needs_scenarios = any(map(tables.get, _NEEDING_SCENARIOS)) and not tables.get("basis_projections")
    if (needs_scenarios or tables.get("schemes")) and not tables.keys() & _MAKING_SCENARIOS:
        return tables | {"scenarios": {"recommended": {}}}
    return tables


def _with_first_checks(tables: dict[str, Any]) -> dict[str, Any]:
    """A study at a real date, or on a basis, checks each book that it reads and summarises each valuation.

    That is unless it has those sections itself.
    """
    if not tables.keys() & {"valuation_date", "bases"}:
        return tables
    books = [name for name, table in _tables_in(tables, "instruments").items() if "file" in table]
    added = {
        "book_checks": {f"{name}_checks": {"book": name} for name in books},
        "summaries": {f"{name}_summary": {"valuation": name} for name in _tables_in(tables, "valuations")},
    }
    return tables | {section: steps for section, steps in added.items() if section not in tables}


def _tables_in(tables: dict[str, Any], section: str) -> dict[str, dict[str, Any]]:
    named = tables.get(section)
    return {name: table for name, table in named.items() if isinstance(table, dict)} if isinstance(named, dict) else {}


def _faults_in(given: Any, check: Callable[[Any], object]) -> Iterator[tuple[Place, str]]:
    try:
        check(given)
    except InputError as error:
        yield error.place, str(error).removeprefix("valuation_date: ")


class Study:
    """The steps of `source`, or of other `tables` in place of its own."""

    def __init__(self, source: StudyText, tables: dict[str, Any] | None = None) -> None:
        self.source = source
        self.tables = _with_first_checks(_with_scenarios(source.tables if tables is None else tables))
        self.steps: dict[Key, Step] = {}
        found = self._read()
        if faults := [f"{self.source.where(place)}: {fault}" for place, fault in itertools.islice(found, _MOST_FAULTS)]:
            raise InputError("\n".join(faults + ["There are more. Correct these first."] * any(found)))
        self.name: str = self.source.tables.get("name", self.source.path.stem)
        self.description: str | None = self.source.tables.get("description")
        currency = self.source.tables.get("currency")
        self.currency = None if currency is None else checked_currency(currency)
        self.keeps_members: bool = self.source.tables.get("keep_members", True)

    def _read(self) -> Iterator[tuple[Place, str]]:
        tables = self.tables
        for key, content in tables.items():
            if key == "valuation_date":
                yield from _faults_in(content, counted_date)
            elif key == "currency":
                yield from _faults_in(content, checked_currency)
            elif key == "keep_members":
                yield from () if isinstance(content, bool) else [((key,), "Give true or false, without quotes.")]
            elif key in _HEADINGS and not isinstance(content, str):
                yield (key,), "Give text, in quotes."
            elif key not in (*_HEADINGS, *SECTIONS):
                yield (key,), unknown("section or key", key, [*_HEADINGS, *SECTIONS])
        for section in SECTIONS:
            named = tables.get(section, {})
            if not isinstance(named, dict) or not all(isinstance(table, dict) for table in named.values()):
                yield (section,), f"Each table here needs a name of your choice, as in [{section}.main]."
                continue
            for name, table in named.items():
                yield from self._read_step(section, name, table)
        if not any(tables.get(key) for key in tables.keys() - _HEADINGS):
            yield (), "The study has no steps. `longevity demo` writes an example to start from."

    def _read_step(self, section: str, name: str, table: dict[str, Any]) -> Iterator[tuple[Place, str]]:
        if not name.strip() or "." in name:
            yield ((section, name), "A name cannot be empty or hold a dot, which SQL uses for parts. Choose another.")
        try:
            self.steps[section, name] = SECTIONS[section].model_validate(table)
        except ValidationError as invalid:
            for error in invalid.errors():
                key, message = error["loc"][-1], error["msg"].replace("Input should", "It should")
                if error["type"] == "extra_forbidden":
                    message = unknown("key", key, SECTIONS[section].model_fields)
                elif error["type"] == "missing":
                    message = f"The key {key!r} is missing. Add it."
                elif error["type"] == "literal_error":
                    message = unknown("choice", error["input"], error["ctx"]["expected"].split("'")[1::2])
                else:
                    message = f"{shortened(repr(error['input']))} is not valid. {message}."
                yield (section, name, *error["loc"]), message
