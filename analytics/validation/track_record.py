"""Replay one hedge design from many starts."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.projection.refitting import data_of, projected_from
from longevity.analytics.validation.replay import followed, hedge_made_on, replay_years
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import ConvergenceError, InputError, ModelWarning, holding_warnings, listing
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.hedging.replay import Replay
from longevity.domain.hedging.track_record import TrackRecord
from longevity.domain.instruments.books_held import with_expected_deaths
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.blend import models_of

OWN = "own"
# The chance in a few replays dwarfs the error of a simulation with this many paths.
_MOST_PATHS = 2048
_BAND = (0.025, 0.975)
# With less than this share of the liability paid, much of a surprise is a model's opinion.
_MOSTLY_OBSERVED = 0.5

Populations = Mapping[str, Sequence[MortalitySurface] | MortalitySurface]


class _Case(NamedTuple):
    name: str
    data: Mapping[str, MortalitySurface]
    start: int
    end: int


@recorded
def track_record(
    hedge: Hedge, starts: Iterable[int], *, end: int | None = None, populations: Populations | None = None
) -> TrackRecord:
    """Make the hedge anew at the end of each of `starts`, from the data up to then, and follow it as `replay` does.

    `populations` adds other histories by name, such as `{"Norway": [men, women]}`. Each has a surface for every
    population of the hedge's scenarios: under the same names, or else in the same order.
    """
    scenarios = checked(hedge, Hedge, "hedge").hedged.scenarios
    data = data_of(scenarios)
    names = dict.fromkeys(name for model, _ in models_of(scenarios) for name in model.laws)
    cases = cases_of({name: data[name] for name in names}, populations, starts, end)
    results = list(on_processes(functools.partial(_replayed, hedge), cases, "Replaying"))
    rows = [row for row, _ in results]
    cautions = (*_doubtful_cases(cases, [texts for _, texts in results], hedge), *_mostly_revalued(rows))
    return TrackRecord(TrackRecord.tabulate(rows), hedge, cautions=cautions).announced(ModelWarning)


def cases_of(
    own: Mapping[str, MortalitySurface], populations: Populations | None, starts: Iterable[int], end: int | None
) -> list[_Case]:
    """Each history from each start, refused unless its data allows that replay."""
    years = sorted(set(checked(starts, tuple[int, ...], "starts")))
    if not years:
        raise InputError("Give one year to start from, or more.", ("starts",))
    others = {name: _in_place_of(list(own), name, surfaces) for name, surfaces in _checked(populations).items()}
    return [_case(name, data, start, end) for name, data in ({OWN: own} | others).items() for start in years]


def _checked(populations: Populations | None) -> Mapping[str, tuple[MortalitySurface, ...]]:
    named = checked(populations, Mapping[str, MortalitySurface | tuple[MortalitySurface, ...]] | None, "populations")
    if named and OWN in named:
        raise InputError(f"{OWN!r} is the name of the hedge's own populations. Choose another.", ("populations",))
    return {name: (one,) if isinstance(one, MortalitySurface) else one for name, one in (named or {}).items()}


def _in_place_of(names: Sequence[str], name: str, surfaces: Sequence[MortalitySurface]) -> dict[str, MortalitySurface]:
    if len(surfaces) != len(names):
        raise InputError(f"Give {name!r} a surface for each of {listing(names)}.", ("populations", name))
    if {surface.name for surface in surfaces} == set(names):
        return {surface.name: surface for surface in surfaces}
    return {
        own: surface.replace(population=surface.population.replace(name=own))
        for own, surface in zip(names, surfaces, strict=True)
    }


def _case(name: str, data: Mapping[str, MortalitySurface], start: int, end: int | None) -> _Case:
    try:
        return _Case(name, data, *replay_years([surface.year_span for surface in data.values()], start, end))
    except InputError as error:
        raise InputError(f"From {start}, in the populations {name!r}: {error}", ("starts",)) from None


def _replayed(hedge: Hedge, case: _Case) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The case's row and its warnings. History has no sampling risk, so the promise leaves it out too."""
    today = hedge.hedged.scenarios
    design = hedge.replace(wanted=with_expected_deaths(hedge.wanted))
    years_left = max(1, today.horizon - (case.end - case.start))
    paths = min(today.paths, _MOST_PATHS)
    try:
        with one_blas_thread(), holding_warnings():
            then = projected_from(today, case.data, case.start, paths=paths, horizon=today.horizon)
            outlook = projected_from(today, case.data, case.end, paths=paths, horizon=years_left)
            replay = followed(hedge_made_on({OWN: then}, design, on_fresh_paths=False), case.data, outlook)
    except (InputError, ConvergenceError) as error:
        raise type(error)(f"From {case.start}, in the populations {case.name!r}: {error}") from None
    return {"populations": case.name, "start_year": case.start, "end_year": case.end} | _figures(
        replay
    ), replay.warnings


def _figures(replay: Replay) -> dict[str, Any]:
    unhedged, hedged = replay.hedge.unhedged, replay.hedge.hedged
    liability = abs(unhedged.risk.mean.value)
    present_values = np.abs(unhedged.expected_cash_flows * unhedged.discount_factors)
    is_paid = unhedged.payment_times <= replay.end - replay.start
    surprises = replay.surprise
    return {
        "liability": liability,
        "share_observed": present_values[is_paid].sum() / present_values.sum(),
        "unhedged_risk": unhedged.risk.standard_deviation.value / liability,
        "hedged_risk": hedged.risk.standard_deviation.value / liability,
        "unhedged_surprise": surprises["total"]["unhedged"] / liability,
        "hedged_surprise": surprises["total"]["hedged"] / liability,
        "inside": _BAND[0] <= surprises["percentile"]["hedged"] <= _BAND[1] or not np.ptp(hedged.present_values),
    }


def _doubtful_cases(cases: Sequence[_Case], warnings: Sequence[Sequence[str]], hedge: Hedge) -> Iterator[str]:
    new = {
        f"{case.name} from {case.start}": [text for text in texts if text not in hedge.warnings]
        for case, texts in zip(cases, warnings, strict=True)
    }
    doubtful = {name: texts[0] for name, texts in new.items() if texts}
    if doubtful:
        yield (
            f"{len(doubtful)} of the {len(cases)} replays raised warnings, and still count: {listing(doubtful)}. "
            f"The first: {next(iter(doubtful.values()))}"
        )


def _mostly_revalued(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    late = sorted({row["start_year"] for row in rows if row["share_observed"] < _MOSTLY_OBSERVED})
    if late:
        yield (
            f"In the replays from {listing(late)}, less than half of the liability has been paid. Their surprises are "
            "mostly revaluation, and are smaller than they will be. Start earlier."
        )
