"""Draw a scheme's level, and its drift from the nation, on each path."""

from collections.abc import Collection

import numpy as np

from longevity.analytics.projection.innovations import Innovations, Stream, square_roots
from longevity.domain.base.arrays import FloatArray
from longevity.domain.projection.scenario_block import BLOCK_PATHS
from longevity.domain.projection.scheme import Scheme
from longevity.domain.projection.scheme_risk import OWN_RISKS, OwnRisk, SchemeRisk
from longevity.domain.projection.simulation import Simulation


def with_scheme_on(model: Simulation, scheme: Scheme | None, risks: Collection[OwnRisk] = OWN_RISKS) -> Simulation:
    """The model's paths, with the scheme beside them. Of its own risks, it has only these."""
    if scheme is None:
        return model
    if scheme.risk is None or model.seed is None or not scheme.risk.has_any_of(risks):
        return model.replace(scheme=scheme, scheme_factors=None)
    variances = scheme.risk.drift_variances(scheme.first_year, model.year_span[1])
    blocks = [
        _factors(scheme.risk, variances, Innovations(model.seed, start, stop - start, np.zeros(1, np.int64)), risks)
        for start, stop in model.spans(BLOCK_PATHS)
    ]
    return model.replace(scheme=scheme, scheme_factors=np.vstack(blocks))


def _factors(
    risk: SchemeRisk, drift_variances: FloatArray, innovations: Innovations, risks: Collection[OwnRisk]
) -> FloatArray:
    """Each is `exp(x - variance / 2)`, for a normal `x`."""
    covariance = risk.level.covariance(risk.populations) * ("level" in risks)
    [levels] = innovations.draw(Stream.SCHEME_LEVEL, 1, square_roots(covariance[None]))
    levels -= covariance.diagonal()[:, None] / 2

    variances = drift_variances * ("population_basis" in risks)
    shocks = innovations.draw(Stream.SCHEME_DRIFT, variances.size, np.ones((1, 1, 1)))[:, 0]
    steps = np.sqrt(np.diff(variances, prepend=0))[:, None] * shocks
    drift = steps.cumsum(axis=0) - variances[:, None] / 2
    return np.asarray(np.exp(np.vstack([levels, drift]).T))
