"""The deaths that a standard expects of a scheme's exposure: `E(x, t) m(x, t)` in each cell of age and year."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, FloatArray, IntArray
from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.base.ranges import MAX_AGE, label
from longevity.domain.instruments.distinct import distinct
from longevity.domain.instruments.narrowing import meeting
from longevity.domain.mortality.actual_to_expected import Bands, ExperienceSettings, Standard, factor_name
from longevity.domain.mortality.bands import as_numbers, banded, pension_fifths
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.closure import Kannisto
from longevity.domain.mortality.experience import Experience, Weights
from longevity.domain.mortality.observed import observed_rates
from longevity.domain.mortality.spells import Label, Spells
from longevity.domain.mortality.status import table_name
from longevity.domain.mortality.surface import MortalitySurface

# National data above this age is too thin to compare with, and the closure takes its place.
_OLDEST_OBSERVED = 99
_YEARS_OF_AGE_IN_A_BAND = 5


class ComparedCells:
    """The cells that the settings choose, by age, year and each of `factors`.

    `figures` has each cell's exposure and deaths, and `groups` its band of each factor.
    """

    def __init__(self, members: Experience, settings: ExperienceSettings, factors: Iterable[str], bands: Bands) -> None:
        spells = _narrowed(members, settings.where)
        self.bands = {factor_name(name, members): edges for name, edges in bands.items()}
        names = dict.fromkeys(["population", *factors, *(["status"] if "status" in spells.labels else [])])
        for name in self.bands.keys() - names.keys():
            raise InputError(f"There are bands for {name!r}, which is not in by. Add it there.", ("bands", name))
        if "annual_amount" in names:
            members.require_amounts("by")
        by_spell = {name: self._label(members, spells, name) for name in names if name not in ("age", "year")}

        firsts, group_of_spell = distinct(*(one.codes for one in by_spell.values()))
        self.figures = _within_the_ranges(spells.cells(group_of_spell), settings)
        spell_of_cell = firsts[self.figures["group"]]
        self.groups = pd.DataFrame({name: _categories(one, spell_of_cell) for name, one in by_spell.items()})
        for name in ("age", "year"):
            self.groups[name] = _categories(self._bands_of_cells(name), np.arange(len(self.figures)))

    def _label(self, members: Experience, spells: Spells, name: str) -> Label:
        if name == "annual_amount" and spells.annual_amount is not None:
            self.bands.setdefault(name, pension_fifths(spells.annual_amount, spells.exit - spells.entry))
            return banded(spells.annual_amount, self.bands[name])
        own = _column(members, spells, name, "by")
        return banded(as_numbers(name, own.names)[own.codes], self.bands[name]) if name in self.bands else own

    def _bands_of_cells(self, name: str) -> Label:
        values, width = self.figures[name].to_numpy(), _YEARS_OF_AGE_IN_A_BAND if name == "age" else 1
        usual = range(values.min() // width * width, values.max() + width + 1, width)
        edges = self.bands.get(name, usual)
        if any(edge % 1 for edge in edges):
            raise InputError(f"The bands of {name} must have whole numbers as their edges.", ("bands", name))
        return banded(values, edges, whole=True)

    def forces(self, standard: Standard) -> FloatArray:
        """The standard's force of mortality in each cell, or NaN where it has none."""
        forces = np.full(len(self.figures), np.nan)
        statuses = self.groups.get("status", pd.Series("", self.groups.index))
        for (population, status), cells in self.figures.groupby([self.groups["population"], statuses], observed=True):
            years = np.arange(cells["year"].min(), cells["year"].max() + 1)
            grid = _standard_forces(standard, str(population), str(status), years)
            forces[cells.index] = grid[cells["age"], cells["year"] - years[0]]
        return forces

    def against(self, standard: Standard, weights: Weights) -> pd.DataFrame:
        """By cell. `variance` is that of `actual` if the standard is right: the sum of each weight² times `E m`."""
        forces, cells = self.forces(standard), self.figures
        _require_rates(self.groups["population"], cells, np.isnan(forces))
        by_amounts = weights == "amounts"
        return cells[["age", "year", "exposure", "deaths"]].assign(
            expected_deaths=cells["exposure"] * forces,
            actual=cells["amount_deaths" if by_amounts else "deaths"],
            expected=cells["amount_exposure" if by_amounts else "exposure"] * forces,
            variance=cells["squared_amount_exposure" if by_amounts else "exposure"] * forces,
        )


def _categories(one: Label, rows: IntArray) -> pd.Categorical:
    return pd.Categorical.from_codes(one.codes[rows], pd.Index(one.names))


def _column(members: Experience, spells: Spells, name: str, argument: str) -> Label:
    if name in members.columns_left_out:
        raise InputError(
            f'The column {name!r} has too many values to be kept unasked. Read the records with keep=["{name}"].',
            (argument,),
        )
    if name not in spells.labels:
        valid = [*spells.labels, "annual_amount", *(("age", "year") if argument == "by" else ())]
        raise InputError(unknown("column", name, valid), (argument,))
    return spells.labels[name]


def _narrowed(members: Experience, conditions: Mapping[str, Any]) -> Spells:
    members.require_spells()
    spells = members.spells
    meets = np.ones(spells.person.size, bool)
    for given, wanted in conditions.items():
        name = factor_name(given, members)
        if name == "annual_amount":
            members.require_amounts("where")
            meets &= meeting(name, np.asarray(spells.annual_amount), wanted)
        else:
            own = _column(members, spells, name, "where")
            values: AnyArray = as_numbers(name, own.names) if isinstance(wanted, Mapping) else own.names
            meets &= meeting(name, values, wanted)[own.codes]
    if not meets.any():
        raise InputError(f"No record meets all of {listing(conditions)}. Widen one.", ("where",))
    return spells if meets.all() else spells.take(np.flatnonzero(meets))


def _within_the_ranges(cells: pd.DataFrame, settings: ExperienceSettings) -> pd.DataFrame:
    kept = ~cells["year"].isin(settings.exclude_years)
    for name, bounds in (("age", settings.ages), ("year", settings.years)):
        if bounds is not None:
            kept &= cells[name].between(*bounds)
    if not cells.loc[kept, "exposure"].any():
        ages, years = (label((cells[name].min(), cells[name].max())) for name in ("age", "year"))
        raise InputError(f"No exposure is left. The records have the ages {ages} in {years}. Choose among those.")
    return cells[kept].reset_index(drop=True)


def _standard_forces(standard: Standard, population: str, status: str, years: IntArray) -> FloatArray:
    """Age from 0 x year."""
    if not isinstance(standard, MortalityBasis):
        return _national_forces(standard.get(population), years)
    forces = np.full((MAX_AGE + 1, years.size), np.nan)
    own_table = table_name(population, status)
    table = own_table if own_table in standard.youngest_ages else population
    forces[standard.youngest_ages[table] :] = standard.forces(table, years)
    forces[:, years < standard.first_year] = np.nan
    return forces


def _national_forces(surface: MortalitySurface | None, years: Sequence[int] | IntArray) -> FloatArray:
    if surface is None:
        return np.full((MAX_AGE + 1, len(years)), np.nan)
    if _OLDEST_OBSERVED + 1 in surface.ages[1:]:
        surface = surface.select(ages=(int(surface.ages[0]), _OLDEST_OBSERVED))
    return np.column_stack([observed_rates(surface, int(year), Kannisto()) for year in years])


def _require_rates(populations: pd.Series, cells: pd.DataFrame, has_none: AnyArray) -> None:
    if not has_none.any():
        return
    without, with_rates = cells[has_none], cells[~has_none]
    ages, years = (label((without[name].min(), without[name].max())) for name in ("age", "year"))
    remedy = "Give a standard that covers them"
    if len(with_rates):
        first_year, last_year = with_rates["year"].min(), with_rates["year"].max()
        left = without[without["year"].between(first_year, last_year)]
        ranges = [f"years=({first_year}, {last_year})"] if len(left) < len(without) else []
        if len(left):
            young, old = (left["age"][side] for side in (left["age"] < 90, left["age"] >= 90))
            ranges.append(f"ages=({young.to_numpy().max(initial=-1) + 1}, {old.to_numpy().min(initial=MAX_AGE) - 1})")
        remedy += f", or leave them out with {' and '.join(ranges)}"
    raise InputError(
        f"The standard has no rate for {without['exposure'].sum():,.1f} years of the exposure of "
        f"{listing(populations[has_none].unique())}, among the ages {ages} in {years}. {remedy}."
    )
