"""The base of results that reach a verdict."""

from collections.abc import Mapping

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.records import Entity

Setting = bool | int | float | str | tuple[float | str, ...] | None


class Finding(Analysis):
    """A table with its meaning in plain words, what it was computed from, and the arguments used."""

    verdict: str
    inputs: tuple[Entity, ...]
    settings: Mapping[str, Setting]

    def _summary(self) -> str:
        return self.verdict
