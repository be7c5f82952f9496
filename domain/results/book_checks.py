"""A book's membership in totals, and what looks wrong in it."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.records import Entity, Figures
from longevity.domain.instruments.book import Book


class MembershipTotals(Analysis, kind="membership_totals"):
    """The rows, people and amounts of a book by status and population, with their ages. "all" is the total.

    A member with several rows counts as one person under each status. `weighted_age` is the mean by amounts.
    `youngest` and `oldest` are ages last birthday.
    """

    view: ClassVar[str] = "membership_totals"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "status": str,
        "population": str,
        "policies": int,
        "people": int,
        "amount": float,
        "mean_age": float,
        "weighted_age": float,
        "youngest": float,
        "oldest": float,
    }
    labels: ClassVar[tuple[str, ...]] = ("status", "population")


class DataChecks(Analysis, kind="data_checks"):
    """Each check on a book's data, with the policies that fail it. `first_policies` counts from 0."""

    view: ClassVar[str] = "data_checks"
    view_since: ClassVar[int] = 2
    schema: ClassVar[Mapping[str, type]] = {
        "check": str,
        "description": str,
        "policies": int,
        "amount": float,
        "first_policies": str,
    }
    labels: ClassVar[tuple[str, ...]] = ("check",)


class BookChecks(Entity, kind="book_checks"):
    """Made by `check_book`."""

    book: Book
    totals: MembershipTotals
    checks: DataChecks

    @property
    def failures(self) -> pd.DataFrame:
        rows = self.checks.rows
        return rows[rows["policies"] > 0].set_index("check")

    @property
    def passed(self) -> bool:
        return self.failures.empty

    def to_frame(self) -> pd.DataFrame:
        return self.totals.rows.set_index(["status", "population"])

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"Members": self.totals.rows, "To look into": self.failures.reset_index(drop=True)}

    def key_figures(self) -> Figures:
        return self.totals.key_figures()

    def named_parts(self) -> dict[str, Entity]:
        return {"totals": self.totals, "checks": self.checks}

    def __str__(self) -> str:
        return self._with_tables()

    def _summary(self) -> str:
        checks = len(self.checks.rows)
        return f"all {checks} checks pass" if self.passed else f"{len(self.failures)} of {checks} checks find something"
