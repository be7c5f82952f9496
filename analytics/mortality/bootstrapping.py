"""Parameter uncertainty by the bootstrap."""

from collections.abc import Sequence
from typing import Any, Literal

from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.mortality.cells import Cells
from longevity.analytics.mortality.estimation import estimate
from longevity.analytics.mortality.resampling import Resampler, resampler
from longevity.domain.base.calls import recorded
from longevity.domain.base.coercion import checked
from longevity.domain.base.draws import stacked
from longevity.domain.base.errors import ConvergenceError, InputError, LongevityError, ModelWarning, warn
from longevity.domain.base.random_numbers import Random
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
    draws, failures = [model.parameters], []
    work = _Refitter(model, settings, most := max(2, _MOST_FAILURES * refits))
    for found, failed in on_processes(work, range(refits), "Bootstrapping"):
        failures += failed
        if found is None or len(failures) > most:
            raise ConvergenceError(
                f"{len(failures)} of {len(failures) + len(draws) - (found is None)} refits failed, too many to replace "
                f"without bias. The first: {failures[0]}"
            )
        draws.append(found)
    cautions = [
        f"{len(failures)} bootstrap refit(s) failed and were drawn again, so the {refits} kept understate the "
        f"uncertainty a little. The first: {first}"
        for first in failures[:1]
    ]
    warn(cautions, ModelWarning)
    return model.replace(parameters=stacked(draws), bootstrap=settings, cautions=(*model.cautions, *cautions))


class _Refitter:
    """Each refit has random numbers of its own, so it is the same wherever it is made."""

    def __init__(self, model: FittedModel, settings: Bootstrap, most_failures: float) -> None:
        self._given = model, settings, most_failures
        self._samplers = [resampler(model, population, settings.method) for population in model.fits]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Refitter, self._given

    def __call__(self, number: int) -> tuple[Parameters | None, list[str]]:
        """The parameters, unless too many resamples fail, and why each one failed."""
        (model, settings, most_failures), failures = self._given, list[str]()
        random = Random(settings.seed, (_STREAM, number))
        while len(failures) <= most_failures:
            if not isinstance(outcome := _refit(model, self._samplers, random), str):
                return outcome, failures
            failures.append(outcome)
        return None, failures


def _refit(model: FittedModel, samplers: Sequence[Resampler], random: Random) -> Parameters | str:
    """The parameters for one resample, or why there are none."""
    data = [Cells(draw(random), population.weights) for draw, population in zip(samplers, model.fits, strict=True)]
    try:
        result = estimate(model.spec, data, model.options, model.parameters)
    except LongevityError as error:
        return str(error)
    return result.failures[0] if result.failures else result.parameters
