"""Notionals by key q-duration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from longevity.analytics.hedging.sources import Adjusted, present_values
from longevity.analytics.simulation import central_projection
from longevity.domain.arrays import FloatArray, IntArray
from longevity.domain.curve import YieldCurve
from longevity.domain.errors import InputError, listing
from longevity.domain.instruments.instrument import Instrument, table_ages
from longevity.domain.instruments.q_forward import QForward
from longevity.domain.scenario_set import ScenarioSet

_SHIFT = 1e-6


class _Key(NamedTuple):
    """`cohort` is the age at the valuation date of those who meet the key rate."""

    population: str
    cohort: float
    age: float


def key_q_notionals(
    liability: Instrument, candidates: Sequence[Instrument], scenarios: ScenarioSet, curve: YieldCurve
) -> FloatArray:
    """The notionals at which the hedged value does not move with any key rate."""
    forwards = [one for one in candidates if isinstance(one, QForward)]
    if len(forwards) < len(candidates):
        raise InputError("Key q-duration takes q-forwards only. Choose another objective.", ("objective",))
    ages = [float(np.mean(table_ages(forward.age, "age"))) for forward in forwards]
    keys = [_Key(one.population, age - one.term + 1, age) for one, age in zip(forwards, ages, strict=True)]
    if len(set(keys)) < len(keys):
        raise InputError("Two q-forwards have the same key rate. Remove one.", ("instruments",))
    indexed = {key.population for key in keys}
    followers = sorted({need.population for need in liability.needs()} - indexed)
    if followers and len(indexed) > 1:
        raise InputError(
            f"No q-forward is on {listing(followers)}, which could follow any of {listing(sorted(indexed))}. Use "
            "forwards on one population, or on each of the liability's.",
            ("instruments",),
        )
    central = central_projection(
        scenarios.dependence,
        scenarios.horizon,
        measure=scenarios.measure,
        jump_off=scenarios.jump_off,
        closure=scenarios.closure,
    )
    durations = []
    for key, forward in zip(keys, forwards, strict=True):
        factors = {key.population: 1.0} | {name: _follows(name, forward, scenarios) for name in followers}
        durations.append([_duration(one, central, curve, key, keys, factors) for one in (liability, *forwards)])
    matrix = np.array(durations)
    return np.asarray(np.linalg.solve(matrix[:, 1:], -matrix[:, 0]))


def _follows(population: str, forward: QForward, scenarios: ScenarioSet) -> float:
    """How far the population's q moves with the forward's."""
    own, index = (
        forward.replace(population=name).ready_for(scenarios).figures(scenarios, None)["fair_fixed_rate"]
        for name in (population, forward.population)
    )
    return float(np.cov(own, index)[0, 1] / index.var(ddof=1))


def _tent(at: IntArray, peak: float, knots: set[float]) -> FloatArray:
    return np.asarray(np.interp(at, sorted(knots), [float(knot == peak) for knot in sorted(knots)]))


def _duration(
    contract: Instrument,
    central: ScenarioSet,
    curve: YieldCurve,
    key: _Key,
    keys: Sequence[_Key],
    factors: dict[str, float],
) -> float:
    cohorts = {other.cohort for other in keys if other.population == key.population}
    key_ages = {other.age for other in keys if other[:2] == key[:2]}

    def value(shift: float) -> float:
        def shifted(population: str, ages: IntArray, years_ahead: int, q: FloatArray) -> FloatArray:
            weights = _tent(ages - years_ahead + 1, key.cohort, cohorts) * _tent(ages, key.age, key_ages)
            return q + shift * factors.get(population, 0.0) * weights[:, None]

        return float(present_values(contract, [Adjusted(next(central.blocks()), shifted)], curve)[0])

    return (value(_SHIFT) - value(-_SHIFT)) / (2 * _SHIFT)
