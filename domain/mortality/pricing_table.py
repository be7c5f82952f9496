"""A period life table that stands still, against which books are priced."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.base.records import Entity
from longevity.domain.base.source_file import SourceFile
from longevity.domain.mortality.age_groups import YOUNGEST_WEIGHTED_AGE
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.status import status_tables_in
from longevity.domain.mortality.surface import MortalitySurface


class PricingTable(Entity, kind="pricing_table"):
    """For each population, m at every single age from its youngest to 119.

    `origin` holds the objects that it was made from, `sources` the files that it was read from, and
    `titles` the names that they publish it under.
    """

    rates: Mapping[str, FloatArray]
    origin: tuple[Entity, ...] = ()
    sources: tuple[SourceFile, ...] | None = None
    titles: tuple[str, ...] | None = None

    def _check(self) -> None:
        for name, rates in self.rates.items():
            if rates.ndim != 1 or not 0 < rates.size <= MAX_AGE or not (rates >= 0).all():
                raise InputError(f"The pricing table of {name!r} needs a rate of zero or more at each of its ages.")

    @classmethod
    def from_q(cls, tables: Mapping[str, pd.Series]) -> Self:
        """From each population's death probabilities by single age, which run to age 119 or to a q of 1."""
        rates = {}
        for name, given in tables.items():
            q = pd.Series(given).sort_index()
            ages, values = q.index.to_numpy(), checked(q.to_numpy(), FloatArray, name)
            if q.empty or ages.dtype.kind not in "iu" or (np.diff(ages) != 1).any() or not 0 <= ages[0] < MAX_AGE:
                raise InputError(f"The table of {name!r} needs one q for each whole age, without gaps.")
            if not ((values >= 0) & (values <= 1)).all():
                raise InputError(f"The table of {name!r} has a q outside 0 to 1. Give fractions, not per mille.")
            if ages[-1] < MAX_AGE - 1 and values[-1] < 1:
                raise InputError(f"The table of {name!r} stops at age {ages[-1]}. Extend it to 119, or end it with 1.")
            with np.errstate(divide="ignore"):
                rates[name] = -np.log1p(-np.append(values, np.ones(MAX_AGE))[: MAX_AGE - ages[0]])
        return cls(rates)

    @classmethod
    def from_surfaces(cls, *surfaces: MortalitySurface, year: int | None = None) -> "PricingTable":
        """The observed life tables of `year` (default: the last). Age groups are spread over their ages."""
        return observed_table(surfaces, year)

    @property
    def youngest_ages(self) -> dict[str, int]:
        return {name: MAX_AGE - rates.size for name, rates in self.rates.items()}

    def to_frame(self) -> pd.DataFrame:
        """q, age x population."""
        columns = {name: pd.Series(-np.expm1(-m), range(MAX_AGE - m.size, MAX_AGE)) for name, m in self.rates.items()}
        return pd.DataFrame(columns).rename_axis("age")

    def _summary(self) -> str:
        return listing(f"{name} from age {age}" for name, age in self.youngest_ages.items())


@recorded
def observed_table(surfaces: tuple[MortalitySurface, ...], year: int | None) -> PricingTable:
    rates = {
        surface.name: _observed_rates(surface, surface.year_span[1] if year is None else year) for surface in surfaces
    }
    return PricingTable(rates, surfaces)


def _observed_rates(surface: MortalitySurface, year: int) -> FloatArray:
    table = surface.life_table(year)["m"]
    rates = table.reindex(range(table.index[0], MAX_AGE), method="ffill")
    if not surface.has_age_groups or np.isfinite(surface.widths).sum() < 2:
        return rates.to_numpy()
    spread = pd.Series(surface.at_single_ages(year), surface.age_groups(year).ages)
    # The life table may have pooled its oldest groups into the open one.
    is_usable = (spread.index >= YOUNGEST_WEIGHTED_AGE) & (spread.index < table.index[-1]) & (spread > 0)
    rates.update(spread[is_usable & np.isfinite(spread)])
    if surface.last_age is not None and surface.last_age < MAX_AGE - 1:
        closure = Kannisto()
        base = rates.loc[: surface.last_age].iloc[-closure.fit_ages :]
        above = np.arange(surface.last_age + 1.0, MAX_AGE)
        owner = f"{surface.name!r} in {year}"
        rates.iloc[-above.size :] = closure.extend(base.index.to_numpy(float), base.to_numpy()[:, None], above, owner)[
            :, 0
        ]
    return rates.to_numpy()


class TableRates(RateSource):
    """A pricing table as a single path on which no year differs from another."""

    size, valuation_year = 1, 0

    def __init__(self, table: PricingTable) -> None:
        self._table = table
        self.status_tables = status_tables_in(table.rates)

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._table.rates[population][np.arange(first_age, last_age + 1) - MAX_AGE, None]
