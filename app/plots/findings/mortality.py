"""How death rates have moved, how well a model follows them, and where it takes them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from longevity.domain.base.arrays import AnyArray, FloatArray
from longevity.plots.words import NOTHING, counted, from_to, percent, plain, share_of, together

# Of a normal variable: the chance of lying more than two standard deviations out.
BEYOND_TWO = math.erfc(math.sqrt(2))
_FIRST_ADULT_AGE, _MOST_NAMED = 30, 2
_CHECKS = {
    "start": "where it starts",
    "jump": "where it starts",
    "first_step": "its first step",
    "rise": "rates that rise",
    "improvement": "improvement",
    "volatility": "volatility",
    "correlation": "correlation",
    "life_expectancy": "life expectancy",
    "next_20_years": "life expectancy",
}


def _beyond_chance(estimate: float, error: float, freedom: int) -> bool:
    """Student's test at 5%."""
    from scipy.special import stdtrit

    return bool(abs(estimate) > max(stdtrit(freedom, 0.975) * error, NOTHING))


def log_slope(places: AnyArray, rates: FloatArray) -> float:
    """Of the least-squares line through the logarithms. It is NaN if it is within chance, or has under three points."""
    known = rates > 0
    if (count := int(known.sum())) < 3:
        return math.nan
    x, y = places[known] - places[known].mean(), np.log(rates[known])
    slope = float(x @ y / (x @ x))
    error = math.sqrt(np.sum((y - y.mean() - slope * x) ** 2) / (count - 2) / (x @ x))
    return slope if _beyond_chance(slope, error, count - 2) else math.nan


def over_ages(rates: FloatArray) -> FloatArray:
    """From age x year: each year's rates as a share of their age's mean, averaged over the ages.

    An age with gaps would bend the trend, so only the ages with the fewest are used, in the years that have them all.
    """
    known = np.isfinite(rates) & (np.nansum(rates, axis=1, keepdims=True) > 0)
    if not known.any():
        return np.full(rates.shape[1], np.nan)
    kept = rates[known.sum(axis=1) == known.sum(axis=1).max()]
    return np.asarray((kept / np.nanmean(kept, axis=1, keepdims=True)).mean(axis=0))


def _size(change: float) -> str:
    return percent(change) if 0.001 <= change < 0.1 else share_of(change)


def _moves(changes: Mapping[str, float], verbs: tuple[str, str, str], unit: str = "") -> str:
    """Such as "fell by 2.1% a year for men, and by 1.8% for women". A change that is NaN takes the last verb."""
    falls, rises, level = verbs
    verb_of = {name: falls if change < 0 else rises if change > 0 else level for name, change in changes.items()}
    size = {name: _size(abs(change)) for name, change in changes.items()}
    phrases = []
    for verb in dict.fromkeys(verb_of.values()):
        names = [name for name in changes if verb_of[name] == verb]
        if verb == level:
            phrases.append(f"{verb} {together(names)}")
        elif len(names) > _MOST_NAMED:
            low, *_, high = sorted(names, key=lambda name: abs(changes[name]))
            phrases.append(f"{verb} by between {size[low]}{unit} {low} and {size[high]} {high}")
        else:
            each = (f"by {size[name]}{unit * (at == 0)} {name}" for at, name in enumerate(names))
            phrases.append(f"{verb} {' and '.join(each)}")
    return ", and ".join(phrases)


def of_trends(subject: str, rates: Mapping[str, pd.Series]) -> str:
    """Each series of rates is by year, under words such as "for men" or "at age 65"."""
    slopes = {name: log_slope(one.index.to_numpy(float), one.to_numpy(float)) for name, one in rates.items()}
    changes = {name: math.expm1(slope) for name, slope in slopes.items()}
    return f"{subject} {_moves(changes, ('fell', 'rose', 'showed no clear trend'), ' a year')}"


def of_ageing(name: str, ages: FloatArray, rates: FloatArray) -> str:
    """From age x year."""
    by_age = pd.DataFrame(rates).mean(axis=1).to_numpy()
    is_adult = (ages >= _FIRST_ADULT_AGE) & (by_age > 0)
    if (slope := log_slope(ages[is_adult], by_age[is_adult])) > 0:
        among = "Adult death rates" if ages.min() < _FIRST_ADULT_AGE else "Death rates"
        return f"{among} of {name} double with about every {math.log(2) / slope:.1f} years of age"
    if not (seen := rates[rates > 0]).size:
        return f"No deaths of {name} were observed in the years shown"
    low, high = (f"{plain(100 * rate)}%" for rate in (seen.min(), seen.max()))
    return f"Death rates of {name} are {from_to(low, high)} a year" + ", where deaths were seen" * (
        seen.size < rates.size
    )


def of_two_years(name: str, ages: FloatArray, rates: pd.DataFrame) -> str:
    """From age x year: the last year against the first."""
    first, last = rates.columns.min(), rates.columns.max()
    rates = rates.loc[:, ~rates.columns.duplicated()]
    logs = np.log(rates[last] / rates[first]).dropna()
    if first == last or len(logs) < 2:
        return of_ageing(name, ages, rates.to_numpy())
    if not _beyond_chance(logs.mean(), logs.sem(), len(logs) - 1):
        return f"Death rates of {name} were not clearly higher or lower in {last} than in {first}"
    change = math.expm1(logs.mean())
    direction = "higher" if change > 0 else "lower"
    return f"Death rates of {name} were on average {share_of(abs(change))} {direction} in {last} than in {first}"


def of_residuals(grids: Sequence[AnyArray], what: str = "residuals") -> str:
    """They are in standard deviations."""
    sizes = np.abs(np.concatenate([grid[np.isfinite(grid)] for grid in grids]))
    beyond, expected = int((sizes > 2).sum()), BEYOND_TWO * sizes.size
    return (
        f"Of {sizes.size:,} {what}, {beyond:,} {'is' if beyond == 1 else 'are'} over two standard deviations out, "
        f"where chance would put about {expected:,.0f}"
    )


def of_fit(ratios: Sequence[AnyArray]) -> str:
    """They are observed over fitted rates."""
    if not (gaps := np.abs(np.concatenate([one[np.isfinite(one)] for one in ratios]) - 1)).size:
        return "No observed rate can be set beside a fitted one in the years shown"
    return f"Half of the observed rates are within {percent(max(float(np.median(gaps)), 0.001))} of those fitted"


def of_projection(years: tuple[int, int], age: int, medians: Mapping[str, FloatArray], *, is_random: bool) -> str:
    """`medians` has each population's projected rate by year."""
    rate = f"the {'median' if is_random else 'projected'} death rate at age {age}"
    if years[0] == years[1]:
        each = (f"{plain(100 * one[0])}% for {name}" for name, one in medians.items())
        return f"In {years[0]} {rate} is {together(each)}"
    # A rate that starts at nothing has no change as a share.
    changes = {f"for {name}": round(one[-1] / one[0] - 1, 4) for name, one in medians.items() if one[0] > 0}
    if not changes:
        return f"In {years[0]} {rate} is nil"
    return f"From {years[0]} to {years[1]} {rate} {_moves(changes, ('falls', 'rises', 'stays level'))}"


def of_index(name: str, paths: pd.DataFrame) -> str:
    """From path x year."""
    low, high = map(plain, np.quantile(paths.iloc[:, -1], [0.025, 0.975]))
    if low == high:
        return f"The index {name} is projected to be {low} for {paths.columns[-1]}"
    return f"For {paths.columns[-1]}, 95% of paths put the index {name} between {low} and {high}"


def of_history(rows: pd.DataFrame) -> str:
    if (failed := rows[~rows["passed"]]).empty:
        return f"The projection is in line with history on {'all ' * (len(rows) > 1)}{counted(len(rows), 'check')}"
    what = together(dict.fromkeys(_CHECKS.get(measure, measure) for measure in failed["measure"]))
    return f"The projection is out of line with history on {len(failed):,} of {counted(len(rows), 'check')}: {what}"
