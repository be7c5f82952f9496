"""The model as it will be a year from now: simulate that year's data, and refit to it."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import estimate
from longevity.analytics.projection.refitting import projected_like, refitted_like
from longevity.analytics.projection.scheme_paths import with_scheme_on
from longevity.domain.base.arrays import FloatArray
from longevity.domain.base.draws import stacked
from longevity.domain.base.errors import ConvergenceError, InputError, holding_warnings
from longevity.domain.base.random_numbers import Random
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.parameters import Parameters
from longevity.domain.mortality.surface import MortalitySurface
from longevity.domain.projection.simulation import Simulation


def refitted_after(first_year: Simulation, today: Simulation) -> Simulation:
    """Scenarios from a year later, whose path `i` has the model that was refitted to path `i` of `first_year`."""
    model = today.model
    current = [surface for surface in model.surfaces if surface.year_span[1] == model.last_year]
    expected = {surface.name: _expected_data(surface, first_year) for surface in current}
    random = Random(first_year.seed)
    drawn = dict(expected)
    for surface in current:
        if surface.has_counts:
            drawn[surface.name] = _poisson_deaths(expected[surface.name], random)
    # The caller passes on what these fits have to say, once.
    with holding_warnings():
        # The fit to the mean year is where each refit starts.
        mean_year = {name: data.mean(axis=0) for name, data in expected.items()}
        typical = refitted_like(model, _extended(model, mean_year))
        years = [{name: data[path] for name, data in drawn.items()} for path in range(first_year.paths)]
        refits = on_processes(functools.partial(_refit_with, model, typical), years, "Refitting after a year")
        with_refits = typical.replace(parameters=stacked([typical.parameters, *refits]))
        later = projected_like(today, with_refits, paths=first_year.paths, horizon=max(1, today.projected_years - 1))
    later = with_scheme_on(later, today.scheme)
    return _from_each_refits_data(later, drawn) if today.jump_off == "observed" else later


def _expected_data(surface: MortalitySurface, scenarios: Simulation) -> FloatArray:
    """Path x age group: next year's deaths at the last year's exposures, or its rates if there are no counts."""
    youngest = int(surface.ages[0])
    rates = scenarios.rates(surface.name, (youngest, surface.last_age or youngest), scenarios.year_span[0])[:, :, 0]
    grouped = surface.in_own_groups(rates)
    return np.asarray(grouped * surface.counts()[1][:, -1] if surface.has_counts else grouped)


def _poisson_deaths(deaths: FloatArray, random: Random) -> FloatArray:
    return np.where(np.isnan(deaths), np.nan, random.poisson(np.nan_to_num(deaths)))


def _extended(model: FittedModel, data: Mapping[str, FloatArray]) -> list[MortalitySurface]:
    def longer(surface: MortalitySurface) -> MortalitySurface:
        years, new = np.append(surface.years, model.last_year + 1), data[surface.name]
        if not surface.has_counts:
            return surface.replace(years=years, given_rates=np.column_stack([surface.rate_values, new]))
        deaths, exposures = surface.counts()
        return surface.replace(
            years=years,
            death_values=np.column_stack([deaths, new]),
            exposure_values=np.column_stack([exposures, exposures[:, -1]]),
        )

    return [longer(surface) if surface.name in data else surface for surface in model.surfaces]


def _refit_with(model: FittedModel, typical: FittedModel, year: Mapping[str, FloatArray]) -> Parameters:
    return _refit(typical, _extended(model, year))


def _refit(typical: FittedModel, surfaces: Sequence[MortalitySurface]) -> Parameters:
    data = [Cells(surface, population.weights) for surface, population in zip(surfaces, typical.fits, strict=True)]
    for start in (typical.parameters, None):
        if not (result := estimate(typical.spec, data, typical.options, start)).failures:
            return result.parameters
    # The years that a model cannot fit are likely to be the very tail that is being measured.
    raise ConvergenceError(f"A refit for the one-year VaR failed, and none can be left out. {result.failures[0]}")


def _from_each_refits_data(later: Simulation, drawn: Mapping[str, FloatArray]) -> Simulation:
    """An observed jump-off starts each refit from its own simulated year, and not from the typical one."""
    laws = dict(later.laws)
    for name, data in drawn.items():
        surface, law = later.model.fit_of(name).surface, later.model.parameters.laws[name]
        with np.errstate(all="ignore"):
            rates = data / surface.counts()[1][:, -1] if surface.has_counts else data
            gaps = law.predictor_of(rates) - law.predictor_of(surface.rate_values[:, -1])
        if not np.isfinite(gaps).all():
            raise InputError(
                f'A simulated year of {name!r} has an age without deaths to start from. Use jump_off="fitted".'
            )
        # Draw 0 is the typical year itself. A law that holds only the gaps spreads them over single ages.
        gap_law = law.replace(coefficients=np.vstack([0 * gaps[:1], gaps])[:, :, None])
        by_single_age = gap_law.on_single_ages(int(surface.ages[0]), surface.last_age or 0).coefficients[:, :, 0]
        laws[name] = laws[name].shifted(by_single_age)
    return later.replace(laws=laws)
