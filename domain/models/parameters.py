"""What a fit estimates: age terms, indices, and the laws that turn them into rates."""

from collections.abc import Mapping
from typing import Self

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.terms import Axis


class AgeEffect(Record, kind="age_effect"):
    """A level or a free loading. `values` is draw x age, and `ages` the first age of each group."""

    name: str
    ages: tuple[int, ...]
    values: FloatArray


class Index(Record, kind="index"):
    """A series by calendar year or year of birth, from `first`. `values` is draw x year, NaN if not fitted."""

    name: str
    axis: Axis
    first: int
    values: FloatArray
    mean_reverting: bool = False

    @property
    def years(self) -> IntArray:
        return np.arange(self.first, self.first + self.values.shape[1])

    def at(self, years: IntArray, draw: int = 0) -> FloatArray:
        """The values in `years`: NaN outside the series."""
        places = years - self.first
        inside = (places >= 0) & (places < self.values.shape[1])
        return np.where(inside, self.values[draw, np.where(inside, places, 0)], np.nan)


class Parameters(Record, kind="parameters"):
    """`laws` holds one law for each population, by name."""

    age_effects: tuple[AgeEffect, ...]
    indices: tuple[Index, ...]
    laws: Mapping[str, RateLaw]

    def _check(self) -> None:
        names = [index.name for index in self.indices]
        needed = {name for law in self.laws.values() for name in law.index_names}
        if len(set(names)) < len(names) or not needed <= set(names):
            raise InputError("Each index that a rate law names must be given exactly once.")

    @property
    def draws(self) -> int:
        return int(self.indices[0].values.shape[0])

    def index(self, name: str) -> Index:
        return next(index for index in self.indices if index.name == name)

    def on_axis(self, axis: Axis) -> tuple[Index, ...]:
        return tuple(index for index in self.indices if index.axis == axis)

    def merged(self, other: Self) -> Self:
        """These parameters and `other`'s. Where both have a law for a population, `other`'s stands."""
        return self.replace(
            age_effects=self.age_effects + other.age_effects,
            indices=self.indices + other.indices,
            laws={**self.laws, **other.laws},
        )

    def predictor(self, population: str, years: IntArray, draw: int = 0) -> FloatArray:
        """Fitted age x year: NaN in the years and cohorts that were not fitted."""
        law = self.laws[population]
        ages = np.array(law.ages)
        places = {"period": years, "cohort": birth_years(ages, years)}
        indices = [self.index(name) for name in law.index_names]
        values = [index.at(places[index.axis], draw) for index in indices]
        return law.predictor(ages, law.coefficients[draw, :, :, None], values)

    def frame(self, axis: Axis) -> pd.DataFrame:
        series = {index.name: pd.Series(index.values[0], index.years) for index in self.on_axis(axis)}
        return pd.DataFrame(series, copy=True).rename_axis("year" if axis == "period" else "cohort")


def birth_years(mid_ages: FloatArray, years: IntArray) -> IntArray:
    """The cohort of each cell, age x year. An age group counts as its middle age, rounded down."""
    return years - np.floor(mid_ages).astype(np.int64)[:, None]
