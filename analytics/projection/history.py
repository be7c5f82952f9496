"""Set a projection beside its own history. `HistoryCheck` says what each measure is."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.analytics.mortality.levels import Experience, volatility, yearly_surprises
from longevity.analytics.projection.outlook import Outlook, outlooks
from longevity.analytics.timeseries.cautions import removed_years
from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.models.fitted import PopulationFit
from longevity.domain.mortality.life_table import expectation_of_life
from longevity.domain.projection.history_check import HistoryCheck
from longevity.domain.projection.simulation import Simulation

YEARS_AHEAD = 20
_PENSION_AGES = (65, 90)
_BAND = 5
# How far a first year's rate may lie from the last one's, at the pension ages and at others.
_JUMP, _JUMP_AT_OTHER_AGES = 0.08, 0.3
# Chance in the observed deaths explains this many standard errors.
_ERRORS = 3.5
# A yearly improvement may lie this far outside those of all the fitted years and of the recent ones.
_IMPROVEMENT_MARGIN, _RECENT_YEARS = 0.015, 15
_VOLATILITY_FACTOR, _CORRELATION_MARGIN = 2.0, 0.5
_FEWEST_YEARS = 10


class Row(NamedTuple):
    population: str
    measure: str
    first_age: int
    last_age: int
    observed: float
    projected: float
    lowest: float = np.nan
    highest: float = np.nan
    other: str = ""

    @property
    def passed(self) -> bool:
        return bool(np.isfinite(self.projected)) and not (self.projected < self.lowest or self.projected > self.highest)


def history_rows(scenarios: Simulation) -> list[Row]:
    # Rates that overflow or vanish fail their checks, and need no warning from NumPy besides.
    with np.errstate(all="ignore"):
        ahead = _longest_outlooks(scenarios)
        if not ahead:
            return [Row(name, "rise", *_PENSION_AGES, np.nan, np.nan) for name in scenarios.populations]
        populations = [_Comparison(scenarios, fit, ahead[fit.name]) for fit in scenarios.model.fits]
        rows = [row for population in populations for row in population.rows()]
        return rows + [row for pair in itertools.combinations(populations, 2) for row in _correlation(*pair)]


def tabulated(rows: list[Row]) -> HistoryCheck:
    return HistoryCheck(HistoryCheck.tabulate(row._asdict() | {"passed": row.passed} for row in rows))


def _longest_outlooks(scenarios: Simulation) -> dict[str, Outlook]:
    """For the whole life of a pensioner, or for 20 years if the rates break down before that, or else for none."""
    for horizon in (MAX_AGE - _PENSION_AGES[0], YEARS_AHEAD + 1):
        try:
            return outlooks(scenarios, horizon)
        except InputError:
            continue
    return {}


class _Comparison:
    """One population's data and central projection. Arrays by age are by the data's age groups, unless stated."""

    def __init__(self, scenarios: Simulation, fit: PopulationFit, outlook: Outlook) -> None:
        self.name, self._outlook, surface = fit.name, outlook, fit.surface
        self._first_ages, self._last_ages = surface.ages, (surface.ages + surface.widths - 1).astype(int)
        self.ages = int(self._first_ages[0]), int(self._last_ages[-1])
        # The projection does not continue years that were removed as outliers, so they are not held against it.
        removed = removed_years(scenarios.model, fit.name, scenarios.dependence.outliers)
        self.history = Experience.of(fit).without([*removed, *scenarios.dependence.disturbed_years])
        # But one that carries a shock's excess on does start from the data's last year.
        self._latest = Experience.of(fit, with_excluded_years=True) if scenarios.dependence.has_excess else self.history
        self._years_unseen = scenarios.data_year - int(self._latest.years[-1])
        single_ages = self.ages[1] - self.ages[0] + 1
        self._central = surface.in_own_groups(outlook.central[:single_ages].T).T
        self._first_year = surface.in_own_groups(outlook.first_year[None, :single_ages])[0]
        on_trend = outlook.central[:single_ages, 1:2]
        moved = surface.in_own_groups((on_trend * np.exp(outlook.responses[:single_ages])).T).T
        deaths = self.history.deaths.sum(axis=1)
        # The response of the level of mortality to each shock.
        self.responses: FloatArray = deaths @ np.log(moved / self._central[:, 1:2]) / deaths.sum()
        self.levels = self.history.levels()
        # What chance in the deaths adds to the variance of a yearly change, and the part that the projection omits.
        self.noise_variance = 2 * float(self.history.noise().mean())
        self.omitted_variance = self.noise_variance if scenarios.exposures else 0.0
        self._is_pension_age = (self._first_ages >= _PENSION_AGES[0]) & (self._first_ages <= _PENSION_AGES[1])

    def rows(self) -> Iterator[Row]:
        # One or two last ages, as in 55-95, join the band before them.
        bands = np.minimum(self._first_ages, self.ages[1] - 2) // _BAND
        for band in np.unique(bands):
            yield from self._band(bands == band)
        if np.unique(bands[self._is_pension_age]).size > 1:
            yield from self._band(self._is_pension_age)
        yield from self._jump()
        if self.ages[0] <= _PENSION_AGES[1] and self.ages[1] >= _PENSION_AGES[0]:
            yield from self._at_pension_ages()
            yield from self._life_expectancy()
        yield from self._volatility()

    def _band(self, groups: BoolArray) -> Iterator[Row]:
        history, latest = self.history.at_ages(groups), self._latest.at_ages(groups)
        ages = int(self._first_ages[groups][0]), int(self._last_ages[groups][-1])
        levels, deaths, exposures = history.levels(), latest.deaths[:, -1].sum(), latest.exposures[:, -1]
        trend, error = _improvement(history, levels, history.years[0])
        if deaths > 0:
            first_year = exposures @ self._first_year[groups] / exposures.sum()
            # If the last years were excluded, the observed rate is carried through them on its trend.
            observed = deaths / exposures.sum() * np.exp(-np.nan_to_num(trend) * self._years_unseen)
            usual = _JUMP if self._is_pension_age[groups].all() else _JUMP_AT_OTHER_AGES
            usual += _IMPROVEMENT_MARGIN * self._years_unseen
            least, most = _bounds(observed, usual, np.sqrt(latest.noise()[-1]))
            yield Row(self.name, "start", *ages, observed, first_year, float(least), float(most))
        if np.isfinite(trend):
            recent, _ = _improvement(history, levels, history.years[-1] - _RECENT_YEARS + 1)
            first, last = history.exposures.sum(axis=1) @ self._central[groups][:, [1, YEARS_AHEAD]]
            margin = _IMPROVEMENT_MARGIN + _ERRORS * error
            lowest, highest = np.fmin(trend, recent) - margin, np.fmax(trend, recent) + margin
            yield Row(self.name, "improvement", *ages, trend, np.log(first / last) / (YEARS_AHEAD - 1), lowest, highest)

    def _jump(self) -> Iterator[Row]:
        """A band's mean can hide one age that starts far from its data."""
        deaths, exposures = self._latest.deaths[:, -1], self._latest.exposures[:, -1]
        groups = np.flatnonzero(self._is_pension_age & (deaths > 0))
        if groups.size and not self._years_unseen:
            observed, first_year = deaths[groups] / exposures[groups], self._first_year[groups]
            errors = deaths[groups] ** -0.5 * self.history.has_counts
            lowest, highest = _bounds(observed, _JUMP, errors)
            is_one_age = self._first_ages[groups] == self._last_ages[groups]
            cohort_steps = np.where(is_one_age, self._cohort_steps(self._first_ages[groups]), 1)
            lowest, highest = lowest * np.minimum(cohort_steps, 1), highest * np.maximum(cohort_steps, 1)
            worst = _largest(np.maximum(lowest / first_year, first_year / highest))
            ages = int(self._first_ages[groups[worst]]), int(self._last_ages[groups[worst]])
            yield Row(self.name, "jump", *ages, observed[worst], first_year[worst], lowest[worst], highest[worst])

    def _at_pension_ages(self) -> Iterator[Row]:
        """By single age, against the rates that the paths start from."""
        youngest = max(_PENSION_AGES[0], self.ages[0])
        rates = self._outlook.central[youngest - self.ages[0] : _PENSION_AGES[1] + 1 - self.ages[0]]
        start, first_year = rates[:, 0], rates[:, 1]
        cohort_steps = self._cohort_steps(np.arange(youngest, _PENSION_AGES[1] + 1))
        lowest = start * (1 - _JUMP) * np.minimum(cohort_steps, 1)
        highest = start * (1 + _JUMP) * np.maximum(cohort_steps, 1)
        at = _largest(np.maximum(lowest / first_year, first_year / highest))
        age = youngest + at
        yield Row(self.name, "first_step", age, age, start[at], first_year[at], lowest[at], highest[at])
        # Twenty years are counted from the valuation year, and from the first projected one.
        before, after = rates[:, :2].ravel(), rates[:, YEARS_AHEAD : YEARS_AHEAD + 2].ravel()
        at = _largest(after / before)
        age = youngest + at // 2
        # Rates that stand still do not rise by their rounding.
        yield Row(self.name, "rise", age, age, before[at], after[at], highest=before[at] * (1 + 1e-9))

    def _cohort_steps(self, ages: IntArray) -> FloatArray:
        """The factor by which the cohort that reaches each age differs from the one before it, as in 1919 or 1947.

        That is no jump. It shows again a year later at the next age, beyond the step of the ages around it.
        """
        steps = self._outlook.central[:, 2] / self._outlook.central[:, 1]
        rows = ages + 1 - self.ages[0]
        around = steps[np.maximum(rows[:, None] + np.arange(-3, 4), 0)]
        return np.asarray(steps[rows] / np.median(around, axis=1))

    def _life_expectancy(self) -> Iterator[Row]:
        age = max(_PENSION_AGES[0], self.ages[0])
        rates = self._outlook.central[age - self.ages[0] :]
        if rates.shape[1] > len(rates):
            period, cohort = expectation_of_life(np.column_stack([rates[:, 0], np.diagonal(rates, offset=1)]))
            yield Row(self.name, "life_expectancy", age, age, period, cohort, lowest=period * (1 - 1e-9))
        # Later gains can hide two decades in which mortality rises.
        early = rates[:YEARS_AHEAD, 1:]
        period, cohort = expectation_of_life(np.column_stack([early[:, 0], np.diagonal(early)]))
        yield Row(self.name, "next_20_years", age, age, period, cohort, lowest=period * (1 - 1e-9))

    def _volatility(self) -> Iterator[Row]:
        if np.isfinite(self.levels).sum() >= _FEWEST_YEARS:
            observed = volatility(self.history.years, self.levels)
            # A projection may leave out the Poisson noise, whose share in a few decades is itself a matter of chance.
            most_noise = self.noise_variance * (1 + _ERRORS * np.sqrt(3 / self.levels.size))
            without_noise = np.sqrt(max(observed**2 - most_noise, 0))
            bounds = without_noise / _VOLATILITY_FACTOR - 1e-9, observed * _VOLATILITY_FACTOR + 1e-9
            yield Row(self.name, "volatility", *self.ages, observed, float(np.linalg.norm(self.responses)), *bounds)


def _largest(ratios: FloatArray) -> int:
    """The first of those that tie, so that the choice does not hang on a processor's rounding. NaN comes before all."""
    return int((np.isnan(ratios) | (ratios >= ratios.max() * (1 - 1e-9))).argmax())


def _bounds(observed: FloatArray, usual: float, error: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The usual share either way around an observed rate, widened for the standard `error` of its logarithm."""
    below, above = (np.hypot(np.log1p(share), _ERRORS * error) for share in (-usual, usual))
    return observed * np.exp(-below), observed * np.exp(above)


def _improvement(history: Experience, levels: FloatArray, since: int) -> tuple[float, float]:
    """Minus the least-squares slope of the level from that year on, and its Poisson standard error."""
    used = np.isfinite(levels) & (history.years >= since)
    if used.sum() < _FEWEST_YEARS:
        return np.nan, np.nan
    time = history.years[used] - history.years[used].mean()
    weights = time / (time @ time)
    return float(-weights @ levels[used]), float(np.sqrt(weights**2 @ history.noise()[used]))


def _correlation(one: _Comparison, other: _Comparison) -> Iterator[Row]:
    years = np.intersect1d(one.history.years[np.isfinite(one.levels)], other.history.years[np.isfinite(other.levels)])
    if years.size >= _FEWEST_YEARS:
        changes = [yearly_surprises(years, each.levels[np.isin(each.history.years, years)]) for each in (one, other)]
        observed = _cosine(*changes)
        projected = _cosine(one.responses, other.responses) * _share_of_signal(one) * _share_of_signal(other)
        if np.isfinite(observed * projected):
            bounds = max(observed - _CORRELATION_MARGIN, -1), min(observed + _CORRELATION_MARGIN, 1)
            yield Row(one.name, "correlation", *one.ages, observed, projected, *bounds, other=other.name)


def _share_of_signal(population: _Comparison) -> float:
    """The factor by which the noise that a projection omits would weaken its correlations."""
    return float(1 / np.sqrt(1 + population.omitted_variance / (population.responses @ population.responses)))


def _cosine(one: FloatArray, other: FloatArray) -> float:
    return float(np.clip(one @ other / np.sqrt((one @ one) * (other @ other)), -1, 1))
