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
from longevity.domain.mortality.rate_source import RateSource
from longevity.domain.mortality.surface import MortalitySurface


class PricingTable(Entity, kind="pricing_table"):
    """For each population, m at every single age from its youngest to 119.

    `origin` holds the objects that it was made from, and `sources` the files that it was read from.
    """

    rates: Mapping[str, FloatArray]
    origin: tuple[Entity, ...] = ()
    sources: tuple[SourceFile, ...] | None = None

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
        """The observed life tables of `year` (default: the last). A group's rate holds at each of its ages."""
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
    rates = {}
    for surface in surfaces:
        table = surface.life_table(surface.year_span[1] if year is None else year)["m"]
        rates[surface.name] = table.reindex(range(table.index[0], MAX_AGE), method="ffill").to_numpy()
    return PricingTable(rates, surfaces)


class TableRates(RateSource):
    """A pricing table as a single path on which no year differs from another."""

    size, valuation_year = 1, 0

    def __init__(self, table: PricingTable) -> None:
        self._table = table

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        return self._table.rates[population][np.arange(first_age, last_age + 1) - MAX_AGE, None]
