"""What checking a stored run finds, and how two runs differ."""

from typing import Literal

import pandas as pd

from longevity.domain.base.records import Record

Outcome = Literal["identical", "within_tolerance", "corrected", "different", "not_recomputed"]
Verdict = Literal["identical", "within_tolerance", "corrected", "different", "intact", "damaged"]


class Check(Record, kind="check"):
    """One object, computed again. `difference` is the largest relative one, and `detail` says where it is.

    If it is "corrected", `correction` names the corrections that bear on it.
    """

    name: str
    function: str | None
    outcome: Outcome
    difference: float
    detail: str
    correction: str | None = None


class Verification(Record, kind="verification"):
    """Made by `verify`. `damage` lists rows that no longer match their hashes, and `head` is the chain's last hash.

    The verdict is "intact" if the hashes hold and nothing was recomputed.
    """

    run_id: str | None
    head: str | None
    tolerance: float
    damage: tuple[str, ...]
    checks: tuple[Check, ...]
    notes: tuple[str, ...]

    @property
    def verdict(self) -> Verdict:
        outcomes = {check.outcome for check in self.checks}
        worst_first: tuple[Verdict, ...] = ("different", "corrected", "within_tolerance", "identical")
        return "damaged" if self.damage else next((one for one in worst_first if one in outcomes), "intact")

    @property
    def passed(self) -> bool:
        return self.verdict not in ("corrected", "different", "damaged")

    def __bool__(self) -> bool:
        return self.passed

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([check.field_values() for check in self.checks], columns=list(Check.__dataclass_fields__))

    def _summary(self) -> str:
        return self.summary

    @property
    def summary(self) -> str:
        if self.damage:
            return f"DAMAGED. {self.damage[0]}"
        done = [check for check in self.checks if check.outcome != "not_recomputed"]
        unequal = [check for check in done if check.outcome == self.verdict != "identical"]
        left = len(self.checks) - len(done)
        given = f" {left} other result(s) could not be recomputed." * (left > 0)
        if self.verdict == "different":
            return f"DIFFERENT. The first is {unequal[0].name}: {unequal[0].detail}."
        if self.verdict == "corrected":
            first = unequal[0]
            return (
                f"CORRECTED. An earlier version made this run, and corrections change {len(unequal)} of its results. "
                f"The first is {first.name} ({first.correction}): {first.detail}. Run the study again.{given}"
            )
        if self.verdict == "within_tolerance":
            largest = max(check.difference for check in unequal)
            return (
                f"Equal within {self.tolerance:g}. The first of {len(unequal)} that is not identical is "
                f"{unequal[0].name}, and the largest relative difference {largest:.1g}.{given}"
            )
        if self.verdict == "identical":
            return f"Identical. The hashes hold, and {len(done)} computation(s) gave the same bits again.{given}"
        return f"Intact. The hashes hold, and nothing was recomputed.{given}"


class Change(Record, kind="change"):
    """`before` or `after` is None where one run lacks the item."""

    part: Literal["input", "setting", "software", "result"]
    name: str
    item: str
    before: float | str | None
    after: float | str | None
    standard_error: float | None = None


class RunDiff(Record, kind="run_diff"):
    """Made by `diff`. It is false if the runs have the same inputs, settings, software and results."""

    before: str
    after: str
    changes: tuple[Change, ...]

    def __bool__(self) -> bool:
        return bool(self.changes)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            [change.field_values() for change in self.changes], columns=list(Change.__dataclass_fields__)
        )

    def _summary(self) -> str:
        return self.summary

    @property
    def summary(self) -> str:
        parts = [change.part for change in self.changes]
        counts = ", ".join(
            f"{parts.count(part)} in {part}{'s' * (part != 'software')}" for part in dict.fromkeys(parts)
        )
        return f"{self.before[:12]} to {self.after[:12]}: {f'differences: {counts}' if parts else 'no differences'}"
