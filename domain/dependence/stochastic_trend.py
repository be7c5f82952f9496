"""A state-space structure, which tells a trend from the noise and the shocks around it."""

import math
from dataclasses import field

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.errors import InputError
from longevity.domain.base.records import Record
from longevity.domain.dependence.processes import Process
from longevity.domain.dependence.specs import StructureSpec

# The names of two indices that no model has. No term of a model can have a space in its name.
EXCESS = "shock excess"
JUMPS = "future shocks"
# A shock may still show in this many years after it.
_AFTERMATH_YEARS = 3


class Jumps(Record, kind="jumps"):
    """Future pandemics: `J(t) = fade J(t - 1) + N(t) Y(t)` is added to log m (Goes, Barigou and Leucht).

    `N` is 1 with the yearly `probability`, and `Y` is exponential with the mean `size`. `by_age` are pairs of an age
    and the multiple of `J` there, with straight lines between them. By default all ages have the whole of it.
    """

    probability: float = 0.03
    size: float = 0.12
    by_age: tuple[tuple[float, float], ...] = ()

    def _check(self) -> None:
        if not 0 < self.probability < 1:
            raise InputError("The probability of a shock is a yearly fraction, such as 0.03.", ("probability",))
        if not 0 < self.size <= 0.5:
            raise InputError("The size of a shock is a rise in log m of up to 0.5, such as 0.12.", ("size",))
        ages = [age for age, _ in self.by_age]
        if ages != sorted(set(ages)) or not all(0 <= multiple <= 10 for _, multiple in self.by_age):
            raise InputError("Give rising ages with multiples from 0 to 10, as in [[30, 2], [80, 1]].", ("by_age",))

    def multiples(self, ages: FloatArray) -> FloatArray:
        if not self.by_age:
            return np.ones(ages.size)
        return np.asarray(np.interp(ages, *np.transpose(self.by_age)))


class StochasticTrend(StructureSpec, kind="stochastic_trend"):
    """A local linear trend behind each index (Harvey, 1989), with the uncertainty of its three variances:

        index(t) = level(t) + passing shock + Poisson noise of the fit
        level(t) = level(t - 1) + drift(t) + lasting shock
        drift(t) = usual + persistence x (drift(t - 1) - usual) + change of trend

    `shock_years` stay out of the trend, with those that the model excludes. By default they are 2020 to 2022 and any
    that are found. If the data ends in one or soon after, its excess at each age fades with `half_life` years. `jumps`
    adds future shocks, which fade alike.
    `long_term_rate` is the yearly improvement to which the central trend converges. If `coherent`, populations share a
    trend, and the differences in their drifts fade.
    """

    shock_years: tuple[int, ...] | None = None
    half_life: float = 1.5
    jumps: Jumps | None = None
    long_term_rate: float | None = None
    coherent: bool = True
    drift_uncertainty: bool = field(default=True, kw_only=True)

    def _check(self) -> None:
        if not 0 < self.half_life <= 50:
            raise InputError("half_life is a number of years above 0 and up to 50, such as 1.5.", ("half_life",))
        if self.long_term_rate is not None and not abs(self.long_term_rate) <= 0.1:
            raise InputError("The long-term rate is a fraction. Give 0.015 for 1.5% a year.", ("long_term_rate",))

    @property
    def fade(self) -> float:
        """The share of an excess that is left a year later."""
        return float(0.5 ** (1 / self.half_life))

    def years_since_shock(self, year: int) -> int | None:
        """From the last of `shock_years` to `year`, or None if that is too long for any excess to be left."""
        if self.shock_years and year - max(self.shock_years) <= _AFTERMATH_YEARS:
            return year - max(self.shock_years)
        return None


class Component(Record, kind="trend_component"):
    """One filtered series, in units of log m. Each array has an entry for each of some equally likely cases.

    A case is three standard deviations with the state that they imply at the end of the data, from the calmest case to
    the most uncertain. `state_factors` is case x (level on z1, drift on z1, drift on z2), for standard normal z. The
    central drift converges to `usual_drift`, or at `convergence` to `target_drift` if that is given.
    """

    persistence: float
    usual_drift: float
    lasting: FloatArray
    trend_change: FloatArray
    passing: FloatArray
    level: FloatArray
    drift: FloatArray
    state_factors: FloatArray
    noise_variance: float
    target_drift: float | None = None
    convergence: float | None = None

    def drift_sums(self, years: int) -> FloatArray:
        """By year ahead, what one unit more of today's drift has added to the level."""
        return np.cumsum(self.persistence ** np.arange(1.0, years + 1))

    def central(self, years: int) -> FloatArray:
        """The expected level, by year ahead."""
        ahead = np.arange(1.0, years + 1)
        goal, speed = self.usual_drift, self.persistence
        if self.target_drift is not None and self.convergence is not None:
            goal, speed = self.target_drift, self.convergence
        return np.asarray(self.level.mean() + goal * ahead + (self.drift.mean() - goal) * np.cumsum(speed**ahead))

    def next_year_variances(self) -> FloatArray:
        """By case, of next year's level with its passing shock."""
        on_level, on_drift, own = self.state_factors.T
        of_state = np.square(on_level + self.persistence * on_drift) + np.square(self.persistence * own)
        return np.asarray(of_state + self.trend_change**2 + self.lasting**2 + self.passing**2)

    def next_year_means(self) -> FloatArray:
        """By case, less the central value."""
        return np.asarray(self.level - self.level.mean() + self.persistence * (self.drift - self.drift.mean()))

    @property
    def yearly_spread(self) -> float:
        """The standard deviation of one year's own shocks, all three kinds together."""
        return math.sqrt(np.mean(self.lasting**2 + self.trend_change**2 + self.passing**2))


class TrendProcess(Process, kind="trend_process"):
    """The indices are `mixing @ components`, and `unmixing` leads back. `correlation` is that of all their shocks.

    `run` gives the central path, with each innovation taken as a lasting change: that is how a measure shifts it.
    `level_signs` has 1 or -1 for each index that is a level of mortality, as mortality rises or falls with it, and 0
    for the others.
    """

    components: tuple[Component, ...]
    mixing: FloatArray
    unmixing: FloatArray
    correlation: FloatArray
    level_signs: FloatArray

    def run(self, innovations: FloatArray, draws: IntArray) -> FloatArray:
        central = self.mixing @ np.array([component.central(len(innovations)) for component in self.components])
        return np.asarray(central.T[:, :, None] + np.cumsum(innovations, axis=0))
