"""Settle a scheme's level and its drift: as the user states them, from its records, or by default."""

import datetime
from collections.abc import Iterator, Mapping

from longevity.analytics.mortality.actual_to_expected import compared
from longevity.analytics.mortality.expected_deaths import ComparedCells
from longevity.analytics.mortality.scheme_drift import DEFAULT_DRIFT, drift_in
from longevity.analytics.projection.refitting import data_of
from longevity.domain.base.errors import InputError, ModelWarning, listing, warn
from longevity.domain.mortality.actual_to_expected import ActualToExpected
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.scheme_level import SchemeLevel
from longevity.domain.mortality.spells import time_of
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme_risk import SchemeRisk

_HIGHEST_DRIFT = 0.05


def against_the_basis(experience: ActualToExpected, basis: MortalityBasis) -> ActualToExpected:
    """A level means nothing beside any other standard, so the records are then compared anew."""
    if experience.standard == basis:
        return experience
    anew = compared(experience.members, basis, experience.settings)
    warn([text for text in anew.cautions if text not in experience.cautions], ModelWarning)
    return anew


def stated_level(level: SchemeLevel | float | None, follows: Mapping[str, str]) -> SchemeLevel | None:
    """A plain figure is a level that is known."""
    if isinstance(level, float):
        return SchemeLevel(level, 0.0)
    if level is not None:
        level.covariance(list(follows))
        level.estimates(list(follows))
    return level


def check_drift(drift: float | None) -> None:
    if drift is not None and not 0 <= drift <= _HIGHEST_DRIFT:
        raise InputError(f"The drift is a yearly volatility from 0 to {_HIGHEST_DRIFT}. Give 0.01 for 1%.", ("drift",))


def scheme_risk(
    scenarios: ScenarioSet,
    follows: Mapping[str, str],
    experience: ActualToExpected | None,
    level: SchemeLevel | None,
    drift: float | None,
) -> SchemeRisk:
    drift_start = time_of(scenarios.date + datetime.timedelta(days=1))
    level_source = "default" if level is None else "stated"
    if level is None and experience is not None:
        level, level_source = experience.level, "records"
        drift_start = min(drift_start, _when_level_was_measured(experience))
    level = level or SchemeLevel(1.0, 0.0)

    drift_source = "stated"
    if drift is None and experience is not None:
        nation = data_of(scenarios)
        drift, drift_source = drift_in(experience, {own: nation[other] for own, other in follows.items()}), "records"
    if drift is None:
        drift, drift_source = DEFAULT_DRIFT, "default"

    populations = list(follows)
    figures = zip(populations, level.estimates(populations), level.uncertainties(populations), strict=True)
    rows = [(name, follows[name], *of_level, level_source, drift, drift_source) for name, *of_level in figures]
    return SchemeRisk(SchemeRisk.tabulate(rows), level=level, drift_start=drift_start)


def _when_level_was_measured(experience: ActualToExpected) -> float:
    """A walk's end has the variance `sigma² T / 3` about its mean over `T` years, as if that were `T / 3` old."""
    years = ComparedCells(experience.members, experience.settings, (), {}).figures["year"]
    start = max(time_of(experience.members.start), years.min())
    end = min(time_of(experience.members.end + datetime.timedelta(days=1)), years.max() + 1)
    return float(end - (end - start) / 3)


def doubts_on_level(experience: ActualToExpected, follows: Mapping[str, str]) -> Iterator[str]:
    levels = experience.credibility.to_frame()
    if unseen := [name for name in follows if not levels["full_credibility"][name] > 0]:
        yield (
            f"The records have nothing on {listing(unseen)}, whose level rests on the prior and the other populations."
        )
