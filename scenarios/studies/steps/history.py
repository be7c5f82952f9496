"""Steps that try a hedge on history."""

from typing import ClassVar

from pydantic import Field

from longevity.analytics.validation.replay import replay, replay_years
from longevity.analytics.validation.track_record import cases_of, track_record
from longevity.domain.hedging.hedge import Hedge
from longevity.scenarios.studies.steps.projection import chosen_surfaces
from longevity.scenarios.studies.steps.step import Plan, Step, Work


class ReplayStep(Step):
    section: ClassVar[str] = "replays"

    start: int
    end: int | None = None
    hedge: str | None = None

    def prepare(self, name: str, plan: Plan) -> Work:
        key = plan.refer("hedge", self.hedge, "hedges")
        replay_years([surface.year_span for surface in plan.recipes[key].surfaces], self.start, self.end)
        return lambda: replay(plan.get(key, Hedge), self.start, end=self.end)


class TrackRecordStep(Step):
    """`populations` names other histories, each a list of the study's populations in the order of the hedge's own."""

    section: ClassVar[str] = "track_records"

    starts: list[int] = Field(min_length=1)
    end: int | None = None
    hedge: str | None = None
    populations: dict[str, list[str]] = Field(default_factory=dict)

    def prepare(self, name: str, plan: Plan) -> Work:
        key = plan.refer("hedge", self.hedge, "hedges")
        others = {label: chosen_surfaces(plan, names) for label, names in self.populations.items()} or None
        cases_of({surface.name: surface for surface in plan.recipes[key].surfaces}, others, self.starts, self.end)
        return lambda: track_record(plan.get(key, Hedge), self.starts, end=self.end, populations=others)
