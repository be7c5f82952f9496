"""Notionals by key q-duration (Li and Luo, 2012)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.projection.rate_sources import Adjusted, Adjustment
from longevity.analytics.projection.simulation import redrawn
from longevity.analytics.valuation.outcomes import outcomes_on_rates
from longevity.domain.base.arrays import AnyArray, FloatArray, IntArray
from longevity.domain.base.dates import year_and_months
from longevity.domain.base.errors import InputError, listing
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.instruments.instrument import Instrument
from longevity.domain.instruments.portfolio import populations_of
from longevity.domain.instruments.q_forward import QForward
from longevity.domain.instruments.terms import table_ages
from longevity.domain.markets.curve import YieldCurve
from longevity.domain.projection.blend import models_of
from longevity.domain.projection.scenario_set import ScenarioSet

_SHIFT = 1e-6


class _KeyRate(NamedTuple):
    """The q that a forward settles on. `cohort` is the age at the valuation date of those who meet it."""

    population: str
    cohort: float
    age: float

    @classmethod
    def of(cls, forward: QForward, scenarios: ScenarioSet) -> "_KeyRate":
        start_year, _ = year_and_months(forward.start_date or scenarios.date)
        years_ahead = (
            np.mean(forward.index_years(start_year)) - scenarios.valuation_year - scenarios.months_into_year / 12
        )
        age = float(np.mean(table_ages(forward.age, "age")))
        return cls(forward.population, cohort=age - float(years_ahead) + 1, age=age)


def key_q_notionals(
    liability: Instrument, candidates: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve
) -> FloatArray:
    """The notionals `n` for which `dL/dq + sum(n dF/dq) = 0` at every key rate, on the central projection."""
    forwards = [candidate for candidate in candidates if isinstance(candidate, QForward)]
    if len(forwards) < len(candidates):
        raise InputError("Key q-duration takes q-forwards only. Choose another objective.", ("objective",))
    keys = [_KeyRate.of(forward, scenarios) for forward in forwards]
    if len(set(keys)) < len(keys):
        raise InputError("Two q-forwards have the same key rate. Remove one.", ("instruments",))
    if any(forward.fixings for forward in forwards):
        raise InputError("Key q-duration takes no forward whose rates are partly published. Choose another objective.")
    followers = _index_followed(liability, forwards, scenarios)
    centrals = [(redrawn(model, seed=None, paths=1), weight) for model, weight in models_of(scenarios)]
    contracts = [with_expected_deaths(liability), *forwards]

    def values_under(shift: Adjustment) -> FloatArray:
        """The weighted mean over the models' central projections."""
        shifted = [Adjusted(central.block(0, 1), shift) for central, _ in centrals]
        by_model = outcomes_on_rates(contracts, lambda: shifted, curve).present_values
        return np.asarray(by_model @ [weight for _, weight in centrals])

    durations = np.empty((len(keys), len(contracts)))
    for row, key, forward in zip(durations, keys, forwards, strict=True):
        slopes = {key.population: 1.0} | {
            name: _slope_on(forward, name, scenarios) for name, index in followers.items() if index == key.population
        }
        up = values_under(_key_rate_shift(_SHIFT, key, keys, slopes))
        down = values_under(_key_rate_shift(-_SHIFT, key, keys, slopes))
        row[:] = (up - down) / (2 * _SHIFT)
    return np.asarray(np.linalg.solve(durations[:, 1:], -durations[:, 0]))


def _index_followed(liability: Instrument, forwards: Sequence[QForward], scenarios: ScenarioSet) -> dict[str, str]:
    """For each of the liability's populations that no forward is on, the one with forwards that it moves with."""
    indexed = populations_of(forwards)
    model, _ = models_of(scenarios)[0]
    followed = {}
    for population in populations_of([liability]):
        if population in indexed:
            continue
        national = model.national_of(population)
        if national not in indexed and len(indexed) > 1:
            raise InputError(
                f"No q-forward is on {population}, which could follow any of {listing(indexed)}. Use "
                "forwards on one population, or on each of the liability's.",
                ("instruments",),
            )
        followed[population] = national if national in indexed else indexed[0]
    return followed


def _slope_on(forward: QForward, population: str, scenarios: ScenarioSet) -> float:
    """The regression over paths of the population's q on the forward's, at the forward's age and year."""
    own_q = forward.replace(population=population).floating_rates(scenarios)
    index_q = forward.floating_rates(scenarios)
    return float(np.cov(own_q, index_q)[0, 1] / index_q.var(ddof=1))


def _key_rate_shift(size: float, key: _KeyRate, keys: Sequence[_KeyRate], slopes: Mapping[str, float]) -> Adjustment:
    """It is `size` at the key rate, and fades linearly to the next key cohorts and to its cohort's next key ages."""
    in_population = [other for other in keys if other.population == key.population]
    key_cohorts = {other.cohort for other in in_population}
    key_ages = {other.age for other in in_population if other.cohort == key.cohort}

    def shifted(population: str, ages: IntArray, years_ahead: float, q: FloatArray) -> FloatArray:
        cohorts = ages - years_ahead + 1
        weights = _tent(cohorts, key.cohort, key_cohorts) * _tent(ages, key.age, key_ages)
        return q + size * slopes.get(population, 0.0) * weights[:, None]

    return shifted


def _tent(points: AnyArray, peak: float, knots: set[float]) -> FloatArray:
    """1 at the peak and 0 at the other knots, linear between them, and level beyond the outermost."""
    heights = [float(knot == peak) for knot in sorted(knots)]
    return np.asarray(np.interp(points, sorted(knots), heights))
