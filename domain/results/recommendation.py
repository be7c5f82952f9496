"""A dependence structure chosen by tests."""

from collections.abc import Mapping
from typing import ClassVar

from longevity.domain.base.finding import Finding
from longevity.domain.base.records import Entity
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.dependence.structure import DependenceStructure


class Recommendation(Finding, kind="recommendation"):
    """The steps that led to a recommended dependence structure, each with what it found.

    Made by `recommend_structure`. `dependence` is that structure fitted, and `evidence` holds the tests by name.
    """

    view: ClassVar[str] = "recommendations"
    schema: ClassVar[Mapping[str, type]] = {"step": str, "reason": str}
    dependence: DependenceStructure
    evidence: Mapping[str, Finding]

    @property
    def structure(self) -> StructureSpec:
        return self.dependence.chosen

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(self.columns["reason"].tolist())

    def __str__(self) -> str:
        steps = [f"{step}: {reason}" for step, reason in self.rows.itertuples(index=False)]
        return "\n".join([*steps, self.verdict, *(f"Warning: {text}" for text in self.warnings)])

    def named_parts(self) -> dict[str, Entity]:
        return {"dependence": self.dependence, **self.evidence}
