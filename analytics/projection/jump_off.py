"""Where a projection starts: each population's law on single ages, and its rates in the valuation year."""

from typing import NamedTuple

import numpy as np

from longevity.analytics.timeseries.sources import bridged
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.errors import InputError
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.structure import DependenceStructure
from longevity.domain.models.fitted import PopulationFit
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.parameters import Index, Parameters
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.simulation import JumpOff


class StartingPoint(NamedTuple):
    """By population. `base_rates` are draw x age."""

    laws: dict[str, RateLaw]
    base_rates: dict[str, FloatArray]


def starting_point(dependence: DependenceStructure, jump_off: JumpOff) -> StartingPoint:
    if not dependence.has_model:
        return StartingPoint(laws={}, base_rates={})
    if jump_off == "observed" and dependence.trend:
        raise InputError(
            'A stochastic trend starts from its filtered level, and not from one noisy year. Use jump_off="fitted".',
            ("jump_off",),
        )
    parameters = _carried_to_valuation_year(dependence)
    laws = {}
    for fit in dependence.model.fits:
        law = _through_observed_rates(parameters, fit) if jump_off == "observed" else parameters.laws[fit.name]
        if fit.surface.has_age_groups:
            law = law.shifted(_to_middle_ages(law, parameters, fit.surface, dependence.last_year))
        laws[fit.name] = law.on_single_ages(int(fit.surface.ages[0]), fit.surface.last_age or 0)
    start = parameters.replace(laws=laws, indices=_without_last_outliers(parameters.indices, dependence))
    with np.errstate(all="ignore"):
        base_rates = {name: law.rates_of(_predictors(start, name, dependence.last_year)) for name, law in laws.items()}
    return StartingPoint(laws, base_rates)


def _carried_to_valuation_year(dependence: DependenceStructure) -> Parameters:
    """The model's parameters, with a forecast for any last years that were excluded and cohorts that were clipped."""
    model = dependence.model
    indices = {index.name: bridged(index) for index in model.parameters.indices}
    indices |= _forecast_up_to(model.last_year, dependence.period, indices)
    if dependence.cohort:
        youngest_age = min(int(surface.ages[0]) for surface in model.surfaces)
        indices |= _forecast_up_to(model.last_year - youngest_age, dependence.cohort, indices)
    return model.parameters.replace(indices=indices.values())


def _forecast_up_to(last_year: int, dynamics: Dynamics, indices: dict[str, Index]) -> dict[str, Index]:
    draws = np.arange(len(dynamics.covariance))
    years = max(last_year + 1 - dynamics.first_year, 0)
    no_innovations = np.zeros((years, len(dynamics.names), draws.size))
    extended = {}
    for name, future in dynamics.run(no_innovations, draws).items():
        index = indices[name]
        past = index.values[:, : last_year + 1 - len(future) - index.first]
        extended[name] = index.replace(values=np.hstack([past, future.T]))
    return extended


def _without_last_outliers(indices: tuple[Index, ...], dependence: DependenceStructure) -> list[Index]:
    """Outliers that were removed from the last year are not in the level that the paths start from."""
    if dependence.outliers is None:
        return list(indices)
    removed = dependence.model.indices.iloc[-1] - dependence.series.values[-1]
    return [index.replace(values=index.values - np.nan_to_num(removed.get(index.name, 0))) for index in indices]


def _predictors(parameters: Parameters, population: str, year: int) -> FloatArray:
    """Draw x age."""
    years = np.array([year])
    return np.array([parameters.predictor(population, years, draw)[:, 0] for draw in range(parameters.draws)])


def _to_middle_ages(law: RateLaw, parameters: Parameters, surface: MortalitySurface, year: int) -> FloatArray:
    """What to add to each group's predictor, so that the single ages of `year`, once grouped, have the group's rate."""
    groups = surface.age_groups()
    estimate = law.replace(coefficients=law.coefficients[:1])

    def rates_under(trial: RateLaw) -> FloatArray:
        predictor = parameters.replace(laws={surface.name: trial}).predictor(surface.name, np.array([year]))
        return trial.rates_of(predictor[:, 0])

    with np.errstate(all="ignore"):
        group_rates = rates_under(estimate)

    def misfit(shifts: FloatArray) -> FloatArray:
        shifted = estimate.shifted(_in_the_models_shape(shifts, estimate, surface))
        single_ages = shifted.on_single_ages(int(groups.ages[0]), int(groups.ages[-1]))
        return np.log(group_rates / groups.grouped(rates_under(single_ages)))

    return _in_the_models_shape(groups.shifts_to_match(misfit), estimate, surface)


def _in_the_models_shape(shifts: FloatArray, law: RateLaw, surface: MortalitySurface) -> FloatArray:
    """A model with no level for each age, such as CBD, keeps its shape: the shifts are regressed on its loadings."""
    levels, loadings = law.coefficients[0, :, 0], law.coefficients[0, :, 1:]
    if levels.any() or not loadings.size:
        return shifts
    root_weights = np.sqrt(np.nansum(surface.counts()[0], axis=1)) if surface.has_counts else np.ones(shifts.size)
    return np.asarray(loadings @ np.linalg.lstsq(loadings * root_weights[:, None], shifts * root_weights)[0])


def _through_observed_rates(parameters: Parameters, fit: PopulationFit) -> RateLaw:
    """The population's law, shifted at each age by the observed less the fitted predictor of its last fitted year."""
    surface = fit.surface
    law = parameters.laws[fit.name]
    last_column = int(np.flatnonzero(fit.weights.any(axis=0))[-1])
    last_year = int(surface.years[last_column])
    with np.errstate(all="ignore"):
        observed = law.predictor_of(surface.rate_values[:, last_column])
    if not np.isfinite(observed).all():
        cells = surface.describe_cells(~np.isfinite(observed)[:, None] & (surface.years == last_year))
        raise InputError(
            f"{fit.name!r} has no usable observed rate to start from at {cells}. "
            'Use jump_off="fitted", or group the ages.',
            ("jump_off",),
        )
    return law.shifted(observed - _predictors(parameters, fit.name, last_year))
