"""Rank fitted models by information criteria."""

from collections.abc import Iterable, Mapping

import numpy as np

from longevity.domain.base.arrays import array_id
from longevity.domain.base.calls import recorded
from longevity.domain.base.errors import ModelWarning
from longevity.domain.base.naming import by_name
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.links import LINKS
from longevity.domain.results.model_checks import ModelComparison


@recorded
def compare_models(models: Iterable[FittedModel] | Mapping[str, FittedModel]) -> ModelComparison:
    """The AIC and BIC table. Give the models as a mapping to name them."""
    named = by_name(models, FittedModel, "models", lambda model: model.spec.kind)
    bases: dict[object, int] = {}
    rows = []
    for name, model in named.items():
        cells = sorted(array_id(np.array(fit.surface.counts())[:, fit.weights]) for fit in model.fits)
        basis = bases.setdefault((model.link, *cells), len(bases) + 1)
        figures = (model.n_cells, model.n_parameters, model.log_likelihood, model.deviance, model.aic, model.bic)
        rows.append(
            (name if model.converged else f"{name} (NOT CONVERGED)", basis, LINKS[model.link].likelihood, *figures)
        )
    caution = (
        "The models differ in their likelihood or in the cells they were fitted to, so AIC and BIC can be compared "
        "only within a basis. Fit all to the same data, with the same link, clip_cohorts and exclude_years."
    )
    columns = ModelComparison.tabulate(sorted(rows, key=lambda row: (row[1], row[-1])))
    return ModelComparison(columns, named, cautions=(caution,) if len(bases) > 1 else ()).announced(ModelWarning)
