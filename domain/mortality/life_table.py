"""Life-table arithmetic, with a constant force of mortality inside each age or age group."""

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.mortality.rate_source import RateSource

RADIX = 100_000.0


def share_lived(hazard: FloatArray) -> FloatArray:
    """The share of an interval lived by those who enter it, given the total hazard over it."""
    return np.divide(-np.expm1(-hazard), hazard, out=np.ones_like(hazard), where=hazard > 0)


def expectation_of_life(rates: FloatArray) -> FloatArray:
    """Years lived through consecutive single ages (rows), for each column."""
    entering = np.exp(rates - np.cumsum(rates, axis=0))
    return np.asarray((entering * share_lived(rates)).sum(axis=0))


def period_expectation(source: RateSource, population: str, age: int, elapsed: int = 0) -> FloatArray:
    """By path, at the forces of the year that starts `elapsed` years after the source's date."""
    return expectation_of_life(source.forces(population, age, MAX_AGE, elapsed)[:-1])


def cohort_expectation(source: RateSource, population: str, age: int, elapsed: int = 0) -> FloatArray:
    """By path, for a life that has this age `elapsed` years after the source's date."""
    forces = np.empty((MAX_AGE - age, source.size))
    for lived, attained_age in enumerate(range(age, MAX_AGE)):
        forces[lived] = source.forces(population, attained_age, attained_age, elapsed + lived)[0]
    return expectation_of_life(forces)


def life_table(ages: IntArray, widths: FloatArray, rates: FloatArray) -> pd.DataFrame:
    """The table for one year's rates. A last width of infinity is an open group, and of zero an end."""
    hazard = rates * widths
    dying = np.append(-np.expm1(-hazard[:-1]), 1.0)
    alive = RADIX * np.exp(-np.concatenate([[0.0], np.cumsum(hazard[:-1])]))
    last = 1 / rates[-1] if np.isinf(widths[-1]) else 0.0
    lived = alive * np.append(widths[:-1] * share_lived(hazard[:-1]), last)
    remaining = np.cumsum(lived[::-1])[::-1]
    expectation = np.divide(remaining, alive, out=np.full_like(alive, np.nan), where=alive > 0)
    return pd.DataFrame(
        {"m": rates, "q": dying, "l": alive, "d": alive * dying, "L": lived, "T": remaining, "e": expectation},
        index=pd.Index(ages, name="age"),
    )
