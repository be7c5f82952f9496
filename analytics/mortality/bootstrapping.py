"""Parameter uncertainty by the bootstrap."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import estimate
from longevity.analytics.mortality.resampling import Resampler, resampler
from longevity.analytics.progress import tracked
from longevity.analytics.threads import one_blas_thread
from longevity.domain.calls import recorded
from longevity.domain.coercion import checked
from longevity.domain.draws import stacked
from longevity.domain.errors import ConvergenceError, InputError, LongevityError, ModelWarning, warn
from longevity.domain.models.fitted import Bootstrap, FittedModel
from longevity.domain.models.parameters import Parameters

_MOST_FAILURES = 0.1
# Keeps these random numbers apart from those of a simulation with the same seed.
_STREAM = 2**32 - 1


@recorded
def bootstrap(
    model: FittedModel, refits: int, seed: int, *, method: Literal["semiparametric", "residual"] = "semiparametric"
) -> FittedModel:
    """The same model, with the parameters of `refits` fits to resampled data beside its own.

    `fit_dependence` then fits each refit's indices, and simulated paths use the refits in turn. The semiparametric
    method draws deaths around those observed (Brouhns, Denuit and Van Keilegom, 2005). The residual method resamples
    deviance residuals (Koissi, Shapiro and Högnäs, 2006), and so allows for overdispersion.
    """
    settings = Bootstrap(refits, seed, method)
    if checked(model, FittedModel, "model").bootstrap is not None:
        raise InputError("The model has refits already. Bootstrap the original fit.")
    if not model.converged:
        raise ConvergenceError("A fit that did not converge has no sampling distribution. Get it to converge first.")
    samplers = [resampler(model, population, method) for population in model.fits]
    draws, failures = [model.parameters], []
    with one_blas_thread():
        for number in tracked(range(refits), refits, "Bootstrapping"):
            random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM, number)))
            while isinstance(outcome := _refit(model, samplers, random), str):
                failures.append(outcome)
                if len(failures) > max(2, _MOST_FAILURES * refits):
                    raise ConvergenceError(
                        f"{len(failures)} of {len(failures) + number} refits failed, too many to replace without bias. "
                        f"The first: {failures[0]}"
                    )
            draws.append(outcome)
    cautions = [
        f"{len(failures)} bootstrap refit(s) failed and were drawn again, so the {refits} kept understate the "
        f"uncertainty a little. The first: {first}"
        for first in failures[:1]
    ]
    warn(cautions, ModelWarning)
    return model.replace(parameters=stacked(draws), bootstrap=settings, cautions=(*model.cautions, *cautions))


def _refit(model: FittedModel, samplers: Sequence[Resampler], random: np.random.Generator) -> Parameters | str:
    """The parameters for one resample, or why there are none."""
    data = [Cells(draw(random), population.weights) for draw, population in zip(samplers, model.fits, strict=True)]
    try:
        result = estimate(model.spec, data, model.options, model.parameters)
    except LongevityError as error:
        return str(error)
    return result.failures[0] if result.failures else result.parameters
