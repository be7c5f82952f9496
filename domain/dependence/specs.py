"""Specifications of dependence structures: what to fit to a model's period indices."""

from longevity.domain.records import Record


class StructureSpec(Record):
    """Anything that `fit_dependence` takes."""

    @property
    def draws_drifts(self) -> bool:
        """Whether each path draws its own drifts, the cohort indices' included."""
        return False


class RandomWalk(StructureSpec, kind="random_walk"):
    """`k(t) = k(t - 1) + drift + e(t)`, with Gaussian `e` correlated across indices (Lee and Carter, 1992).

    With `drift_uncertainty`, each path draws its own drift from the estimate's sampling distribution. An
    index that its model marks as mean-reverting follows an AR(1) instead.
    """

    drift_uncertainty: bool = False

    @property
    def draws_drifts(self) -> bool:
        return self.drift_uncertainty
