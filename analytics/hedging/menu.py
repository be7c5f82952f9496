"""A ready menu of q-forwards for a liability, so that nobody has to guess ages and terms."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from longevity.analytics.valuation.discounting import present_values
from longevity.domain.base.arrays import BoolArray, FloatArray
from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE, Span, at_least
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.instruments.q_forward import QForward
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.mortality.rate_source import RateSource

# A forward on many ages and years has little noise in it. These held on history.
_AGES_IN_BAND = 10
_AVERAGED_YEARS = 5
# Two forwards that share more of their rates would be held against each other.
_MOST_OVERLAP = 0.6
# The sensitivities are measured in cells of this many ages and years, under a rise in m of this share.
_CELL = 2
_RISE = 0.01
# Where the risk lies hardly depends on the table or the curve, so these stand in for them.
_RATE_AT_65 = 0.011
_GOMPERTZ_SLOPE = 0.11
_USUAL_INTEREST = 0.03


def forward_menu(
    liability: Instrument,
    *,
    per_population: int = 4,
    longest_term: int = 20,
    ages: Span = (55, 97),
    follows: Mapping[str, str] | None = None,
) -> dict[str, QForward]:
    """For each population, forwards on bands of ten `ages`, averaged over up to five years, by name.

    The liability's sensitivity to each future rate is cut into an earlier and a later half, and each half into a
    younger and an older part. A forward sits at the centre of each part. Rates beyond `longest_term` count as if they
    fell in it, since its forwards will show their trend. A forward that is nearly the same as another is left out.
    For a scheme, `follows` names the national population that each one's forwards are on, as in `add_scheme`.
    """
    contract = with_expected_deaths(checked(liability, Instrument, "liability"))
    if not 1 <= checked(per_population, int, "per_population") <= 4:
        raise InputError("per_population is a number of forwards from 1 to 4.", ("per_population",))
    at_least(longest_term, 1, "longest_term")
    youngest, oldest = checked(ages, Span, "ages")
    if not 0 <= youngest <= oldest < MAX_AGE:
        raise InputError("Give ages as the youngest and the oldest that a forward may be on.", ("ages",))

    indices = checked(follows, Mapping[str, str] | None, "follows") or {}

    menu: dict[str, QForward] = {}
    populations = populations_of([contract])
    for index in dict.fromkeys(indices.get(name, name) for name in populations):
        cells = _Cells(contract, [name for name in populations if indices.get(name, name) == index])
        for part in _parts(cells, per_population):
            forward = _forward_at(cells, part, index, longest_term, (youngest, oldest))
            first_age, last_age = forward.needs()[0][1:3]
            if all(_overlap(forward, other) <= _MOST_OVERLAP for other in menu.values()):
                menu[f"{index}_{first_age}_{last_age}_in_{forward.term}"] = forward
    if not menu:
        raise InputError(f"The value of the {contract.label} does not depend on mortality.", ("liability",))
    return menu


class _Cells(RateSource):
    """A plain table, on which each path but the first has higher rates in one cell of some populations."""

    valuation_year = 0

    def __init__(self, contract: Instrument, populations: Sequence[str]) -> None:
        self._populations = populations
        youngest = min(need.youngest_age for need in contract.needs() if need.population in populations)
        first_ages, first_years = np.meshgrid(
            np.arange(youngest, MAX_AGE, _CELL), np.arange(1, contract.horizon + 1, _CELL)
        )
        self._first_ages, self._first_years = first_ages.ravel(), first_years.ravel()
        self.size = 1 + self._first_ages.size
        self.ages: FloatArray = np.asarray(self._first_ages + (_CELL - 1) / 2)
        self.years: FloatArray = np.asarray(self._first_years + (_CELL - 1) / 2)
        values = present_values(contract, [self], YieldCurve.flat(_USUAL_INTEREST))
        changes = np.abs(values[1:] - values[0])
        self.sensitivities: FloatArray = np.where(changes > 1e-12 * abs(values[0]), changes, 0)

    def rates(self, population: str, first_age: int, last_age: int, year: int) -> FloatArray:
        ages = np.arange(first_age, last_age + 1)[:, None]
        rates = np.tile(np.minimum(_RATE_AT_65 * np.exp(_GOMPERTZ_SLOPE * (ages - 65)), 0.8), self.size)
        if population in self._populations:
            in_year = (self._first_years <= year) & (year < self._first_years + _CELL)
            rates[:, 1:] *= 1 + _RISE * (in_year & (self._first_ages <= ages) & (ages < self._first_ages + _CELL))
        return np.asarray(rates)


def _parts(cells: _Cells, count: int) -> Iterator[BoolArray]:
    """With three parts, the later half is the one that is cut by age."""
    every_cell = cells.sensitivities > 0
    halves = _halves(cells.years, cells.sensitivities, every_cell) if count > 1 else [every_cell]
    for number, half in enumerate(halves):
        is_cut = count == 4 or (count == 3 and number == len(halves) - 1)
        parts = _halves(cells.ages, cells.sensitivities, half) if is_cut else [half]
        yield from (part for part in parts if part.any())


def _halves(positions: FloatArray, weights: FloatArray, among: BoolArray) -> list[BoolArray]:
    """The cells up to their weighted mean position, and those beyond it."""
    if not among.any():
        return []
    is_before = positions <= np.average(positions[among], weights=weights[among])
    return [among & is_before, among & ~is_before]


def _overlap(one: QForward, other: QForward) -> float:
    """The share of the rates that `one` settles on that `other` settles on too."""

    def rates_of(forward: QForward) -> set[tuple[str, int, int]]:
        population, first_age, last_age, _ = forward.needs()[0]
        return {(population, age, year) for age in range(first_age, last_age + 1) for year in forward.settlement_years}

    return len(rates_of(one) & rates_of(other)) / len(rates_of(one))


def _forward_at(cells: _Cells, part: BoolArray, population: str, longest_term: int, ages: Span) -> QForward:
    weights = cells.sensitivities[part]
    centre_age, centre_year = (np.average(position[part], weights=weights) for position in (cells.ages, cells.years))
    term = min(round(centre_year + (_AVERAGED_YEARS - 1) / 2), longest_term, int(cells.years[part].max()))
    width = min(_AGES_IN_BAND, ages[1] - ages[0] + 1)
    first_age = int(np.clip(round(centre_age - (width - 1) / 2), ages[0], ages[1] - width + 1))
    return QForward(population, (first_age, first_age + width - 1), term, averaged_years=min(_AVERAGED_YEARS, term))
