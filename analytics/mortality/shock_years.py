"""Find the years of pandemics and wars: runs of years in which mortality rises above its path and then returns.

The level of mortality is taken for a random walk. Leaving out a run of years joins its steps `z` (in standard
deviations, less the drift) into one, which lowers the sum of squares by `sum(z²) - sum(z)² / n`. A run is a shock if
that gain exceeds a price for the run and one for each of its years. At either end of the data the steps go altogether,
since a return cannot be seen there.
"""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from longevity.analytics.mortality.levels import Experience
from longevity.domain.base.arrays import BoolArray, FloatArray, IntArray
from longevity.domain.models.fitted import FittedModel, PopulationFit
from longevity.domain.mortality.surface import PANDEMIC_YEARS

# A single year must gain as much as one step of 4.5 standard deviations. A hard winter seldom does.
_PRICE_OF_A_RUN, _PRICE_OF_A_YEAR = 14.0, 6.0
# Where the world is known to have had a shock, no years were searched to find it, and three deviations will do.
_KNOWN_SHOCKS, _PRICE_OF_A_KNOWN_RUN = ((1914, 1919), (1939, 1945), (2020, 2023)), 4.0
_LONGEST_RUN, _FEWEST_YEARS = 8, 12
# Mortality was more volatile a century ago, so a step is judged against this many around it.
_NEIGHBOURS = 51
# A run that gives back less of its height has shifted the level, which is risk and no passing shock.
_LEAST_RETURN = 1 / 3
# Its rise and its fall must each be this many standard deviations.
_CLEAR_MOVE, _CLEAR_KNOWN_MOVE = 2.5, 1.5
# Of a standard normal variable.
_MEDIAN_SQUARE, _FAR_OUT = 0.455, 3.0


def shock_years(model: FittedModel) -> tuple[int, ...]:
    """The shock years of any of the model's populations, among the years that it was fitted to.

    With them excluded as well, there are no more.
    """
    histories = [Experience.of(fit) for fit in model.fits]
    series = [(one.years, one.levels(), one.noise()) for one in histories]
    found: set[int] = set()
    while True:
        new: set[int] = set()
        for years, levels, noise in series:
            kept = np.isfinite(levels) & ~np.isin(years, list(found))
            new.update(shocks_in(years[kept], levels[kept], noise[kept]))
        if not new:
            return tuple(sorted(found))
        found |= new


def shock_years_to_leave_out(model: FittedModel) -> tuple[int, ...]:
    """Those that are found, and the pandemic's years after one that is found or excluded.

    Beside its worst year they can look ordinary, and a projection would then start from them.
    """
    years = set(shock_years(model))
    struck = [year for year in PANDEMIC_YEARS if year in (*years, *model.options.exclude_years)]
    fitted = {int(year) for fit in model.fits for year in Experience.of(fit).years}
    years.update(year for year in PANDEMIC_YEARS if struck and year > struck[0] and year in fitted)
    return tuple(sorted(years))


def shock_years_with_the_pandemic(model: FittedModel) -> tuple[int, ...]:
    """COVID-19 moved mortality everywhere, but in some countries too gradually to be found.

    Where it is found to run on, that is its aftermath, which already says something of the trend. Only if mortality
    then rises anew are those years a shock, and then all of them: one left in would set the level by itself.
    """
    years = set(shock_years(model))
    if PANDEMIC_YEARS[-1] in (*years, *model.options.exclude_years):
        aftermath = list(itertools.takewhile(years.__contains__, itertools.count(PANDEMIC_YEARS[-1] + 1)))
        if not any(_rises_clearly(fit, aftermath[1:]) for fit in model.fits):
            years.difference_update(aftermath)
    years.update(year for year in PANDEMIC_YEARS if any(year in surface.years for surface in model.surfaces))
    return tuple(sorted(years))


def _rises_clearly(fit: PopulationFit, in_years: list[int]) -> bool:
    history = Experience.of(fit)
    known = np.isfinite(history.levels())
    years = history.years[known]
    if years.size < _FEWEST_YEARS:
        return False
    steps, variances = _steps(years, history.levels()[known], history.noise()[known])
    return bool((steps > _CLEAR_MOVE * np.sqrt(variances))[np.isin(years[1:], in_years)].any())


def shocks_in(years: IntArray, levels: FloatArray, noise: FloatArray) -> list[int]:
    """The shock years of one series of log mortality, whose variance by chance alone is `noise`."""
    if years.size < _FEWEST_YEARS:
        return []
    return [int(year) for year in years[_in_runs(years, *_steps(years, levels, noise))]]


def _steps(years: IntArray, levels: FloatArray, noise: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each change of the level less its drift, and its variance in ordinary times."""
    gaps = np.diff(years)
    steps = np.diff(levels) - np.median(np.diff(levels) / gaps) * gaps
    by_chance = np.sqrt((noise[1:] + noise[:-1]) / gaps)
    spread = np.maximum(_ordinary_spread(steps / np.sqrt(gaps)), np.maximum(by_chance, 1e-6))
    return steps, gaps * spread**2


def _ordinary_spread(steps: FloatArray) -> FloatArray:
    """For each step, the root mean square of its neighbours, without those that are far out."""
    width = min(_NEIGHBOURS, steps.size)
    squares = sliding_window_view(steps**2, width)
    variances = np.median(squares, axis=1, keepdims=True) / _MEDIAN_SQUARE
    for _ in range(3):
        variances = np.mean(squares, axis=1, keepdims=True, where=squares <= _FAR_OUT**2 * variances)
    return np.asarray(np.sqrt(variances[np.clip(np.arange(steps.size) - width // 2, 0, len(squares) - 1), 0]))


def _in_runs(years: IntArray, steps: FloatArray, variances: FloatArray) -> BoolArray:
    """Which years lie in a shock. The best run is taken first, and then the best that does not touch one taken."""
    candidates = []
    for length in range(1, min(_LONGEST_RUN, steps.size // 3) + 1):
        is_known = _is_known(years[: years.size - length + 1], years[length - 1 :])
        prices = np.where(is_known, _PRICE_OF_A_KNOWN_RUN, _PRICE_OF_A_RUN) + _PRICE_OF_A_YEAR * length
        # The run from year i has the steps i - 1 to i + length - 1, as far as they exist.
        squares = np.convolve(steps**2 / variances, np.ones(length + 1))[length - 1 : steps.size + 1]
        for first in np.flatnonzero(squares > prices).tolist():
            least_move = _CLEAR_KNOWN_MOVE if is_known[first] else _CLEAR_MOVE
            gain = squares[first] - _square_left(steps, variances, first, length, least_move)
            candidates.append((gain - prices[first], first, length))
    taken = np.zeros(steps.size + 1, dtype=bool)
    for profit, first, length in sorted(candidates, reverse=True):
        if profit > 0 and not taken[max(first - 1, 0) : first + length + 1].any():
            taken[first : first + length] = True
    return taken


def _is_known(first_years: IntArray, last_years: IntArray) -> BoolArray:
    known = np.any([(first_years >= first) & (last_years <= last) for first, last in _KNOWN_SHOCKS], axis=0)
    return np.asarray(known)


def _square_left(steps: FloatArray, variances: FloatArray, first: int, length: int, least_move: float) -> float:
    """The square of the step that joins the years on either side of a run. Infinite if the run is no passing excess."""
    run = slice(max(first - 1, 0), first + length)
    path = np.cumsum(steps[run])
    if first == 0:
        return 0.0 if (np.append(0, path[:-1]) > path[-1]).all() else np.inf
    if run.stop > steps.size:
        return 0.0 if (path > 0).all() else np.inf
    peak = int(path[:-1].argmax())
    rise, fall = path[peak], path[peak] - path[-1]
    clearness = np.array([rise, fall]) / np.sqrt(np.add.reduceat(variances[run], [0, peak + 1]))
    is_excess = path[0] > 0 and path[-2] > path[-1] and clearness.min() > least_move
    if not is_excess or min(rise, fall) < _LEAST_RETURN * max(rise, fall):
        return np.inf
    return float(path[-1] ** 2 / variances[run].sum())
