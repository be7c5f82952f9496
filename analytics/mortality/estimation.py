"""The entry point that each kind of model registers its estimator with."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from longevity.analytics.mortality.cells import Cells
from longevity.domain.base.errors import InputError
from longevity.domain.base.ranges import label
from longevity.domain.models.fitted import FitOptions
from longevity.domain.models.links import LinkName
from longevity.domain.models.parameters import Parameters
from longevity.domain.models.spec import ModelSpec


@dataclass(frozen=True)
class Estimation:
    """`data` is what was used in the end. Each of `failures` says why a part did not converge, with a remedy."""

    data: tuple[Cells, ...]
    link: LinkName
    parameters: Parameters
    n_parameters: int
    iterations: int
    failures: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def joined(self, other: Self) -> "Estimation":
        return Estimation(
            tuple({cells.name: cells for cells in (*self.data, *other.data)}.values()),
            self.link,
            self.parameters.merged(other.parameters),
            self.n_parameters + other.n_parameters,
            self.iterations + other.iterations,
            self.failures + other.failures,
            self.cautions + other.cautions,
        )


@functools.singledispatch
def estimate(spec: ModelSpec, data: Sequence[Cells], options: FitOptions, start: Parameters | None) -> Estimation:
    """Fit `spec`. `start` holds the parameters of a fit to nearly the same data, if there is one."""
    raise InputError(f"No estimator is registered for {type(spec).__name__}. Use CustomModel for your own.")


def require_same_years(data: Sequence[Cells]) -> None:
    spans = {cells.name: cells.surface.year_span for cells in data}
    if len(set(spans.values())) > 1:
        first, last = max(span[0] for span in spans.values()), min(span[1] for span in spans.values())
        covered = ", ".join(f"{name!r} {label(span)}" for name, span in spans.items())
        common = f"Select years=({first}, {last}) in each" if first < last else "Select the same years in each"
        raise InputError(
            f"The populations cover different years: {covered}. {common}, or fit a short book relative to a "
            "reference population with M7M5 or CommonAgeEffect."
        )
