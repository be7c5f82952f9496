"""Improvements that start from a population's own, and converge to a rate that the user sets."""

import functools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError, listing
from longevity.domain.base.ranges import MAX_AGE, Span, at_least
from longevity.domain.mortality.age_year_grid import AgeYearGrid
from longevity.domain.mortality.improvement import EVERY_POPULATION, Improvement, ImprovementScale
from longevity.domain.mortality.recent_improvements import RecentImprovements, recent_improvements
from longevity.domain.mortality.surface import PANDEMIC_YEARS, MortalitySurface

USUAL_TAPER: Span = (85, 110)
USUAL_PERIOD_YEARS = 20
_FITTED_AGES: Span = (20, 100)
_FEWEST_AGES, _FEWEST_YEARS = 20, 15
# An old cohort's past says little of its future, so convergence is over by this age, or after five years.
_CONVERGED_BY_AGE, _SHORTEST_CONVERGENCE = 100, 5
# Fitted improvements fade from the oldest fitted age to nothing at this one.
_NO_IMPROVEMENT_FROM = 110


def share_remaining(elapsed: ArrayLike, period: ArrayLike) -> FloatArray:
    """`1 - 3 s² + 2 s³` for `s = elapsed / period`: from 1 to 0, and flat at both ends."""
    s = np.clip(np.divide(elapsed, period), 0, 1)
    return np.asarray(1 - 3 * s**2 + 2 * s**3)


def tapered(ages: ArrayLike, taper: Span) -> FloatArray:
    """1 up to the first age of `taper`, and falling in a line to 0 at the last."""
    return np.asarray(np.interp(np.asarray(ages, float), taper, (1, 0)))


class LongTermRate(Improvement, kind="long_term_rate"):
    """Each population's smoothed improvements up to the end of its data, and from there on a path to `rate`.

    `t` years on, `f(x) = L(x) + w(t, period_years) (A(x) - L(x)) + w(t, cohort_years) C(x - t)`. `A` and `C` are the
    last year's improvements by age and by cohort, `L` is `rate` tapered to zero over the ages of `taper`, and `w` is
    `share_remaining`. Each convergence ends by age 100, but takes five years at least.

    `populations` maps the table's names to national data. A plain list goes by each one's name, and by its sex. The fit
    takes the ages 20-100 in the last `window` years, without `exclude_years`: by default 2020-2022. A higher
    `smoothing` follows the latest years less.
    """

    rate: float
    populations: Mapping[str, MortalitySurface] | tuple[MortalitySurface, ...] | MortalitySurface
    smoothing: float = 7.0
    window: int = 41
    exclude_years: tuple[int, ...] = PANDEMIC_YEARS
    period_years: int = USUAL_PERIOD_YEARS
    cohort_years: int = 40
    taper: Span = USUAL_TAPER

    def _check(self) -> None:
        if not -0.02 <= self.rate <= 0.05:
            raise InputError("The long-term rate is a fraction from -0.02 to 0.05. Give 0.015 for 1.5%.", ("rate",))
        if not 4 <= self.smoothing <= 10:
            raise InputError("smoothing is a power of ten from 4 to 10, such as 7.", ("smoothing",))
        if not 0 <= self.taper[0] < self.taper[1]:
            raise InputError("Give taper as two rising ages, such as (85, 110).", ("taper",))
        at_least(self.window, _FEWEST_YEARS, "window")
        for key in ("period_years", "cohort_years"):
            if not _SHORTEST_CONVERGENCE <= getattr(self, key) <= 100:
                raise InputError(f"{key} must be from {_SHORTEST_CONVERGENCE} to 100.", (key,))
        if not self.surfaces:
            raise InputError("Give the data of one population or more.", ("populations",))
        for surface in self.surfaces.values():
            self._selected(surface)

    @property
    def surfaces(self) -> dict[str, MortalitySurface]:
        """Under each name by which a table may ask for it."""
        if isinstance(self.populations, Mapping):
            return dict(self.populations)
        given = self.populations if isinstance(self.populations, tuple) else (self.populations,)
        sexes = [surface.population.sex for surface in given]
        found: dict[str, MortalitySurface] = {}
        for sex, surface in zip(sexes, given, strict=True):
            if sex and sexes.count(sex) == 1:
                found[EVERY_POPULATION if sexes == ["total"] else sex] = surface
        return found | {surface.name: surface for surface in given}

    def _selected(self, surface: MortalitySurface) -> MortalitySurface:
        first_age, last_age = max(int(surface.ages[0]), _FITTED_AGES[0]), min(surface.last_closed_age, _FITTED_AGES[1])
        first_year, last_year = surface.year_span
        first_year = max(first_year, last_year - self.window + 1)
        years = set(range(first_year, last_year + 1)) - set(self.exclude_years)
        is_large_enough = last_age - first_age + 1 >= _FEWEST_AGES and len(years) >= _FEWEST_YEARS
        if not surface.has_counts or surface.has_age_groups or not is_large_enough:
            raise InputError(
                f"The improvements of {surface.name!r} cannot be fitted. Give deaths and exposures by single age, for "
                f"{_FEWEST_AGES} adult ages and {_FEWEST_YEARS} years or more.",
                ("populations",),
            )
        return surface.select((first_age, last_age), (first_year, last_year))

    @functools.cached_property
    def scale(self) -> ImprovementScale:
        """The past and the future improvements, as any other scale has them."""
        grids = {
            surface: self._converging(recent_improvements(self._selected(surface), self.smoothing, self.exclude_years))
            for surface in dict.fromkeys(self.surfaces.values())
        }
        return ImprovementScale({name: grids[surface] for name, surface in self.surfaces.items()})

    def _converging(self, recent: RecentImprovements) -> AgeYearGrid:
        ages = np.arange(MAX_AGE + 1)
        nearest_fitted = np.clip(ages, recent.ages[0], recent.ages[-1]) - recent.ages[0]
        fading = tapered(ages, (int(recent.ages[-1]), _NO_IMPROVEMENT_FROM))[:, None]
        by_age = -np.expm1(-recent.by_age_and_period[nearest_fitted])
        in_all = -np.expm1(-(recent.by_age_and_period + recent.by_cohort)[nearest_fitted])
        # Nothing is known of the cohorts that are too young for the data.
        by_cohort = np.where(ages[:, None] < recent.ages[0], 0, in_all - by_age)
        past = fading * (by_age + by_cohort)

        years_on = np.arange(1, max(self.period_years, self.cohort_years) + 1)
        long_term = self.rate * tapered(ages, self.taper)[:, None]
        left_by_age = share_remaining(years_on, _convergence_years(ages[:, None], self.period_years))
        future = long_term + left_by_age * (fading * by_age[:, -1:] - long_term)

        age_in_last_year = np.maximum(ages[:, None] - years_on, 0)
        left_by_cohort = share_remaining(years_on, _convergence_years(age_in_last_year, self.cohort_years))
        future += fading * left_by_cohort * by_cohort[age_in_last_year, -1]
        return AgeYearGrid(0, int(recent.years[0]), np.hstack([past, future]))

    @property
    def label(self) -> str:
        return f"a long-term rate of {self.rate:.2%}"

    def to_frame(self) -> pd.DataFrame:
        """Population and age x year."""
        return self.scale.to_frame()

    def _summary(self) -> str:
        data = dict.fromkeys(f"{one.name} up to {one.year_span[1]}" for one in self.surfaces.values())
        last_year = max(one.year_span[1] for one in self.surfaces.values())
        left_out = [year for year in self.exclude_years if year <= last_year]
        return f"{self.rate:.2%}, from {listing(data)}" + (f", without {listing(left_out)}" if left_out else "")


def _convergence_years(ages: ArrayLike, longest: int) -> FloatArray:
    return np.asarray(np.clip(np.subtract(_CONVERGED_BY_AGE, ages), _SHORTEST_CONVERGENCE, longest))
