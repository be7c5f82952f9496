"""Turn what the files hold into deaths and central exposures, or central rates, and check them for mistakes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.persistence.readers.mortality.choosing import owners
from longevity.persistence.readers.mortality.grid import Grid, GridOptions, grid_of
from longevity.persistence.readers.mortality.parts import Part
from longevity.persistence.readers.mortality.quantities import ExposureKind, Quantity

_HMD_OPEN_AGE = 110
# Wide enough for any national population, pooled over its years.
_PLAUSIBLE_AGES, _PLAUSIBLE_RATES = (60, 79), (0.003, 0.25)
_COUNTED_ON = {"start_of_year": "1 January", "end_of_year": "31 December"}


class WrongThroughoutError(InputError):
    """A fault that no choice of ages or years leaves behind, even if it hides the signs."""


class Counts(NamedTuple):
    """`grid.values` are deaths, or rates if `exposures` is None."""

    grid: Grid
    exposures: FloatArray | None
    cautions: list[str]


def counts_of(chosen: Mapping[Quantity, Sequence[Part]], options: GridOptions) -> Counts:
    (quantity, parts), *rest = chosen.items()
    grid, name = _summed(parts, options), parts[0].table.sheet.short_name
    if not rest:
        rates = _rates_from_q(grid) if quantity == "q" else grid
        _check_rates(rates, owners(parts))
        converted = [f"{name} holds probabilities of death. They became central rates by m = -log(1 - q)."]
        return Counts(rates, None, [*grid.cautions, *converted * (quantity == "q")])
    [(held, at_risk)] = rest
    files, kind = owners([*parts, *at_risk]), at_risk[0].kind
    if options.years and kind in _COUNTED_ON:
        options = options._replace(years=(options.years[0] - (kind == "end_of_year"), options.years[1] + 1))
    lives = _summed(at_risk, options)
    cautions = [*grid.cautions, *lives.cautions, *_stand_in(at_risk[0], held == "population")]
    if kind in _COUNTED_ON:
        lives = _averaged(lives, kind, files)
        # A year's average needs a count at both its ends.
        if (unpaired := grid.years[-1 if kind == "start_of_year" else 0]) not in lives.years and grid.years.size > 1:
            grid = grid.in_years(grid.years[0] + (kind == "end_of_year"), grid.years[-1] - (kind == "start_of_year"))
            cautions.append(f"The year {unpaired} was left out, since there is no population count at both its ends.")
        if lives.years[0] <= grid.years[0] and grid.years[-1] <= lives.years[-1]:
            lives = lives.in_years(grid.years[0], grid.years[-1])
    if not grid.matches(lives):
        raise InputError(
            f"{files}: the {'deaths' if quantity == 'deaths' else 'rates'} cover {grid.extent}, and the exposures "
            f"{lives.extent}. Download both at the same time, with the same age groups, or keep to what they share "
            "with ages and years."
        )
    deaths, exposures = grid.values, lives.values
    if quantity == "rate":
        _check_rates(grid, files)
        if kind == "initial":
            raise InputError(f"{files}: beside an initial exposure, a rate may be m or q. Give the deaths instead.")
        deaths = np.where(exposures == 0, 0.0, deaths * exposures)
        cautions.append(f"{name} holds rates. The deaths are those rates times the exposures.")
    if np.nansum(deaths - exposures) > 0:
        raise WrongThroughoutError(
            f"{files}: there are more deaths than years of exposure. They seem swapped: swap them back."
        )
    if kind == "initial":
        exposures = _central(grid, exposures, files)
    if grid.may_be_open and lives.may_be_open:
        _ask_if_open(grid, exposures, files)
    if parts[0].layout is not at_risk[0].layout:
        cautions += _implausible(grid, deaths, exposures)
    return Counts(replace(grid, values=deaths), exposures, cautions)


def _summed(parts: Sequence[Part], options: GridOptions) -> Grid:
    first, *others = (grid_of(part, options) for part in parts)
    for other in others:
        if not first.matches(other):
            raise InputError(
                f"{owners(parts)} has no total, and its sexes cannot be added up: one covers {first.extent}, and the "
                f"other {other.extent}. Choose one.",
                ("sex",),
            )
        values, before = first.values + other.values, first.before + other.before
        first = replace(first, values=values, before=before, cautions=first.cautions + other.cautions)
    return first


def _stand_in(part: Part, is_population: bool) -> list[str]:
    name = part.table.sheet.short_name
    if part.kind == "initial":
        return [f"{name} holds initial exposure. It became central exposure by taking off half the deaths."]
    if part.kind in _COUNTED_ON:
        return [
            f"{name} holds the population on {_COUNTED_ON[part.kind]}. The mean of each year's two ends stands in "
            "for its exposure, which is rough at age 0 and at the oldest ages."
        ]
    if part.kind == "mid_year":
        return [f"{name} holds the mid-year population, which stands in for exposure."]
    unsaid = (
        f"{name} holds a population count, which stands in for exposure as if taken at mid-year. If it was taken on "
        '1 January, give exposure="start_of_year".'
    )
    return [unsaid] * is_population


def _averaged(counts: Grid, kind: ExposureKind, files: str) -> Grid:
    if counts.years.size < 2:
        raise InputError(f"{files}: a year's exposure needs the population at both its ends. Add the next count.")
    means = (counts.values[:, :-1] + counts.before[:, 1:]) / 2
    return replace(counts, years=counts.years[:-1] + (kind == "end_of_year"), values=means, before=means)


def _central(deaths: Grid, initial: FloatArray, files: str) -> FloatArray:
    if (excess := np.argwhere(deaths.values > 2 * initial)).size:
        raise InputError(
            f"{files}: at age {deaths.ages[excess[0, 0]]} in {deaths.years[excess[0, 1]]}, the deaths are more than "
            "twice the initial exposure. Correct them, or leave them out with ages."
        )
    return initial - deaths.values / 2


def _rates_from_q(grid: Grid) -> Grid:
    """An open group's q is 1 whatever its rate, so it gives none."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = -np.log1p(-grid.values) / grid.widths[:, None]
    is_closed = np.isfinite(rates) & np.isfinite(grid.widths)[:, None]
    return replace(grid, values=np.where(is_closed, rates, np.nan))


def _check_rates(grid: Grid, files: str) -> None:
    young = grid.values[grid.ages < 90]
    if (young > 1).sum() > max(0.02 * young.size, young.size > 2):
        raise WrongThroughoutError(
            f"{files}: rates below age 90 are above 1. If they are per 1,000, give units={{'rate': 'per_mille'}}.",
            ("units",),
            [{"units": {"rate": unit}} for unit in ("per_mille", "per_100000", "percent")],
        )
    if grid.may_be_open:
        _ask_if_open(grid, grid.values, files)


def _ask_if_open(grid: Grid, values: FloatArray, files: str) -> None:
    """Exposures and rates change smoothly with age, and both jump up in a last group that holds all above it."""
    top, tail = grid.ages[-1], values[-3:]
    sums = tail[:, np.isfinite(tail).all(axis=0)].sum(axis=1)
    jumps = sums.size == 3 and top >= 75 and sums[2] * sums[0] > 1.3 * sums[1] ** 2
    if top == _HMD_OPEN_AGE or jumps or (grid.widths[-1] > 1 and top >= 75):
        raise InputError(
            f"{files}: the last age, {top}, looks like the open group {top}+, but is not marked so. "
            "Give open_ended=True if it is, and open_ended=False if it is not.",
            ("open_ended",),
            [{"open_ended": True}, {"open_ended": False}],
        )


def _implausible(grid: Grid, deaths: FloatArray, exposures: FloatArray) -> list[str]:
    """The only sign of two populations in files that name none."""
    inside = (grid.ages >= _PLAUSIBLE_AGES[0]) & (grid.ages + grid.widths - 1 <= _PLAUSIBLE_AGES[1])
    known = inside[:, None] & np.isfinite(deaths + exposures)
    if not exposures[known].sum() or deaths[known].sum() < 100:
        return []
    rate = deaths[known].sum() / exposures[known].sum()
    doubt = (
        f"The death rate at ages {_PLAUSIBLE_AGES[0]}-{_PLAUSIBLE_AGES[1]} is {rate:.2g}, which is not plausible. "
        "Check that deaths and exposures are of the same population, and that neither is in thousands."
    )
    return [doubt] * (not _PLAUSIBLE_RATES[0] < rate < _PLAUSIBLE_RATES[1])
