"""Fit a mortality model."""

import math
from collections.abc import Iterable

from longevity.analytics.mortality.cells import Cells, usable_cells
from longevity.analytics.mortality.estimation import Estimation, estimate
from longevity.analytics.mortality.explanation import explanation_ratio, ill_matched_populations
from longevity.analytics.mortality.populations import require_populations
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.cores import one_blas_thread
from longevity.domain.base.errors import ConvergenceError, DataWarning, InputError, ModelWarning, listing, warn
from longevity.domain.models.fitted import FitOptions, FittedModel, PopulationFit
from longevity.domain.models.links import LINKS
from longevity.domain.models.spec import FamilyModel, ModelSpec
from longevity.domain.mortality.surface import MortalitySurface

_LONGEST_SHOCK = 9


@recorded
def fit(
    model: ModelSpec,
    *surfaces: MortalitySurface,
    clip_cohorts: int = 0,
    exclude_years: Iterable[int] = (),
    allow_unconverged: bool = False,
    max_iterations: int = 500,
) -> FittedModel:
    """Fit `model` to one population or several.

    `clip_cohorts` gives no weight to that many of the oldest and of the youngest cohorts, and
    `exclude_years` none to the years listed. A fit that does not converge is an error, unless
    `allow_unconverged`: then it, and all that is made from it, carries a warning.
    """
    spec: ModelSpec = checked(model, ModelSpec, "model")
    years = sorted(set(checked(exclude_years, tuple[int, ...], "exclude_years")))
    options = FitOptions(clip_cohorts, tuple(years), allow_unconverged, max_iterations)
    data = prepare(spec, surfaces, options)
    with one_blas_thread():
        result = estimate(spec, data, options, None)
        ill_matched = ill_matched_populations(spec, result, options) if spec.is_coherent else []
    if result.failures and not allow_unconverged:
        raise ConvergenceError(" ".join(result.failures) + " To inspect it as it stands, set allow_unconverged.")
    about_data = [text for cells in result.data for text in cells.cautions] + _range_mistaken(years)
    about_model = [f"NOT CONVERGED. {text}" for text in result.failures] + [*result.cautions, *ill_matched]
    warn(about_data, DataWarning)
    warn(about_model, ModelWarning)
    return FittedModel(
        spec,
        options,
        result.link,
        tuple(_population_fit(cells, result) for cells in result.data),
        result.parameters,
        result.n_parameters,
        not result.failures,
        result.iterations,
        cautions=(*about_data, *about_model),
    )


def _range_mistaken(excluded: list[int]) -> list[str]:
    """`years=(a, b)` is a range, so two excluded years that lie close together may have been meant as one."""
    if len(excluded) != 2 or not 1 < excluded[1] - excluded[0] <= _LONGEST_SHOCK:
        return []
    first, last = excluded
    return [
        f"exclude_years is a list and no range: it leaves out {first} and {last}, and keeps "
        f"{listing(range(first + 1, last))}. To leave out all, write exclude_years={list(range(first, last + 1))}."
    ]


def prepare(spec: ModelSpec, surfaces: tuple[MortalitySurface, ...], options: FitOptions) -> list[Cells]:
    """Check what can be checked without fitting, and weigh the cells."""
    require_populations(surfaces, spec.fewest_populations, f"The model {spec.kind}")
    if outside := [y for y in options.exclude_years if all(y not in surface.years for surface in surfaces)]:
        raise InputError(
            f"exclude_years names {listing(outside)}, which the data does not cover. Take them out.", ("exclude_years",)
        )
    takes_logs = isinstance(spec, FamilyModel) and spec.by_least_squares
    return [usable_cells(surface, options, takes_logs=takes_logs) for surface in surfaces]


def _population_fit(cells: Cells, result: Estimation) -> PopulationFit:
    surface, link, law = cells.surface, LINKS[result.link], result.parameters.laws[cells.name]
    log_likelihood = deviance = math.nan
    if surface.has_counts:
        deaths, exposures = (grid[cells.weights] for grid in surface.counts())
        lives = link.lives(deaths, exposures)
        rates = law.rates_of(result.parameters.predictor(cells.name, surface.years)[cells.weights])
        expected = lives * link.mean_of_rate(rates)
        log_likelihood = float(link.log_likelihood(deaths, expected, lives).sum())
        deviance = float(link.deviance(deaths, expected, lives).sum())
    ratio = explanation_ratio(cells, result.parameters)
    return PopulationFit(cells.name, surface, cells.weights, int(cells.weights.sum()), log_likelihood, deviance, ratio)
