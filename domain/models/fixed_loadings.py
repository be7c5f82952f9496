"""Models whose loadings are given shapes in age. Their likelihoods have one maximum."""

from longevity.domain.models.constraints import NoTrend, SumToZero
from longevity.domain.models.links import LinkName
from longevity.domain.models.spec import CustomModel, FamilyModel
from longevity.domain.models.terms import AgeTerm, CohortTerm, PeriodTerm

_COHORT = CohortTerm("g", mean_reverting=True)
_LINE = (PeriodTerm("k1"), PeriodTerm("k2", "linear"))


class APC(FamilyModel, kind="apc"):
    """`log m(x, t) = a(x) + k(t) + g(t - x)`, with `sum(k) = sum(g) = sum(c g(c)) = 0`.

    The age-period-cohort model, M3 of Cairns and others (2009).
    """

    link: LinkName = "log"

    def formula(self) -> CustomModel:
        return CustomModel((AgeTerm("a"), PeriodTerm("k"), _COHORT), (SumToZero("k"), NoTrend("g")), self.link)


class CBD(FamilyModel, kind="cbd"):
    """`logit q(x, t) = k1(t) + d k2(t)`, where `d = x - mean(x)`. It needs no constraints.

    Cairns, Blake and Dowd (2006), M5 of Cairns and others (2009).
    """

    link: LinkName = "logit"

    def formula(self) -> CustomModel:
        return CustomModel(_LINE, (), self.link)


class M6(FamilyModel, kind="m6"):
    """`logit q(x, t) = k1(t) + d k2(t) + g(t - x)`, where `d = x - mean(x)`, with `sum(g) = sum(c g(c)) = 0`.

    Cairns and others (2009).
    """

    link: LinkName = "logit"

    def formula(self) -> CustomModel:
        return CustomModel((*_LINE, _COHORT), (NoTrend("g"),), self.link)


class M7(FamilyModel, kind="m7"):
    """`logit q(x, t) = k1(t) + d k2(t) + (d² - mean(d²)) k3(t) + g(t - x)`, where `d = x - mean(x)`.

    `sum(g) = sum(c g(c)) = sum(c² g(c)) = 0`. Cairns and others (2009).
    """

    link: LinkName = "logit"

    def formula(self) -> CustomModel:
        return CustomModel((*_LINE, PeriodTerm("k3", "quadratic"), _COHORT), (NoTrend("g", 2),), self.link)


class Plat(FamilyModel, kind="plat"):
    """`log m(x, t) = a(x) + k1(t) - d k2(t) + g(t - x)`, where `d = x - mean(x)`.

    Each `k` sums to zero, and `sum(g) = sum(c g(c)) = sum(c² g(c)) = 0`. This is the form that Plat (2009)
    gives for older ages. `young_ages` adds his third term, `max(-d, 0) k3(t)`.
    """

    young_ages: bool = False
    link: LinkName = "log"

    def formula(self) -> CustomModel:
        periods = [PeriodTerm("k1"), PeriodTerm("k2", "falling"), *[PeriodTerm("k3", "young")] * self.young_ages]
        constraints = (*(SumToZero(term.name) for term in periods), NoTrend("g", 2))
        return CustomModel((AgeTerm("a"), *periods, _COHORT), constraints, self.link)
