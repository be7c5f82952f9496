"""An instrument's price and fair terms."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from longevity.domain.base.analysis import Analysis
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.results.risk import Estimate


class Prices(Analysis, kind="prices"):
    """An instrument's value and fair terms on each scenario set, with the measure that the set has.

    Made by `price`. `instrument` is the contract as priced, with its open terms fixed on `struck_on`.
    """

    view: ClassVar[str] = "prices"
    schema: ClassVar[Mapping[str, type]] = {
        "scenario_set": str,
        "measure": str,
        "figure": str,
        "value": float,
        "standard_error": float,
    }
    instrument: Instrument
    scenarios: Mapping[str, ScenarioSet]
    struck_on: ScenarioSet
    curve: YieldCurve

    def figure(self, name: str, scenario_set: str | None = None) -> Estimate:
        """One figure, such as "value" or "par_spread". The set may be left out if there is only one."""
        rows = self.rows
        if name not in set(rows["figure"]):
            raise InputError(unknown("figure", name, rows["figure"].unique()))
        found = rows[(rows["figure"] == name) & ((rows["scenario_set"] == scenario_set) | (scenario_set is None))]
        if len(found) != 1:
            raise InputError(f"Name one of the scenario sets: {listing(self.scenarios)}.")
        return Estimate(name, None, found["value"].item(), found["standard_error"].item())

    def _wide(self, values: str) -> pd.DataFrame:
        table = self.rows.pivot_table(values, ["scenario_set", "measure"], "figure", sort=False)
        return table.rename_axis(columns=None)

    def to_frame(self) -> pd.DataFrame:
        """Scenario set x figure."""
        return self._wide("value")

    def headline(self) -> dict[str, pd.DataFrame]:
        return {"Prices": self.to_frame().reset_index(), "Standard errors": self._wide("standard_error").reset_index()}

    def _summary(self) -> str:
        return self.instrument.terms
