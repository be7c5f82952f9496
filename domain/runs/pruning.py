"""The record that a store keeps of having been written from another."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis


class Pruning(Analysis, kind="pruning"):
    """What became of each entry of the store that this one was written from: it was kept, aggregated or removed.

    Made by `prune`. The `former` columns are the entry's there, with a run number of 0 if it was no run. `source` is
    that store's file name, and `pruned_at` an ISO 8601 time in UTC.
    """

    view: ClassVar[str] = "prunings"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        **dict.fromkeys(("source", "pruned_at", "action", "object_id", "former_id"), str),
        **dict.fromkeys(("former_entry", "former_run_number"), int),
        **dict.fromkeys(("former_hash", "former_previous_hash"), str),
    }

    def runs(self, action: str) -> list[str]:
        """The former ids of those that were "kept", "aggregated" or "removed"."""
        rows = self.rows
        return list(rows.loc[(rows["action"] == action) & (rows["former_run_number"] > 0), "former_id"])

    def headline(self) -> dict[str, pd.DataFrame]:
        runs = self.rows[self.columns["former_run_number"] > 0]
        return {
            "": pd.DataFrame(
                {"run": runs["former_id"].str[:12], "action": runs["action"], "is_now": runs["object_id"].str[:12]}
            )
        }

    def _summary(self) -> str:
        kept, aggregated, removed = (len(self.runs(action)) for action in ("kept", "aggregated", "removed"))
        return f"{kept} run(s) kept whole, {aggregated} in aggregate, and {removed} removed"
