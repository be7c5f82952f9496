"""A book of life annuities in payment."""

import functools
from collections.abc import Callable
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.arrays import BoolArray, FloatArray, IntArray, TextArray
from longevity.domain.errors import DataWarning, InputError, listing
from longevity.domain.instruments.instrument import Instrument, Need
from longevity.domain.population import SourceFile
from longevity.domain.ranges import MAX_AGE
from longevity.domain.scenario_block import ScenarioBlock

REQUIRED_COLUMNS = ("population", "age", "annual_amount")
COLUMNS = (*REQUIRED_COLUMNS, "policy_id")


class AnnuityBook(Instrument, kind="annuity_book"):
    """Single-life annuities, paid yearly in arrears up to age 120, and held by whoever owes them.

    Cash flows are expected values given each path's rates, so they carry no sampling risk.
    """

    populations: TextArray
    ages: IntArray
    annual_amounts: FloatArray
    policy_ids: TextArray | None = None
    source: SourceFile | None = None

    def _check(self) -> None:
        columns = [self.populations, self.ages, self.annual_amounts, self.policy_ids]
        if {column.shape for column in columns if column is not None} != {(self.ages.size,)}:
            raise InputError("Every column of a book must have one entry for each policy.")
        if not self.ages.size:
            raise InputError("The book has no policies. Add at least one.")
        check_policies(self.populations, self.ages.astype(float), self.annual_amounts, "policy {}".format)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """From the columns `population`, `age`, `annual_amount` and, if wanted, `policy_id`.

        `age` is the whole age at the valuation date. Any other column is reported, and ignored.
        """
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"Expected a DataFrame, not {type(frame).__name__}. For a file, use read_book.")
        return cls.from_table(frame, "The frame", lambda row: f"row {frame.index[row]}").announced(DataWarning)

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, owner: str, place: Callable[[int], str], source: SourceFile | None = None
    ) -> Self:
        """As `from_frame`, with `owner` and `place` naming the table and its rows in messages."""
        if missing := [column for column in REQUIRED_COLUMNS if column not in table.columns]:
            raise InputError(
                f"{owner} has no column {listing(map(repr, missing))}; it has {listing(table.columns)}. "
                f"Name the columns {listing(REQUIRED_COLUMNS)}."
            )
        if table.columns.has_duplicates:
            raise InputError(f"{owner} has two columns of the same name. Keep one.")
        populations = table["population"].astype(object).fillna("").to_numpy(np.str_)
        ages, amounts = (_numbers(table[column]) for column in ("age", "annual_amount"))
        check_policies(populations, ages, amounts, place, owner)
        ids = table["policy_id"].astype(object).fillna("").to_numpy(np.str_) if "policy_id" in table else None
        cautions = []
        if ignored := [column for column in table.columns if column not in COLUMNS]:
            cautions.append(
                f"{owner} has columns that were ignored: {listing(ignored, most=30)}. "
                "If one of them changes the benefit, the book's value does not reflect it."
            )
        if ids is not None and (repeated := np.unique(ids[pd.Index(ids).duplicated() & (ids != "")])).size:
            cautions.append(
                f"{owner} repeats the policy_id {listing(repeated)}. Every row is valued: remove any that is a copy."
            )
        return cls(populations, ages.astype(np.int64), amounts, ids, source, cautions=tuple(cautions))

    @functools.cached_property
    def _cohorts(self) -> dict[str, tuple[int, FloatArray]]:
        """For each population, its youngest age and the total amount at each age from there."""
        codes, names = pd.factorize(self.populations, sort=True)
        cohorts = {}
        for code, name in enumerate(names.tolist()):
            ages = self.ages[codes == code]
            youngest = int(ages.min())
            totals = np.bincount(ages - youngest, self.annual_amounts[codes == code])
            cohorts[name] = youngest, np.asarray(totals, dtype=float)
        return cohorts

    @property
    def label(self) -> str:
        return "annuity book"

    def needs(self) -> tuple[Need, ...]:
        return tuple(
            Need(name, youngest, MAX_AGE - 1, MAX_AGE - youngest) for name, (youngest, _) in self._cohorts.items()
        )

    def payment_times(self) -> FloatArray:
        return np.arange(1.0, self.horizon + 1)

    def block_cash_flows(self, block: ScenarioBlock) -> FloatArray:
        flows = np.zeros((self.horizon, block.size))
        for name, (youngest, amounts) in self._cohorts.items():
            years = block.survival(name, youngest, youngest + amounts.size - 1, self.horizon)
            for elapsed, alive in enumerate(years):
                flows[elapsed] -= amounts[: len(alive)] @ alive
        return flows

    def to_frame(self) -> pd.DataFrame:
        columns = zip(COLUMNS, (self.populations, self.ages, self.annual_amounts, self.policy_ids), strict=True)
        return pd.DataFrame({name: values for name, values in columns if values is not None})

    def _summary(self) -> str:
        return (
            f"{self.ages.size:,} policies of {listing(self._cohorts)}, ages {self.ages.min()}-{self.ages.max()}, "
            f"{self.annual_amounts.sum():,.0f} a year"
        )


def _numbers(column: pd.Series) -> FloatArray:
    """NaN for whatever is no number. Dates and booleans would otherwise pass as counts."""
    if column.dtype.kind in "bmM":
        return np.full(len(column), np.nan)
    return pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)


def check_policies(
    populations: TextArray, ages: FloatArray, amounts: FloatArray, place: Callable[[int], str], owner: str = "The book"
) -> None:
    rules: dict[str, BoolArray] = {
        "population must be given": populations != "",
        f"age must be a whole number from 0 to {MAX_AGE - 1}": (
            (ages >= 0) & (ages < MAX_AGE) & (ages == np.floor(ages))
        ),
        "annual_amount must be a number, zero or more": np.isfinite(amounts) & (amounts >= 0),
    }
    faults = [
        f"{rule} ({listing(map(place, np.flatnonzero(~holds).tolist()), most=20)})"
        for rule, holds in rules.items()
        if not holds.all()
    ]
    if faults:
        raise InputError(f"{owner} has policies to correct: {'; '.join(faults)}.")
