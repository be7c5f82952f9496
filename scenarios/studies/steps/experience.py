"""Steps on a scheme's own mortality: its records, their comparison with a standard, and ratings."""

from collections.abc import Mapping
from typing import Any, ClassVar

from longevity.analytics.mortality.actual_to_expected import actual_to_expected
from longevity.analytics.mortality.rating_factors import rating_factors
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.experience import Experience
from longevity.domain.mortality.rating_factors import RatingFactors
from longevity.persistence.readers.experience import read_experience
from longevity.scenarios.studies.steps.projection import chosen_surfaces
from longevity.scenarios.studies.steps.step import Plan, Step, TypedStep, about, options_of


class RecordsStep(TypedStep):
    """Its other keys are the options of `read_experience`."""

    section: ClassVar[str] = "records"

    file: str

    def prepare(self, name: str, plan: Plan) -> Experience:
        options = options_of(read_experience, self.arguments, ("file",))
        with about("file"):
            return read_experience(plan.path(self.file), **options)


class ExperienceStep(TypedStep):
    """Its other keys are the options of `actual_to_expected`. It is made at once, as ratings may need it."""

    section: ClassVar[str] = "experience"

    records: str | None = None
    basis: str | None = None
    populations: Any = None

    def prepare(self, name: str, plan: Plan) -> ActualToExpected:
        options_of(actual_to_expected, self.arguments, ("records", "basis", "populations"))
        members = plan.get(plan.refer("records", self.records, RecordsStep.section), Experience)
        return actual_to_expected(members, self._standard(plan), **self.arguments)

    def _standard(self, plan: Plan) -> Any:
        names = checked(self.populations, tuple[str, ...] | Mapping[str, str] | None, "populations")
        if names is not None and self.basis is not None:
            raise InputError("Give either basis or populations.", ("populations",))
        if isinstance(names, Mapping):
            return dict(zip(names, chosen_surfaces(plan, list(names.values())), strict=True))
        if names is not None or not (self.basis or plan.names("bases")):
            return chosen_surfaces(plan, None if names is None else list(names))
        return plan.get(plan.refer("basis", self.basis, "bases"), MortalityBasis)


class RatingStep(Step):
    section: ClassVar[str] = "ratings"

    experience: str | None = None
    by: Any = "annual_amount"
    bands: Any = None

    def prepare(self, name: str, plan: Plan) -> RatingFactors:
        experience = plan.get(plan.refer("experience", self.experience, ExperienceStep.section), ActualToExpected)
        return rating_factors(experience, self.by, bands=self.bands)
