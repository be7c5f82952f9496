"""The results of a study under several settings."""

import json
from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import listing
from longevity.domain.base.records import Entity, Record
from longevity.domain.runs.run import with_parts


class Variant(Record, kind="variant"):
    """`settings` is JSON."""

    settings: str
    results: Mapping[str, Entity]


class Sweep(Analysis, kind="sweep"):
    """The key figures of each variant of a sweep. settings is JSON, and variants count from 1.

    Made by `sweep`. `variants` holds the results themselves.
    """

    view: ClassVar[str] = "sweeps"
    schema: ClassVar[Mapping[str, type]] = {
        "variant": int,
        "settings": str,
        "result": str,
        "figure": str,
        "value": float,
        "standard_error": float,
    }
    labels: ClassVar[tuple[str, ...]] = ("variant", "result", "figure")
    variants: tuple[Variant, ...]

    @property
    def settings(self) -> pd.DataFrame:
        """Variant x setting."""
        numbers = pd.RangeIndex(1, len(self.variants) + 1, name="variant")
        return pd.DataFrame([json.loads(variant.settings) for variant in self.variants], numbers)

    def _figures(self) -> pd.DataFrame:
        rows = self.rows
        if rows["result"].nunique() > 1:
            rows["figure"] = rows["result"] + " " + rows["figure"]
        return rows.pivot(index="variant", columns="figure", values="value").reindex(columns=rows["figure"].unique())

    def to_frame(self) -> pd.DataFrame:
        """A row for each variant: its settings, and then its figures."""
        return pd.concat([self.settings, self._figures()], axis=1)

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"Variants": self.settings.reset_index(), "Figures, by variant": self._figures().T.reset_index()}

    def named_parts(self) -> dict[str, Entity]:
        return {
            part: entity
            for number, variant in enumerate(self.variants, start=1)
            for name, result in variant.results.items()
            for part, entity in with_parts(f"{number}.{name}", result).items()
        }

    def _summary(self) -> str:
        return f"{len(self.variants)} variants of {listing(self.settings)}"
