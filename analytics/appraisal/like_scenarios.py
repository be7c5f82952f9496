"""Scenario sets between two valuations': the earlier at the later date, and the earlier method on the later data."""

import datetime
from typing import Any

from longevity.analytics.projection.bases import basis_projection
from longevity.analytics.projection.centring import centred_scheme
from longevity.analytics.projection.refitting import data_of, projected_from
from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.analytics.projection.simulation import redated
from longevity.domain.mortality.basis import MortalityBasis
from longevity.domain.mortality.long_term_rate import LongTermRate
from longevity.domain.projection.basis_projection import BasisProjection
from longevity.domain.projection.blend import models_of, with_each_model
from longevity.domain.projection.scenario_set import ScenarioSet
from longevity.domain.projection.scheme import Scheme
from longevity.domain.projection.simulation import Simulation


def at_date(scenarios: ScenarioSet, date: datetime.date, horizon: int) -> ScenarioSet:
    """The same futures, seen from a later date."""
    if isinstance(scenarios, BasisProjection):
        return basis_projection(scenarios.basis, date, horizon=horizon)
    return with_each_model(scenarios, lambda model: redated(model, date, horizon))


def _scheme_of(scenarios: ScenarioSet) -> Scheme | None:
    return next((model.scheme for model, _ in models_of(scenarios)), None)


def _basis_of(scenarios: ScenarioSet) -> MortalityBasis | None:
    scheme = _scheme_of(scenarios)
    return scenarios.basis if isinstance(scenarios, BasisProjection) else scheme.basis if scheme else None


def _basis_on_later_data(earlier: ScenarioSet, later: ScenarioSet) -> MortalityBasis | None:
    """A long-term rate starts from national data, so new data moves a basis that has one."""
    own, other = _basis_of(earlier), _basis_of(later)
    if not (
        own and other and isinstance(own.improvement, LongTermRate) and isinstance(other.improvement, LongTermRate)
    ):
        return own
    if own.improvement.populations == other.improvement.populations:
        return own
    return own.replace(improvement=own.improvement.replace(populations=other.improvement.populations))


def _method(model: Simulation) -> tuple[Any, ...]:
    """All that makes its paths, other than its data and its dates."""
    fitted = model.model
    ages = [(surface.name, surface.ages.tolist(), surface.year_span[0]) for surface in fitted.surfaces]
    how = model.recipe or (fitted.spec, fitted.options, fitted.bootstrap, model.dependence.spec, model.jump_off, ages)
    return how, model.closure, model.measure, model.seed, model.paths, model.scheme and dict(model.scheme.follows)


def has_other_data(earlier: ScenarioSet, later: ScenarioSet) -> bool:
    """Only the years and the figures that both read count, since a choice of ages belongs to the model."""
    own, other = data_of(earlier), data_of(later)
    if _basis_on_later_data(earlier, later) != _basis_of(earlier):
        return True
    if not own or not own.keys() <= other.keys():
        return False
    if later.data_year != earlier.data_year:
        return later.data_year > earlier.data_year
    pairs = (own[name].rates.align(other[name].rates, join="inner") for name in own)
    return any(
        not one.equals(two)
        for (one, two), name in zip(pairs, own, strict=True)
        if own[name].has_age_groups == other[name].has_age_groups
    )


def on_later_data(earlier: ScenarioSet, later: ScenarioSet, horizon: int) -> ScenarioSet:
    """The earlier method and basis, with the later data and date."""
    basis = _basis_on_later_data(earlier, later)
    methods = [[(_method(model), weight) for model, weight in models_of(one)] for one in (earlier, later)]
    if methods[0] == methods[1] and _same_best_estimate(basis, _basis_of(later)):
        return later
    if isinstance(earlier, BasisProjection):
        return basis_projection(basis or earlier.basis, later.date, horizon=horizon)

    national = with_each_model(earlier, lambda model: model.replace(scheme=None, scheme_factors=None))
    if data_of(earlier).keys() <= data_of(later).keys():
        national = projected_from(national, data_of(later), later.data_year, paths=earlier.paths, horizon=1)
    national = at_date(national, later.date, horizon)
    scheme = _scheme_of(earlier)
    if scheme is None or basis is None:
        return national
    centred = centred_scheme(national, scheme.follows, basis, scheme.risk).times(scheme.book_factor)
    return with_each_model(national, lambda model: with_scheme_on(model, centred))


def _same_best_estimate(one: MortalityBasis | None, other: MortalityBasis | None) -> bool:
    """Whatever their warnings."""
    if one is None or other is None:
        return one is other
    return one.field_values() | {"cautions": ()} == other.field_values() | {"cautions": ()}
