"""Models of a book relative to a reference population, which is the first that `fit` is given."""

from abc import abstractmethod

from longevity.domain.base.arrays import FloatArray
from longevity.domain.models.constraints import SumToZero
from longevity.domain.models.fixed_loadings import M7
from longevity.domain.models.lee_carter import LeeCarter, RenshawHaberman
from longevity.domain.models.links import LinkName
from longevity.domain.models.spec import CustomModel, FamilyModel, ModelSpec
from longevity.domain.models.terms import AgeTerm, PeriodTerm


class RelativeModel(ModelSpec):
    """The reference is fitted alone. Each book, which may cover fewer ages and years, is fitted as a gap to it."""

    @property
    def is_coherent(self) -> bool:
        return True

    def alone(self) -> ModelSpec:
        return LeeCarter(self.reference().formula().link)

    @abstractmethod
    def reference(self) -> FamilyModel: ...

    @abstractmethod
    def gap(self, first_loading: FloatArray) -> CustomModel:
        """The book's formula, given the reference's first period loading at the book's ages."""


class M7M5(RelativeModel, kind="m7_m5"):
    """The reference follows M7, and `logit q_book = logit q_reference + k1(t) + (x - mean(x)) k2(t)`.

    `k1` and `k2` revert to their means, and need no constraints. Villegas, Haberman, Kaishev and Millossovich
    (2017).
    """

    link: LinkName = "logit"

    def reference(self) -> FamilyModel:
        return M7(self.link)

    def gap(self, first_loading: FloatArray) -> CustomModel:
        terms = (PeriodTerm("k1", mean_reverting=True), PeriodTerm("k2", "linear", mean_reverting=True))
        return CustomModel(terms, (), self.link)


class CommonAgeEffect(RelativeModel, kind="common_age_effect"):
    """The reference has `logit q = a(x) + b(x) k(t) + g(t - x)`, and the book adds `a_book(x) + b(x) k_book(t)`.

    The reference has the constraints of RenshawHaberman. `k_book` sums to zero and reverts to its mean. This is
    CAE+Cohorts of Villegas, Haberman, Kaishev and Millossovich (2017).
    """

    hunt_villegas: bool = True
    link: LinkName = "logit"

    def reference(self) -> FamilyModel:
        return RenshawHaberman("constant", self.hunt_villegas, self.link)

    def gap(self, first_loading: FloatArray) -> CustomModel:
        period = PeriodTerm("k", tuple(first_loading.tolist()), mean_reverting=True)
        return CustomModel((AgeTerm("a"), period), (SumToZero("k"),), self.link)
