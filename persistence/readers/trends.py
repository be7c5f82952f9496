"""Turn a table of exponential trends into yearly improvements."""

import numpy as np
import pandas as pd

from longevity.domain.base.errors import InputError
from longevity.persistence.readers.age_year_frames import NO_YEAR

# A life of any age at the base year has died by then.
_YEARS = 200


def improvements_of_trends(trends: pd.DataFrame, first_year: int | None, half_life: float | None) -> pd.DataFrame:
    """Age x year, from `q(x, t) = q(x, base) exp(-trend(x) G(t - base))`, where base is the year before `first_year`.

    `G(s) = s`, or with a half-life h, `G(s) = h arctan(s / h)`, so that the trend has halved after h years. That is
    the form of the Austrian table AVOe 2005R (Kainhofer, Predota and Schmock, 2006), whose h is 100.
    """
    if half_life is None:
        return pd.DataFrame(-np.expm1(-trends.to_numpy()), trends.index, trends.columns)
    if NO_YEAR not in trends.columns:
        raise InputError("These trends are by year already. Remove half_life.", ("half_life",))
    if first_year is None:
        raise InputError("Give first_year too: the year after the base table's.", ("first_year",))
    if not 0 < half_life < np.inf:
        raise InputError("Give half_life in years, such as 100.", ("half_life",))
    yearly_steps = np.diff(half_life * np.arctan(np.arange(_YEARS + 1) / half_life))
    rates = -np.expm1(-trends.to_numpy() * yearly_steps)
    return pd.DataFrame(rates, trends.index, range(first_year, first_year + _YEARS))
