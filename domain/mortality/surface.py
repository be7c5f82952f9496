"""One population's observed mortality, by age and calendar year."""

import functools
from collections.abc import Callable
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray, seal
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE, Span, at_least, label, span
from longevity.domain.base.records import Entity
from longevity.domain.base.source_file import SourceFile
from longevity.domain.mortality import life_table as tables
from longevity.domain.mortality.age_groups import AgeGroups
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.population import Population, Sex

# The age structure within groups is judged from this many years.
_YEARS_POOLED = 5
_GRIDS = ("death_values", "exposure_values", "given_rates")

PANDEMIC_YEARS = (2020, 2021, 2022)


class MortalitySurface(Entity, kind="mortality_surface"):
    """Deaths and central exposures, or rates alone, on a grid of age x year. NaN marks a missing cell.

    `ages` holds the first age of each group. The last group ends at `last_age`, or is open if that is None.
    `origin` is the surface as first read, before any selection or grouping.
    """

    population: Population
    ages: IntArray
    last_age: int | None
    years: IntArray
    death_values: FloatArray | None = None
    exposure_values: FloatArray | None = None
    given_rates: FloatArray | None = None
    sources: tuple[SourceFile, ...] = ()
    origin: "MortalitySurface | None" = None

    def _check(self) -> None:
        for name, axis in (("ages", self.ages), ("years", self.years)):
            if axis.ndim != 1 or not axis.size or (np.diff(axis) <= 0).any():
                raise InputError(f"The {name} of {self.name!r} must be a rising list, each given once.")
        if self.ages[0] < 0 or (self.last_age is not None and self.last_age < self.ages[-1]):
            raise InputError(f"The ages of {self.name!r} must start at 0 or above and end at last_age.")
        if self.years[-1] - self.years[0] >= self.years.size:
            gaps = np.setdiff1d(np.arange(self.years[0], self.years[-1]), self.years).tolist()
            raise InputError(
                f"{self.name!r} has no data for the years {listing(gaps)}. Add them, with missing values if need be."
            )
        present = [name for name in _GRIDS if getattr(self, name) is not None]
        if present not in (["death_values", "exposure_values"], ["given_rates"]):
            raise InputError(f"{self.name!r} needs either deaths and exposures, or rates alone.")
        for name, what in zip(_GRIDS, ("deaths", "exposures", "rates"), strict=True):
            if name in present:
                self._check_grid(getattr(self, name), what)

    def _check_grid(self, grid: FloatArray, what: str) -> None:
        if grid.shape != (self.ages.size, self.years.size):
            raise InputError(
                f"The {what} of {self.name!r} have shape {grid.shape}, but there are {self.ages.size} ages "
                f"and {self.years.size} years. Give one row for each age and one column for each year."
            )
        if (bad := (grid < 0) | np.isinf(grid)).any():
            raise InputError(
                f"The {what} of {self.name!r} are negative or infinite at {self.describe_cells(bad)}. "
                "Correct them, or mark them as missing."
            )

    @classmethod
    def from_arrays(
        cls,
        name: str,
        *,
        ages: ArrayLike,
        years: ArrayLike,
        deaths: ArrayLike | None = None,
        exposures: ArrayLike | None = None,
        rates: ArrayLike | None = None,
        sex: Sex | None = None,
        open_ended: bool = False,
    ) -> Self:
        """From age x year arrays. The last age group is as wide as the one before, unless `open_ended`."""
        starts: IntArray = checked(ages, IntArray, "ages")
        width = int(starts[-1] - starts[-2]) if starts.size > 1 else 1
        return cls(
            Population(name, sex),
            starts,
            None if open_ended or not starts.size else int(starts[-1]) + width - 1,
            checked(years, IntArray, "years"),
            checked(deaths, FloatArray | None, "deaths"),
            checked(exposures, FloatArray | None, "exposures"),
            checked(rates, FloatArray | None, "rates"),
        )

    @property
    def name(self) -> str:
        return self.population.name

    @property
    def year_span(self) -> Span:
        return int(self.years[0]), int(self.years[-1])

    @property
    def widths(self) -> FloatArray:
        """Years of age in each group: infinite for an open one."""
        end = np.inf if self.last_age is None else self.last_age + 1.0
        return np.diff(np.append(self.ages, end))

    @property
    def last_closed_age(self) -> int:
        """The oldest age that is not in an open group."""
        return int(self.ages[-1]) - 1 if self.last_age is None else self.last_age

    @property
    def mid_ages(self) -> FloatArray:
        """The middle whole age of each group: 65 for the single age 65, and 67 for 65-69."""
        return self.ages + (self.widths - 1) / 2

    @property
    def has_age_groups(self) -> bool:
        """Whether any closed group is wider than a year."""
        return bool((np.isfinite(self.widths) & (self.widths > 1)).any())

    def age_groups(self, year: int | None = None) -> AgeGroups:
        """The closed groups, with the age structure of the years up to `year` (default: the last)."""
        closed = np.isfinite(self.widths)
        end = self.years.size if year is None else year + 1 - self.year_span[0]
        recent = (closed, slice(max(end - _YEARS_POOLED, 0), end))
        rates = self.rate_values[recent]
        weights = np.where(np.isnan(rates), 0, self.counts()[1][recent] if self.has_counts else 1)
        totals = weights.sum(axis=1)
        pooled_rates = np.nansum(rates * weights, axis=1) / np.where(totals > 0, totals, 1)
        mean_exposures = totals / np.maximum(np.isfinite(rates).sum(axis=1), 1) if self.has_counts else None
        return AgeGroups(self.ages[closed], self.widths[closed].astype(np.int64), pooled_rates, mean_exposures)

    def at_single_ages(self, year: int) -> FloatArray:
        """One year's observed rates at every age of the closed groups."""
        rates = self.rate_values[np.isfinite(self.widths), year - self.year_span[0]]
        return self.age_groups(year).spread(rates) if self.has_age_groups else rates

    def in_own_groups(self, rates: FloatArray) -> FloatArray:
        """Path x age group, from path x single age: each group's mean, weighted by its exposures."""
        return self.age_groups().grouped(rates) if self.has_age_groups else rates

    @property
    def age_labels(self) -> list[str]:
        return [
            f"{age}+" if np.isinf(width) else label((age, age + int(width) - 1))
            for age, width in zip(self.ages.tolist(), self.widths, strict=True)
        ]

    @property
    def has_counts(self) -> bool:
        return self.given_rates is None

    def counts(self) -> tuple[FloatArray, FloatArray]:
        """Deaths and exposures as arrays."""
        if self.death_values is None or self.exposure_values is None:
            raise InputError(
                f"{self.name!r} holds rates only, and this needs deaths and exposures. Read those too, "
                'or fit a model that works on rates: LeeCarter(method="svd") or HeligmanPollard().'
            )
        return self.death_values, self.exposure_values

    @functools.cached_property
    def rate_values(self) -> FloatArray:
        """Central rates as an array: NaN where a cell is missing or has no exposure."""
        if self.given_rates is not None:
            return self.given_rates
        deaths, exposures = self.counts()
        rates = np.full(deaths.shape, np.nan)
        np.divide(deaths, exposures, out=rates, where=exposures > 0)
        return seal(rates)

    @property
    def deaths(self) -> pd.DataFrame:
        return self.framed(self.counts()[0])

    @property
    def exposures(self) -> pd.DataFrame:
        return self.framed(self.counts()[1])

    @property
    def rates(self) -> pd.DataFrame:
        return self.framed(self.rate_values)

    def framed(self, grid: FloatArray) -> pd.DataFrame:
        """A copy of an array on this grid, labelled by age and year."""
        return pd.DataFrame(
            grid, index=pd.Index(self.ages, name="age"), columns=pd.Index(self.years, name="year"), copy=True
        )

    def describe_cells(self, mask: BoolArray) -> str:
        labels = self.age_labels
        return listing((f"age {labels[row]} in {self.years[at]}" for row, at in np.argwhere(mask)), most=4)

    @recorded
    def select(self, ages: int | Span | None = None, years: int | Span | None = None) -> Self:
        """The part within these ranges. An age range must not cut through a group."""
        start, stop = np.subtract(span(years, self.year_span, "years", repr(self.name)), self.years[0])
        low, high, last_age = 0, self.ages.size, self.last_age
        if ages is not None:
            top = max(MAX_AGE, int(self.ages[-1])) if self.last_age is None else self.last_age
            first, last_age = span(ages, (int(self.ages[0]), top), "ages", repr(self.name))
            low, high = self._group_holding(first), self._group_holding(last_age) + 1
            self._refuse_cut(low, first != self.ages[low])
            self._refuse_cut(high - 1, last_age + 1 != self.ages[high - 1] + self.widths[high - 1])
        return self._derived(
            self.ages[low:high], last_age, self.years[start : stop + 1], lambda grid: grid[low:high, start : stop + 1]
        )

    def _group_holding(self, age: int) -> int:
        return int(np.searchsorted(self.ages, age, side="right")) - 1

    def _refuse_cut(self, group: int, cuts: bool) -> None:
        if cuts:
            remedy = (
                f"End them at {self.ages[group] - 1} or lower."
                if np.isinf(self.widths[group])
                else "Start them at the first age of a group and end them at the last."
            )
            raise InputError(
                f"The chosen ages cut through the group {self.age_labels[group]} of {self.name!r}. {remedy}", ("ages",)
            )

    @recorded
    def group_ages(self, width: int) -> Self:
        """Sum into groups of `width` years from the first age up. A group with a missing cell is missing.

        The last closed group may be narrower. An open group stays as it is.
        """
        width = at_least(width, 1, "group_ages")
        self.counts()
        end = self.ages[-1] if self.last_age is None else self.last_age
        starts = np.union1d(np.arange(self.ages[0], end, width), self.ages[:1])
        if self.last_age is None or (end - self.ages[0]) % width == 0:
            starts = np.union1d(starts, [end])
        if cut := np.setdiff1d(starts, self.ages).tolist():
            raise InputError(
                f"Groups of {width} years would split the group {self.age_labels[self._group_holding(cut[0])]} "
                f"of {self.name!r}. Choose a multiple of its width.",
                ("group_ages",),
            )
        rows = np.searchsorted(self.ages, starts)
        return self._derived(starts, self.last_age, self.years, lambda grid: np.add.reduceat(grid, rows))

    def _derived(
        self, ages: IntArray, last_age: int | None, years: IntArray, change: Callable[[FloatArray], FloatArray]
    ) -> Self:
        if (ages.size, years.size) == (self.ages.size, self.years.size):
            return self
        grids = {name: change(grid) for name in _GRIDS if (grid := getattr(self, name)) is not None}
        origin = self.origin or self
        return self.replace(ages=ages, last_age=last_age, years=years, origin=origin, cautions=(), **grids)

    def differences(self, direction: Literal["horizontal", "diagonal"] = "horizontal") -> pd.DataFrame:
        """Age x year: `m(x, t) - m(x, t - 1)`, or along the cohort, `m(x, t) - m(x - 1, t - 1)`."""
        rates = self.rates
        if checked(direction, Literal["horizontal", "diagonal"], "direction") == "horizontal":
            return rates.diff(axis="columns").iloc[:, 1:]
        if (self.widths != 1).any():
            raise InputError(f"A cohort's steps need single ages, and {self!r} has groups. Select ages without them.")
        return (rates - rates.shift(1).shift(1, axis="columns")).iloc[1:, 1:]

    def life_table(self, year: int, closure: Kannisto = Kannisto()) -> pd.DataFrame:  # noqa: B008
        """The period table of one year: m, q, l, d, L, T and e, by age.

        A surface without an open group is closed to age 120. With one, the oldest ages are pooled into it
        as far down as their exposure or deaths have run out.
        """
        one_year = self.select(years=checked(year, int, "year"))
        if self.last_age is None and self.has_counts:
            one_year = one_year._pooled_at_the_top()
        rates, ages, widths = one_year.rate_values, one_year.ages, one_year.widths
        unusable = np.isnan(rates) | ((rates == 0) & np.isinf(widths)[:, None])
        if unusable.any():
            raise InputError(
                f"{self.name!r} has no rate at {one_year.describe_cells(unusable)}, so it has no life table "
                "there. Select ages or a year without gaps."
            )
        if self.last_age is None:
            return tables.life_table(ages, widths, rates[:, 0])
        base = max(2, int((ages > self.last_age - closure.fit_ages).sum()))
        if ages.size < base:
            raise InputError(f"A life table of {self.name!r} needs two ages or more. Select more.")
        above = np.arange(self.last_age + 1, max(MAX_AGE, self.last_age + 1) + 1)
        closed = closure.extend(
            one_year.mid_ages[-base:], rates[-base:], above.astype(float), f"{self.name!r} in {year}"
        )
        closed_widths = np.append(np.ones(above.size - 1), 0.0)
        return tables.life_table(np.append(ages, above), np.append(widths, closed_widths), np.append(rates, closed))

    def _pooled_at_the_top(self) -> Self:
        deaths, exposures = self.counts()
        dying = np.flatnonzero((deaths > 0) & (exposures > 0))
        empty = np.flatnonzero(exposures == 0)
        top = min(dying[-1] if dying.size else 0, max(empty[0] - 1, 0) if empty.size else self.ages.size)
        rows = np.arange(top + 1)
        return self._derived(self.ages[rows], None, self.years, lambda grid: np.add.reduceat(grid, rows))

    def to_frame(self) -> pd.DataFrame:
        """One row for each age and year."""
        grids = dict(zip(("deaths", "exposure"), self.counts(), strict=True)) if self.has_counts else {}
        index = pd.MultiIndex.from_product([self.years, self.ages], names=["year", "age"])
        columns = {name: grid.T.ravel() for name, grid in (grids | {"rate": self.rate_values}).items()}
        return pd.DataFrame(columns, index=index).reset_index()

    def _summary(self) -> str:
        top = f"{self.ages[-1]}+" if self.last_age is None else self.last_age
        groups = f" in {self.ages.size} groups" if (self.widths[:-1] > 1).any() else ""
        return f"{self.name!r}, ages {self.ages[0]}-{top}{groups}, years {label(self.year_span)}"
