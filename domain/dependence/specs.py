"""Specifications of dependence structures: what to fit to a model's period indices."""

from longevity.domain.records import Record


class StructureSpec(Record):
    """Anything that `fit_dependence` takes."""


class RandomWalk(StructureSpec, kind="random_walk"):
    """`k(t) = k(t - 1) + drift + e(t)`, with Gaussian `e` correlated across indices (Lee and Carter, 1992).

    With `drift_uncertainty`, each path draws its own drift from the estimate's sampling distribution.
    """

    drift_uncertainty: bool = False
