"""The entry point that each kind of structure registers its estimator with."""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from longevity.analytics.execution.spreading import on_processes
from longevity.analytics.timeseries.sources import of_draw
from longevity.domain.base.arrays import FloatArray, IntArray
from longevity.domain.base.draws import stacked
from longevity.domain.base.errors import InputError
from longevity.domain.dependence.estimates import Estimates
from longevity.domain.dependence.processes import Dynamics
from longevity.domain.dependence.specs import StructureSpec
from longevity.domain.models.parameters import Index
from longevity.domain.mortality.series import YearlySeries

_Spec = TypeVar("_Spec", bound=StructureSpec)


class FittedDynamics(NamedTuple):
    """`dynamics` covers every parameter draw, and the rest the first. `residuals` is year x index."""

    dynamics: Dynamics
    estimates: Estimates
    years: IntArray
    residuals: FloatArray
    cautions: tuple[str, ...] = ()

    def warned(self, *cautions: str) -> "FittedDynamics":
        return self._replace(cautions=(*self.cautions, *cautions))


@functools.singledispatch
def estimate_dynamics(spec: StructureSpec, indices: tuple[Index, ...]) -> FittedDynamics:
    raise InputError(f"No estimator is registered for {type(spec).__name__}.")


def for_each_draw(
    estimator: Callable[[_Spec, YearlySeries], FittedDynamics], spec: _Spec, indices: tuple[Index, ...]
) -> FittedDynamics:
    """Fit the observed indices, and then each bootstrap refit's with the orders that were chosen for those."""
    fitted, refits = estimator(spec, of_draw(indices, 0)), len(indices[0].values) - 1
    chosen = fitted.estimates.chosen
    assert isinstance(chosen, type(spec))
    work = functools.partial(_dynamics_of_draw, estimator, chosen, indices)
    others = list(on_processes(work, range(1, refits + 1), "Fitting the refits' dynamics"))
    return fitted._replace(dynamics=stacked([fitted.dynamics, *others])) if others else fitted


def _dynamics_of_draw(
    estimator: Callable[[_Spec, YearlySeries], FittedDynamics], spec: _Spec, indices: tuple[Index, ...], draw: int
) -> Dynamics:
    return estimator(spec, of_draw(indices, draw)).dynamics
