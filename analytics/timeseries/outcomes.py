"""Pieces that tests share."""

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError
from longevity.domain.results.hypotheses import Outcome


def significance(level: float) -> float:
    value: float = checked(level, float, "level")
    if not 0 < value < 0.5:
        raise InputError(f"level is the test's size, such as 0.05, not {level}.", ("level",))
    return value


def chi_squared(test: str, series: str, null: str, lags: int, statistic: float, freedom: int, level: float) -> Outcome:
    from scipy.special import chdtrc, chdtri

    critical, p_value = float(chdtri(freedom, level)), float(chdtrc(freedom, max(statistic, 0)))
    return Outcome(test, series, null, lags, statistic, freedom, critical, p_value, p_value < level, "chi-squared")
