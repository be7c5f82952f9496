"""How much of a population's mortality a model explains (Li and Lee, 2005)."""

import math

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import Estimation, estimate
from longevity.domain.base.errors import LongevityError
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.parameters import Parameters
from longevity.domain.models.spec import ModelSpec

# "Far worse": the ratio falls by this much, and what is left unexplained grows by this factor.
_DROP, _GROWTH = 0.05, 2.0


def explanation_ratio(cells: Cells, parameters: Parameters) -> float:
    """`1 - sum((log m - log fitted)²) / sum((log m - its mean at that age)²)`, over fitted cells with deaths."""
    surface = cells.surface
    used = cells.weights & (surface.rate_values > 0)
    observed, rows = np.log(surface.rate_values[used]), np.nonzero(used)[0]
    fitted = np.log(parameters.laws[cells.name].rates_of(parameters.predictor(cells.name, surface.years)[used]))
    total = np.square(observed - np.bincount(rows, observed)[rows] / np.bincount(rows)[rows]).sum()
    return float(1 - np.square(observed - fitted).sum() / total) if total > 1e-20 else math.nan


def ill_matched_populations(spec: ModelSpec, result: Estimation, options: FitOptions) -> list[str]:
    """A warning for each population that a model of its own explains far better."""
    cautions = []
    for cells in result.data:
        try:
            # Close to its maximum is close enough for this comparison.
            alone = estimate(spec.alone(), [cells], options.replace(max_iterations=30), None)
        except LongevityError:
            continue  # too small for a model of its own, which is a reason to pool it
        together, own = (explanation_ratio(cells, fit.parameters) for fit in (result, alone))
        if own - together > _DROP and 1 - together > _GROWTH * (1 - own):
            cautions.append(
                f"The coherent model explains {together:.1%} of the variation in {cells.name!r}, and a model of its "
                f"own {own:.1%}. The populations do not move alike, so the risk between them is understated. Group "
                "them by homogeneity, use LiLee(augmented=True), or fit them apart."
            )
    return cautions
