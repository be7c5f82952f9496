"""Results of statistical tests."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import pandas as pd

from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.finding import Finding


class Outcome(NamedTuple):
    """One row of HypothesisTests. `series` is "all" for a joint test, and `distribution` gives the p-value."""

    test: str
    series: str
    null_hypothesis: str
    lags: int
    statistic: float
    degrees_of_freedom: float
    critical_value: float
    p_value: float
    rejected: bool
    distribution: str


class HypothesisTests(Finding, kind="hypothesis_tests"):
    """Cointegration, threshold, likelihood-ratio and residual tests, one to a row."""

    view: ClassVar[str] = "tests"
    schema: ClassVar[Mapping[str, type]] = dict(Outcome.__annotations__)

    def outcome(self, test: str | None = None, series: str = "all") -> Outcome:
        """One row: the only one, or that of this test and series."""
        rows = [Outcome(*row) for row in self.rows.itertuples(index=False)]
        found = [row for row in rows if test is None or (row.test, row.series) == (test, series)]
        if len(found) != 1:
            choices = listing((f"{row.test!r} of {row.series!r}" for row in rows), most=20)
            raise InputError(f"Give outcome() a test and a series that pick one row, or see to_frame(): {choices}.")
        return found[0]

    @property
    def statistic(self) -> float:
        return self.outcome().statistic

    @property
    def p_value(self) -> float:
        return self.outcome().p_value

    def headline(self) -> dict[str, pd.DataFrame]:
        table = self.rows.dropna(axis="columns", how="all")
        return {f"Null distribution: {listing(table['distribution'].unique())}": table.drop(columns="distribution")}


class JohansenTests(HypothesisTests, kind="johansen_tests"):
    """Johansen's trace and maximum-eigenvalue tests of each cointegrating rank, from 0 up."""

    def statistics(self, test: str = "trace") -> pd.Series:
        """By rank under the null: "trace" or "max_eigenvalue"."""
        return self._of(test)["statistic"]

    def rank(self, test: str = "trace") -> int:
        """The first rank that is not rejected."""
        rejected: list[bool] = self._of(test)["rejected"].tolist()
        return [*rejected, False].index(False)

    def _of(self, test: str) -> pd.DataFrame:
        rows = self.rows
        if test not in set(rows["test"]):
            raise InputError(f"The test is 'trace' or 'max_eigenvalue', not {test!r}.")
        return rows[rows["test"] == test].reset_index(drop=True).rename_axis("rank")


class UnitRootTests(Finding, kind="unit_root_tests"):
    """ADF, Phillips-Perron and KPSS for each series, and the conclusion that they reach together.

    A series is stationary if both unit-root tests reject and KPSS does not, and non-stationary if KPSS alone rejects.
    `phillips_perron` is the statistic Z(t). Its Z(alpha) has no say in the conclusion.
    """

    view: ClassVar[str] = "unit_root_tests"
    schema: ClassVar[Mapping[str, type]] = {
        "series": str,
        "adf": float,
        "adf_lags": int,
        "adf_p_value": float,
        "phillips_perron": float,
        "phillips_perron_p_value": float,
        "kpss": float,
        "kpss_bandwidth": int,
        "kpss_p_value": float,
        "conclusion": str,
        "z_alpha": float,
        "z_alpha_p_value": float,
    }
    columns_since: ClassVar[Mapping[str, int]] = {"z_alpha": 2, "z_alpha_p_value": 2}
