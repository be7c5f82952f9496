"""Which of a fit's cohort indices may hold a part of the period trend."""

import numpy as np

from longevity.domain.base.arrays import FloatArray
from longevity.domain.models.fitted import FittedModel
from longevity.domain.models.laws import RateLaw
from longevity.domain.models.parameters import Index, Parameters
from longevity.domain.models.smooth import SmoothAPC

_FEWEST_COHORTS = 10


def cohorts_that_can_hide_a_trend(model: FittedModel) -> list[Index]:
    if isinstance(model.spec, SmoothAPC):
        # Its priors have decided what belongs to the cohorts.
        return []
    return [index for index in model.parameters.on_axis("cohort") if _can_hide_a_trend(model.parameters, index)]


def _can_hide_a_trend(parameters: Parameters, cohort: Index) -> bool:
    """Not in APC: with no period loading that varies by age, the curve in `g` is how its ages improve differently."""
    if not cohort.mean_reverting or np.isfinite(cohort.values[0]).sum() < _FEWEST_COHORTS:
        return False
    law = parameters.laws[populations_driven_by(parameters, cohort)[0]]
    periods = [index for index in parameters.on_axis("period") if index.name in law.index_names]
    return bool(np.ptp(loadings_on(law, periods)[0], axis=0).any())


def populations_driven_by(parameters: Parameters, index: Index) -> list[str]:
    return [name for name, law in parameters.laws.items() if index.name in law.index_names]


def loadings_on(law: RateLaw, indices: list[Index]) -> FloatArray:
    """Draw x age x index."""
    return law.coefficients[:, :, [1 + law.index_names.index(index.name) for index in indices]]
