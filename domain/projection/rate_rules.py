"""All that it takes to turn a path of indices into death rates."""

from collections.abc import Mapping
from typing import NamedTuple

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, unknown
from longevity.domain.base.ranges import MAX_AGE, Span, span
from longevity.domain.base.records import Record
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.terms import Axis
from longevity.domain.mortality.closure import Kannisto


class Track(Record, kind="track"):
    """Where one index lies in a path: `length` values from `column`, for the years from `first`."""

    axis: Axis
    first: int
    column: int
    length: int

    @property
    def columns(self) -> slice:
        return slice(self.column, self.column + self.length)


class RateRules(NamedTuple):
    """A simulation without its paths. The fields are those of `Simulation`."""

    laws: Mapping[str, RateLaw]
    tracks: Mapping[str, Track]
    base_rates: Mapping[str, FloatArray]
    closure: Kannisto
    data_year: int
    projected_years: int
    valuation_year: int
    months_into_year: int
    seed: int | None
    draws: int
    exposures: Mapping[str, FloatArray] | None
    last_published: Mapping[str, FloatArray]

    @property
    def youngest_ages(self) -> dict[str, int]:
        return {population: int(law.ages[0]) for population, law in self.laws.items()}


def projected_ages(youngest_ages: Mapping[str, int], population: str, ages: int | Span | None) -> Span:
    """`ages` as a range, refused unless the population has them."""
    if population not in youngest_ages:
        raise InputError(unknown("population", population, youngest_ages), ("population",))
    remedy = f"Fit the model, or start the basis, from a younger age if you need one; the table ends at {MAX_AGE}."
    return span(ages, (youngest_ages[population], MAX_AGE), "ages", f"The projection of {population!r}", remedy)
