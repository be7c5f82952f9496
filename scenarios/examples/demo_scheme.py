"""A made-up table, and a made-up scheme's pensioners at two dates, for the examples."""

import numpy as np
from numpy.typing import ArrayLike

from longevity.domain.base.arrays import FloatArray

_PENSIONERS = 5000
_WOMEN_YOUNGER_BY = 4


def _q(ages: ArrayLike) -> FloatArray:
    """For men. It is near Denmark's around 2012."""
    gompertz = 0.013 * np.exp(0.105 * (np.asarray(ages) - 65))
    return np.asarray(gompertz / (1 + gompertz))


def made_up_table() -> str:
    """As the text of a CSV file."""
    rows = (f"{age},{_q(age):.6f},{_q(age - _WOMEN_YOUNGER_BY):.6f}\n" for age in range(50, 120))
    return "age,male,female\n" + "".join(rows)


def made_up_pensioners(years_on: int) -> str:
    """Those who are alive that many years after the first extract, at the table's rates."""
    random = np.random.default_rng(2011)
    men = random.random(_PENSIONERS) < 0.6
    ages = random.triangular(60, 67, 95, _PENSIONERS).astype(int)
    amounts = np.round(random.lognormal(np.log(np.where(men, 60_000, 40_000)), 0.9), -2).astype(int)
    alive = np.ones(_PENSIONERS, bool)
    for year in range(years_on):
        alive &= random.random(_PENSIONERS) > _q(ages + year - _WOMEN_YOUNGER_BY * ~men)
    rows = (
        f"MADE-UP-{number + 1:04},{'M' if men[number] else 'F'},{ages[number] + years_on},{amounts[number]}\n"
        for number in np.flatnonzero(alive)
    )
    return "policy_id,sex,age,annual_amount\n" + "".join(rows)
