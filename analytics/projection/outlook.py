"""The real-world central rates of a scenario set, and their response to one year's innovations.

Neither depends on the set's paths, seed, measure, date or horizon.
"""

from typing import NamedTuple

import numpy as np

from longevity.analytics.projection.innovations import Innovations, Stream
from longevity.analytics.projection.paths import PathMaker
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.ranges import MAX_AGE
from longevity.domain.dependence.stochastic_trend import EXCESS
from longevity.domain.projection.measure import RealWorld
from longevity.domain.projection.rate_rules import Track
from longevity.domain.projection.scenario_block import ScenarioBlock
from longevity.domain.projection.simulation import Simulation

# In standard deviations. It is small, so that a rate law is close to linear over it.
_NUDGE = 0.01


class Outlook(NamedTuple):
    """One population's rates, at each age from `youngest` to 119.

    `central` is age x year, from the data's last year. `responses` is age x shock: the change in the first year's log m
    for one standard deviation of each independent shock to the period indices. Neither has the excess of a shock, which
    is no part of the trend. `first_year` is by age, and has what is left of it.
    """

    youngest: int
    central: FloatArray
    responses: FloatArray
    first_year: FloatArray


class _Nudges(Innovations):
    """The first path and the last have no innovations. Each other has one small shock, in the first year."""

    def draw(self, stream: Stream, years: int, factors: FloatArray) -> FloatArray:
        result = np.zeros((years, factors.shape[1], self.size))
        if stream is Stream.PERIOD:
            result[0, :, 1:-1] = _NUDGE * factors[0]
        return result


def outlooks(scenarios: Simulation, horizon: int) -> dict[str, Outlook]:
    """By population. Raises InputError if the central path has no valid rates within `horizon` years."""
    maker = PathMaker(scenarios.dependence, horizon, RealWorld())
    paths = np.empty((2 + len(scenarios.dependence.period.names), maker.columns))
    maker.fill(paths, _Nudges(seed=None, start=0, size=len(paths), draws=np.zeros(1, np.int64)))
    if EXCESS in maker.tracks:
        paths[:-1, maker.tracks[EXCESS].columns] = 0
    block = _years_as_paths(scenarios, maker.tracks, paths, horizon)
    found = {}
    for surface in scenarios.model.surfaces:
        name, youngest = surface.name, int(surface.ages[0])
        start, later = (block.rates(name, youngest, MAX_AGE - 1, scenarios.data_year + ahead) for ahead in (0, 1))
        responses = np.log(later[:, horizon:-1] / later[:, :1]) / _NUDGE
        central = np.column_stack([start[:, 0], later[:, :horizon]])
        found[name] = Outlook(youngest, central, responses, first_year=later[:, -1])
    return found


def _years_as_paths(scenarios: Simulation, tracks: dict[str, Track], paths: FloatArray, horizon: int) -> ScenarioBlock:
    """A block of one year, whose paths are each year of path 0 and then the first year of the others.

    A block gives one year's rates at a time, so this gives all of them in one call, and not in `horizon` calls.
    """
    parts, one_year_tracks, column = [], {}, 0
    for name, track in tracks.items():
        length, values = track.length - horizon + 1, paths[:, track.columns]
        each_year = values[0, np.arange(horizon)[:, None] + np.arange(length)]
        parts.append(np.vstack([each_year, values[1:, :length]]))
        one_year_tracks[name] = track.replace(column=column, length=length)
        column += length
    rules = scenarios.rules._replace(tracks=one_year_tracks, projected_years=1, seed=None, draws=1)
    return ScenarioBlock(rules, np.hstack(parts), 0, len(parts[0]))
