"""The best estimate that a valuation is required to use."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError, ModelWarning, listing, unknown, warn
from longevity.domain.base.ranges import MAX_AGE, label
from longevity.domain.base.records import Entity
from longevity.domain.mortality.age_year_grid import AgeYearGrid
from longevity.domain.mortality.generational_table import GenerationalTable
from longevity.domain.mortality.improvement import Improvement
from longevity.domain.mortality.pricing_table import PricingTable
from longevity.domain.mortality.scheme_level import LevelAdjustment
from longevity.domain.mortality.status import STATUSES, Status, population_of, table_name

Table = PricingTable | GenerationalTable
# A q of 1 has no finite force. This one leaves nobody that counts.
HIGHEST_Q = 1 - 1e-15
_LARGEST_FLAT_IMPROVEMENT = 0.1
# Published scales say that their rates at 20 hold for younger ages too.
_YOUNGEST_THAT_MATTERS = 20
_OLDEST_THAT_MATTERS = 105


class MortalityBasis(Entity, kind="mortality_basis"):
    """`q(x, y) = multiplier x q_table(x + age_shift) x product over t = base_year + 1 .. y of (1 - f(x, t))`.

    `improvement` gives `f`: a scale, a `LongTermRate`, or one rate for all ages and years. A generational table takes
    neither it nor `base_year`. `multiplier` and `age_shift` are one figure, or one by population. A q of 1 stays 1.

    Deferred members follow `before_retirement` until they retire, and dependants and spouses follow `dependants`. Each
    is a table, which shares this basis's other settings, or a basis with its own. Below a table's first age,
    `before_retirement` fills in. With `extend_below`, the youngest rate holds for all ages that are still missing.

    `adjustment` is a scheme's own level, which is applied last, to every table.
    """

    table: Table
    base_year: int | None = None
    improvement: Improvement | float | None = None
    multiplier: float | Mapping[str, float] = 1.0
    age_shift: int | Mapping[str, int] = 0
    before_retirement: "Table | MortalityBasis | None" = None
    dependants: "Table | MortalityBasis | None" = None
    extend_below: bool = False
    adjustment: LevelAdjustment | None = None

    def _check(self) -> None:
        self._check_adjustments()
        self._check_improvement()
        for key in ("before_retirement", "dependants"):
            self._check_other_table(key)
        # A basis that is loaded or copied has its warnings already.
        new = [text for text in self._ages_without_improvements() if text not in self.cautions]
        object.__setattr__(self, "cautions", (*self.cautions, *new))
        warn(new, ModelWarning)

    def _check_adjustments(self) -> None:
        for key in ("multiplier", "age_shift"):
            given = getattr(self, key)
            for name in given if isinstance(given, Mapping) else ():
                if name not in self.populations:
                    raise InputError(f"{key}: {unknown('population', name, self.populations)}", (key,))
        for name in self.populations:
            if not 0.1 <= self._multiplier(name) <= 10:
                raise InputError("The multiplier must be from 0.1 to 10. Give 1.05 for 105%.", ("multiplier",))
            if abs(self._age_shift(name)) > 20:
                raise InputError("The age shift must be from -20 to 20 years.", ("age_shift",))

    def _check_improvement(self) -> None:
        if isinstance(self.table, GenerationalTable):
            if self.base_year is not None or self.improvement is not None:
                raise InputError(
                    "A generational table has its improvements in it. Leave out base_year and improvement.", ("table",)
                )
            return
        if self.improvement is None:
            return
        if self.base_year is None or not 1800 <= self.base_year <= 2200:
            raise InputError(
                "Improvements need base_year: the calendar year that the table's rates are for, such as 2012.",
                ("base_year",),
            )
        if isinstance(self.improvement, float) and not abs(self.improvement) <= _LARGEST_FLAT_IMPROVEMENT:
            raise InputError("The improvement is a yearly rate as a fraction. Give 0.015 for 1.5%.", ("improvement",))
        for name in self.populations:
            first_year = self._improvements(name).first_year
            if first_year is not None and first_year > self.base_year + 1:
                raise InputError(
                    f"The improvements of {name!r} start in {first_year}, and the table is for {self.base_year}. "
                    f"Give improvements from {self.base_year + 1} on, or a later table.",
                    ("improvement",),
                )

    def _check_other_table(self, key: str) -> None:
        other = getattr(self, key)
        if other is None:
            return
        if isinstance(other, MortalityBasis) and (other.before_retirement or other.dependants or other.adjustment):
            raise InputError(
                f"The basis in {key} cannot have further tables, or a level. Give them to the outer one.", (key,)
            )
        names = other.populations if isinstance(other, MortalityBasis) else tuple(other.youngest_ages)
        if set(names) != set(self.populations):
            raise InputError(
                f"{key} has {listing(names)}, and the table has {listing(self.populations)}. Give both the same.",
                (key,),
            )
        if not isinstance(other, MortalityBasis | type(self.table)):
            raise InputError(f"Only one of table and {key} is generational. Give {key} a basis of its own.", (key,))

    def _ages_without_improvements(self) -> Iterator[str]:
        for name in self.populations if isinstance(self.improvement, Improvement) else ():
            grid = self._improvements(name)
            youngest, oldest = grid.age_span
            misses_young = youngest > max(self.table.youngest_ages[name], _YOUNGEST_THAT_MATTERS)
            misses_old = oldest < _OLDEST_THAT_MATTERS and grid.values[-1].any()
            if misses_young or misses_old:
                yield (
                    f"The improvements of {name!r} cover the ages {label(grid.age_span)}, and the table has more. "
                    "Those take the improvements of the nearest age. If that is not the basis, extend the scale."
                )

    @property
    def populations(self) -> tuple[str, ...]:
        return tuple(self.table.youngest_ages)

    def _multiplier(self, population: str) -> float:
        return self.multiplier.get(population, 1.0) if isinstance(self.multiplier, Mapping) else self.multiplier

    def _age_shift(self, population: str) -> int:
        return self.age_shift.get(population, 0) if isinstance(self.age_shift, Mapping) else self.age_shift

    def _improvements(self, population: str) -> AgeYearGrid:
        if isinstance(self.improvement, Improvement):
            return self.improvement.scale.grid_of(population)
        return AgeYearGrid(0, None, np.array([[self.improvement or 0.0]]))

    @functools.cached_property
    def _by_status(self) -> dict[Status, "_OneTable"]:
        found: dict[Status, _OneTable] = {"pensioner": _OneTable(self, self.table)}
        others: dict[Status, Table | MortalityBasis | None] = {
            "deferred": self.before_retirement,
            "dependant": self.dependants,
        }
        for status, other in others.items():
            if isinstance(other, MortalityBasis):
                found[status] = _OneTable(other, other.table)
            elif other is not None:
                found[status] = _OneTable(self, other)
        return found

    @functools.cached_property
    def _layers(self) -> dict[str, list["_OneTable"]]:
        """By table name: its own table, and then the one that fills in at younger ages."""
        fill = [self._by_status["deferred"]] if "deferred" in self._by_status else []
        return {
            table_name(population, status): [own, *fill]
            for status, own in self._by_status.items()
            for population in self.populations
        }

    @property
    def own_first_ages(self) -> dict[str, int]:
        """By table name, the first age for which nothing has to fill in."""
        return {name: layers[0].first_age(population_of(name)) for name, layers in self._layers.items()}

    @property
    def youngest_ages(self) -> dict[str, int]:
        """By table name: each population's, and those for its deferred members and its dependants."""
        if self.extend_below:
            return dict.fromkeys(self._layers, 0)
        return {
            name: min(layer.first_age(population_of(name)) for layer in layers) for name, layers in self._layers.items()
        }

    @property
    def first_year(self) -> int:
        """The first calendar year that it has rates for, or 0 if it has them for all."""
        return max(one.first_year(name) for one in self._by_status.values() for name in self.populations)

    @property
    def last_year(self) -> int | None:
        """The year in which a generational table ends, if it has one."""
        return min((year for one in self._by_status.values() for year in one.last_years), default=None)

    def q(self, population: str, age: int, year: int, status: Status = "pensioner") -> float:
        """The chance that a life of exactly this age dies within a year, at the rates of that calendar year."""
        if population not in self.populations:
            raise InputError(unknown("population", population, self.populations), ("population",))
        has_own_table = checked(status, Status, "status") in self._by_status
        name = table_name(population, status) if has_own_table else population
        youngest = self.youngest_ages[name]
        if not youngest <= checked(age, int, "age") <= MAX_AGE:
            raise InputError(f"The basis covers {name!r} at the ages {youngest}-{MAX_AGE}, not at {age}.", ("age",))
        self.require_year(checked(year, int, "year"))
        return float(self._q_by_age(name, np.array([year]))[age - youngest, 0])

    def require_year(self, year: int) -> None:
        if year < self.first_year:
            raise InputError(
                f"The basis has rates from {self.first_year} on, and none for {year}. Choose a later date, or an "
                "earlier table."
            )

    def forces(self, name: str, years: IntArray) -> FloatArray:
        """`m = -log(1 - q)` in one table, from its youngest age to 120 x year. Years before the first take its own."""
        q = self._q_by_age(name, np.maximum(years, self.first_year))
        return np.asarray(-np.log1p(-np.minimum(q, HIGHEST_Q)))

    def _q_by_age(self, name: str, years: IntArray) -> FloatArray:
        population = population_of(name)
        q = np.full((MAX_AGE + 1, years.size), np.nan)
        for layer in reversed(self._layers[name]):
            q[layer.first_age(population) :] = layer.q(population, years)
        first_known = int(np.isfinite(q[:, 0]).argmax())
        q[:first_known] = q[first_known]
        if self.adjustment is not None:
            q = self.adjustment.applied(population, np.arange(MAX_AGE + 1), q)
        return q[self.youngest_ages[name] :]

    def to_frame(self) -> pd.DataFrame:
        """q in the base year, or else in the first, age x table."""
        year = np.array([self.base_year or self.first_year])
        columns = {
            name: pd.Series(self._q_by_age(name, year)[:, 0], range(youngest, MAX_AGE + 1))
            for name, youngest in self.youngest_ages.items()
        }
        return pd.DataFrame(columns).rename_axis("age")

    def _summary(self) -> str:
        parts = [listing(self.populations)]
        if isinstance(self.table, GenerationalTable):
            parts.append("a generational table")
        elif self.improvement is None:
            parts.append("no improvements")
        else:
            how = f"{self.improvement:.2%} a year" if isinstance(self.improvement, float) else self.improvement.label
            parts.append(f"from {self.base_year} by {how}")
        for key, usual in (("multiplier", 1), ("age_shift", 0)):
            given = getattr(self, key)
            if given != usual:
                parts.append(f"{key.replace('_', ' ')} {dict(given) if isinstance(given, Mapping) else given}")
        if self.adjustment is not None:
            levels = listing(f"{factor:.1%} for {name}" for name, factor in self.adjustment.factors.items())
            parts.append(f"at a level of {levels}")
        parts += [f"a table for the status {status}" for status in STATUSES[1:] if status in self._by_status]
        return ", ".join(parts)


class _OneTable:
    """One table under the adjustments and the improvements of a basis."""

    def __init__(self, basis: MortalityBasis, table: Table) -> None:
        self._basis = basis
        self._table = table

    def first_age(self, population: str) -> int:
        return max(self._table.youngest_ages[population] - self._basis._age_shift(population), 0)

    def first_year(self, population: str) -> int:
        if isinstance(self._table, GenerationalTable):
            return self._table.q[population].first_year or 0
        first_improvement = self._basis._improvements(population).first_year
        return 0 if first_improvement is None else first_improvement - 1

    @property
    def last_years(self) -> list[int]:
        grids = self._table.q.values() if isinstance(self._table, GenerationalTable) else ()
        return [grid.year_span[1] for grid in grids if grid.year_span]

    def q(self, population: str, years: IntArray) -> FloatArray:
        """From its first age to 120 x year."""
        ages = np.arange(self.first_age(population), MAX_AGE + 1)
        table_ages = ages + self._basis._age_shift(population)
        if isinstance(self._table, GenerationalTable):
            in_table = self._table.q_at(population, table_ages, years)
            improved = in_table
        else:
            forces = self._table.rates[population]
            rows = np.minimum(table_ages, MAX_AGE - 1) - self._table.youngest_ages[population]
            in_table = -np.expm1(-forces[rows, None])
            improved = in_table * self._reduction_factors(population, ages, years)
        is_the_end = (in_table == 1) | (np.maximum(ages, table_ages)[:, None] >= MAX_AGE)
        return np.where(is_the_end, 1.0, np.minimum(self._basis._multiplier(population) * improved, 1))

    def _reduction_factors(self, population: str, ages: IntArray, years: IntArray) -> FloatArray:
        """Age x year: the product of `1 - f` since the base year. Before that year, the improvements are undone."""
        base_year = self._basis.base_year or int(years[0])
        first, last = min(int(years.min()), base_year), max(int(years.max()), base_year)
        improvements = self._basis._improvements(population).at(ages, np.arange(first + 1, last + 1))
        since_first = np.cumprod(np.column_stack([np.ones(ages.size), 1 - improvements]), axis=1)
        return np.asarray(since_first[:, years - first] / since_first[:, [base_year - first]])
