"""Which cells of a surface a fit uses."""

from dataclasses import dataclass

import numpy as np

from longevity.domain.base.arrays import BoolArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.parameters import birth_years
from longevity.domain.mortality.surface import MortalitySurface


@dataclass(frozen=True)
class Cells:
    """A surface without an open age group, and which of its cells carry weight."""

    surface: MortalitySurface
    weights: BoolArray
    cautions: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.surface.name

    @property
    def cohorts(self) -> IntArray:
        return birth_years(self.surface.mid_ages, self.surface.years)


def usable_cells(surface: MortalitySurface, options: FitOptions, *, takes_logs: bool = False) -> Cells:
    """A fit that `takes_logs` of the rates cannot use a rate of zero."""
    cautions = []
    if surface.last_age is None and surface.ages.size > 1:
        cautions.append(
            f"The open age group {surface.age_labels[-1]} of {surface.name!r} is no single age and was left "
            f"out of the fit. Select ages up to {surface.ages[-1] - 1} or lower to say so yourself."
        )
        surface = surface.select(ages=(int(surface.ages[0]), int(surface.ages[-1]) - 1))
    cohorts = birth_years(surface.mid_ages, surface.years)
    wanted = (
        (cohorts >= cohorts.min() + options.clip_cohorts)
        & (cohorts <= cohorts.max() - options.clip_cohorts)
        & ~np.isin(surface.years, options.exclude_years)
    )
    empty = wanted & np.isnan(surface.rate_values)
    if empty.any():
        cautions.append(_describe_empty(surface, empty))
    weights = wanted & ~empty
    if takes_logs and (zero := weights & (surface.rate_values == 0)).any():
        cautions.append(
            f"{int(zero.sum()):,} of the {zero.size:,} rates of {surface.name!r} are zero, which has no log, and got "
            f"no weight in the fit ({surface.describe_cells(zero)}). Leaving out the lowest rates raises the fitted "
            "ones."
        )
        weights &= ~zero
    if surface.ages.size < 2 or weights.any(axis=0).sum() < 2:
        raise InputError(
            f"{surface.name!r} has too little to fit: it takes two ages and two years with data. "
            "Select more, or clip and exclude less."
        )
    if (unused := ~weights.any(axis=1)).any():
        raise InputError(
            f"{surface.name!r} has no usable cell at age {surface.age_labels[int(unused.argmax())]}. "
            "Select ages without it, group ages, or clip fewer cohorts."
        )
    return Cells(surface, weights, tuple(cautions))


def _describe_empty(surface: MortalitySurface, empty: BoolArray) -> str:
    unexposed = int((empty & (surface.counts()[1] == 0)).sum()) if surface.has_counts else 0
    total = int(empty.sum())
    return (
        f"{total:,} of the {empty.size:,} cells of {surface.name!r} got no weight in the fit: "
        f"{total - unexposed:,} missing and {unexposed:,} with zero exposure "
        f"({surface.describe_cells(empty)})."
    )
